//! Why such a display stays dark though its picture arrives.

use std::marker::PhantomData;

use super::frames::{DataWrite, Frames};
use super::hidden_drawing::HiddenDrawing;
use super::{Chips, Model, Survey};
use crate::controller::family::{Circumstances, Judge};
use crate::controller::held_reset::HeldReset;
use crate::controller::{Conditions, Instruction, Op, Target, Transfer};
use crate::finding::{Finding, Kind, Log};
use crate::line::Line;
use crate::link::parallel::Strobe;
use crate::module::{Dialect, DotLayout};
use crate::{Module, Rule, Severity, Time};

#[derive(Clone, Debug)]
pub(crate) struct Rules<M> {
    module: Module,
    layout: DotLayout,
    reset: HeldReset,
    survey: Survey,
    shown: HiddenDrawing,
    frames: Frames,
    is_module_given: bool,
    /// Since when the display has been on, with a picture and no supply.
    unsupplied: Option<Time>,
    /// For two chips with an enable each: the first write, and how many each chip has had while the other's enable was low.
    halves: Option<(Option<Time>, [u64; 2])>,
    model: PhantomData<M>,
}

impl<M: Model> Judge for Rules<M> {
    type Chips = Chips<M>;

    fn new(conditions: &Conditions) -> Self {
        Rules {
            module: conditions.module.clone(),
            layout: conditions.geometry.dot_layout(),
            reset: HeldReset::default(),
            survey: Survey::default(),
            shown: HiddenDrawing::default(),
            frames: Frames::default(),
            is_module_given: conditions.module_given,
            unsupplied: None,
            halves: (conditions.probed.contains(Line::E2) && !conditions.reads_on_e2)
                .then_some((None, [0; 2])),
            model: PhantomData,
        }
    }

    fn transfer(
        &mut self,
        transfer: &Transfer,
        instruction: &Instruction,
        chips: &Chips<M>,
        log: &mut Log,
    ) -> Circumstances {
        let known = self.reset.instruction(chips.in_reset, instruction, log);
        let Some(registers) = chips
            .registers(instruction.first_chip())
            .filter(|_| !known.ignored && !instruction.rw)
        else {
            return known;
        };
        // An enable that stays high has a finding of its own.
        self.halves.take_if(|_| {
            Line::ENABLES
                .iter()
                .all(|&line| transfer.last.latched.is_high(line))
        });
        if let Some((first, writes)) = &mut self.halves {
            first.get_or_insert(instruction.time);
            writes[transfer.last.enable_index()] += 1;
        }
        if instruction.op == Op::WriteData {
            let place = if let Target::Dots { page, y } = instruction.target {
                Some((page, y))
            } else {
                None
            };
            self.survey.write(place, instruction.byte.value, registers);
            let write = DataWrite {
                place,
                byte: instruction.byte.value,
                time: instruction.time,
                resets: chips.resets,
            };
            self.shown.write(&write, registers);
            self.frames.write(
                &write,
                registers,
                self.layout.size.columns * self.layout.size.rows / 8,
                log,
            );
            if instruction.byte.value != 0 {
                self.survey.first_content.get_or_insert(instruction.time);
            }
        } else {
            self.survey.command(registers);
            self.shown.command(registers);
            self.frames.command(instruction.op);
        }
        // A driver that goes to sleep may drop the supply just before the display.
        let is_brief = self
            .unsupplied
            .is_some_and(|since| instruction.time - since < Time::ms(1));
        match (registers.supply, registers.is_on()) {
            (Some(true), _) => self.unsupplied = None,
            (_, Some(false)) if is_brief => self.unsupplied = None,
            (supply, Some(true))
                if (supply.is_some()
                    || registers.has_started()
                        && M::SUPPLY.is_some_and(|supply| !supply.is_on_after_reset))
                    && self.survey.first_content.is_some() =>
            {
                self.unsupplied.get_or_insert(instruction.time);
            }
            _ => {}
        }
        known
    }

    fn finish(&mut self, _: [Option<&Strobe>; 2], log: &mut Log) {
        self.reset.finish(log);
        // In mid-run a driver may leave one half alone.
        if let Some((Some(time), writes @ ([0, (120..)] | [(120..), 0]))) = self
            .halves
            .filter(|_| self.survey.last.is_on() == Some(true))
        {
            let line = Line::ENABLES[usize::from(writes[1] == 0)];
            let message = format!(
                "{line} is always low, so its half of the glass gets nothing while the other is started and drawn."
            );
            log.lasting(
                Finding::new(Rule::StuckLine, time, message)
                    .of_kind(Kind::StuckLow)
                    .on_lines(line.mask()),
            );
        }
        let relative = M::relative(&self.survey);
        if let Some((relative, time)) = relative
            .zip(self.survey.first_content)
            .filter(|_| self.module.dialect != Dialect::Larger)
            && relative != self.module.dialect
            && self.is_module_given
        {
            return log.lasting(wrong_driver(relative, &self.module, time));
        }
        self.shown.finish(&self.survey.last, log);
        // The rest is known only of the family's own chip and its close relatives.
        if relative.is_some()
            || self.survey.last.has_unknown_scan()
            || self.module.dialect == Dialect::Ssd1305
        {
            return;
        }
        if let Some((supply, time)) = M::SUPPLY
            .zip(self.unsupplied)
            .filter(|_| !self.module.panel.has_own_supply)
        {
            let message = format!(
                "The display is on and has a picture, but its {} is not switched on. The glass stays blank, unless the module makes the panel's voltage by itself. The replay shows the picture in RAM.",
                supply.name
            );
            log.lasting(Finding::new(Rule::NoPanelSupply, time, message).advising(supply.advice));
        }
        M::judge(&self.survey, &self.module, &self.layout, log);
    }
}

fn wrong_driver(meant: Dialect, module: &Module, time: Time) -> Finding {
    let meant = match meant {
        Dialect::Ssd1305 => "an SSD1305",
        Dialect::Sh1107 => "an SH1107",
        _ => "a larger controller",
    };
    let message = format!(
        "The driver is for {meant}, and --module names {}. The replay shows what that one makes of the traffic.",
        module.name
    );
    Finding::new(Rule::WrongDriver, time, message).at_most(Severity::Warning).advising("Use a driver for the display's controller. If the driver is right, leave out --module.")
}
