//! The PCD8544 of the Nokia 5110: 84x48 dots, and two sets of commands.

use super::Op;
use super::family::Traits;
use super::paged::{self, AddressingMode, CommandRange, Model, Survey};
use crate::finding::{Finding, Log};
use crate::link::Interface;
use crate::model::LogOdds;
use crate::module::{DotLayout, Size};
use crate::{Module, Rule};

#[derive(Clone, Debug)]
pub(crate) struct Pcd8544;

pub(super) type Receiver = paged::Receiver<Pcd8544>;
pub(super) type Chips = paged::Chips<Pcd8544>;
pub(super) type Rules = paged::Rules<Pcd8544>;
pub(super) static TRAITS: Traits = paged::traits::<Pcd8544>();

const NOTHING: CommandRange = CommandRange::new(0x00..=0x00, Op::NoOperation, &[""]);
const FUNCTION: CommandRange = CommandRange::new(
    0x20..=0x27,
    Op::FunctionSet,
    &[
        "basic set",
        "extended set",
        "basic set, vertical",
        "extended set, vertical",
        "basic set, power down",
        "extended set, power down",
        "basic set, vertical, power down",
        "extended set, vertical, power down",
    ],
)
.doing(|chip, bytes| {
    (chip.is_extended, chip.look.is_asleep) = (bytes[0] & 1 != 0, bytes[0] & 4 != 0);
    chip.mode = Some(if bytes[0] & 2 != 0 {
        AddressingMode::Vertical
    } else {
        AddressingMode::Horizontal
    });
});

const BASIC: &[CommandRange] = &[
    NOTHING,
    CommandRange::new(
        0x08..=0x0f,
        Op::DisplayControl,
        &[
            "blank", "all lit", "blank", "all lit", "normal", "inverse", "normal", "inverse",
        ],
    )
    .doing(|chip, bytes| {
        let mode = bytes[0] & 5;
        (chip.look.on, chip.look.all_lit, chip.look.inverse) =
            (Some(mode != 0), mode == 1, Some(mode == 5));
    }),
    FUNCTION,
    CommandRange::new(0x40..=0x45, Op::SetPage, &[])
        .doing(|chip, bytes| chip.page = Some(bytes[0] & 7)),
    // The datasheet does not allow these rows.
    CommandRange::new(0x46..=0x47, Op::Undefined, &[""])
        .doing(|chip, bytes| chip.page = Some(bytes[0] & 7)),
    CommandRange::new(0x80..=0xd3, Op::SetY, &[])
        .doing(|chip, bytes| chip.set_column(bytes[0] & 0x7f)),
];

const EXTENDED: &[CommandRange] = &[
    NOTHING,
    CommandRange::new(0x04..=0x07, Op::Setting, &["temperature coefficient"]),
    CommandRange::new(0x10..=0x17, Op::Bias, &[]),
    FUNCTION,
    CommandRange::new(0x80..=0xff, Op::Contrast, &[])
        .doing(|chip, bytes| chip.contrast = Some(bytes[0] & 0x7f)),
];

impl Model for Pcd8544 {
    const COLUMNS: u8 = 84;
    const PAGES: u8 = 6;
    const INTERFACES: &[(Interface, LogOdds)] = &[(Interface::Spi, -0.5)];
    const USUAL_MODE: AddressingMode = AddressingMode::Horizontal;
    const OWN_RULES: &[Rule] = &[
        Rule::WriteInReset,
        Rule::ZeroContrast,
        Rule::AllLit,
        Rule::Flicker,
        Rule::FrameOverrun,
    ];

    fn commands(is_extended: bool) -> &'static [CommandRange] {
        if is_extended { EXTENDED } else { BASIC }
    }

    fn odds(code: u8) -> LogOdds {
        match code {
            0x0c | 0x13 | 0x14 | 0x20 | 0x21 => 3.5,
            0x04 | 0x06 | 0x40 | 0x80 => 2.5,
            0x07 | 0x08 | 0x22 | 0x24 | 0x41..=0x45 => 1.0,
            0x05 | 0x09 | 0x0d | 0x11 | 0x12 | 0x15 | 0x23 | 0x81..=0xd3 => -0.3,
            0x00 | 0x10 | 0x16 | 0x17 | 0xd4..=0xe8 => -2.0,
            _ => -4.0,
        }
    }

    /// Only in its extended set can a contrast be set.
    fn signs(survey: &Survey) -> LogOdds {
        if survey.last.contrast.is_some() && survey.last.look.on.is_some() {
            6.0
        } else {
            0.0
        }
    }

    fn after_reset(registers: &mut paged::Registers) {
        (registers.contrast, registers.look.is_asleep) = (Some(0), true);
    }

    fn glass(_: &Survey, _: Option<Size>) -> DotLayout {
        DotLayout::plain(
            Size {
                columns: 84,
                rows: 48,
            },
            1,
        )
    }

    fn judge(survey: &Survey, _: &Module, _: &DotLayout, log: &mut Log) {
        let Some(time) = survey
            .first_content
            .filter(|_| survey.last.contrast == Some(0))
        else {
            return;
        };
        let finding = Finding::new(Rule::ZeroContrast, time, "Vop is 0, so the glass gets no voltage and stays blank. The replay shows the picture in RAM.".into());
        log.lasting(match survey.last.is_extended {
            true => finding.advising("Send 0x20 after the start-up: in the extended set, which is still on, each column address sets Vop."),
            false => finding,
        });
    }
}
