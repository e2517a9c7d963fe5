//! Compares what is sent with what the glass shows: dots that arrive, and yet cannot be seen as they were meant.

use super::frames::DataWrite;
use super::{AddressingMode, Registers};
use crate::finding::{Finding, Log};
use crate::text::counted;
use crate::{Rule, Severity, Time};

/// Lit bytes that a setting keeps from the glass.
#[derive(Clone, Copy, Debug, Default)]
struct Hidden {
    since: Option<Time>,
    bytes: u64,
}

impl Hidden {
    /// Fewer may be a stray write, and are no picture.
    const A_PICTURE: u64 = 32;

    fn add_if(&mut self, is_hidden: bool, time: Time) {
        if is_hidden {
            self.since.get_or_insert(time);
            self.bytes += 1;
        }
    }

    fn picture(self) -> Option<Time> {
        self.since.filter(|_| self.bytes >= Self::A_PICTURE)
    }
}

/// Bytes of data with no command between them.
#[derive(Clone, Copy, Debug)]
struct UnbrokenData {
    start: (u8, u8),
    length: usize,
    /// After how many bytes the pointer was first back at the start.
    lap: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct HiddenDrawing {
    under_all_lit: Hidden,
    while_scrolling: Hidden,
    in_dark_rows: Hidden,
    over_themselves: Hidden,
    after_a_reset: Hidden,
    run: Option<UnbrokenData>,
    first_lost_lap: Option<usize>,
    /// The count of resets when dots were last drawn on a display that was not off.
    resets_when_drawn: Option<u32>,
    /// The picture has been moved in the RAM, so rows that are dark may be a second buffer.
    has_moved: bool,
}

impl HiddenDrawing {
    pub(super) fn command(&mut self, registers: &Registers) {
        let look = registers.look;
        self.run = None;
        self.has_moved |= look.start_line.unwrap_or(0) != 0;
        if !look.all_lit {
            self.under_all_lit = Hidden::default();
        }
        if registers.is_on() == Some(true) {
            self.after_a_reset = Hidden::default();
        }
    }

    pub(super) fn write(
        &mut self,
        &DataWrite {
            place,
            byte,
            time,
            resets,
        }: &DataWrite,
        registers: &Registers,
    ) {
        let (look, is_lit, is_off) = (registers.look, byte != 0, registers.is_on() == Some(false));
        self.under_all_lit.add_if(is_lit && look.all_lit, time);
        self.while_scrolling
            .add_if(is_lit && look.is_scrolling, time);
        let was_reset = self
            .resets_when_drawn
            .is_some_and(|before| before != resets);
        self.after_a_reset.add_if(
            is_lit && is_off && was_reset && !registers.has_started(),
            time,
        );
        if is_lit && !is_off {
            self.resets_when_drawn = Some(resets);
        }
        let Some(place) = place else { return };
        let is_dark = look.rows.is_some_and(|rows| place.0 * 8 >= rows)
            && look.offset == 0
            && !registers.has_unknown_scan();
        // A clear may fill with ones too.
        self.in_dark_rows
            .add_if(is_lit && byte != 0xff && is_dark, time);
        let run = self.run.get_or_insert(UnbrokenData {
            start: place,
            length: 0,
            lap: None,
        });
        if place == run.start && run.length > 0 {
            run.lap.get_or_insert(run.length);
        }
        run.length += 1;
        // A stream of whole frames comes round too, and a page may be overshot a little.
        let lap = run.lap.filter(|&lap| {
            lap <= registers.columns.into() && run.length > 2 * usize::from(registers.columns)
        });
        let is_lost = is_lit && byte != 0xff && lap.is_some() && registers.has_started();
        self.over_themselves.add_if(is_lost, time);
        self.first_lost_lap = self.first_lost_lap.or(lap.filter(|_| is_lost));
    }

    pub(super) fn finish(&self, last: &Registers, log: &mut Log) {
        let mut report = |rule, time: Option<Time>, message: String, advice: Option<&str>| {
            if let Some(time) = time {
                let finding = Finding::new(rule, time, message).at_most(Severity::Warning);
                log.lasting(match advice {
                    Some(advice) => finding.advising(advice),
                    None => finding,
                });
            }
        };
        report(
            Rule::AllLit,
            self.under_all_lit
                .picture()
                .filter(|_| last.is_on() == Some(true)),
            "Pictures are drawn while every dot is forced on, and that is never undone.".into(),
            None,
        );
        report(
            Rule::WriteWhileScrolling,
            self.while_scrolling.picture(),
            "The RAM is written while the controller scrolls it, which the datasheet forbids."
                .into(),
            None,
        );
        report(Rule::UnexpectedReset, self.after_a_reset.picture(),
            "The reset line has pulsed in mid-run, which switches the display off, and drawing goes on with no start-up.".into(), None);
        let where_to = if last.mode == Some(AddressingMode::Page) {
            "In page addressing, the pointer stays in its page"
        } else {
            "The window is that small"
        };
        report(
            Rule::FrameOverrun,
            self.over_themselves.picture(),
            format!(
                "One run of data comes back to its start after {}, and writes over itself. {where_to}.",
                counted(self.first_lost_lap.unwrap_or(0) as u64, "byte")
            ),
            None,
        );
        let rows = last.look.rows.filter(|&rows| rows < 64 && !self.has_moved);
        report(
            Rule::OffScreen,
            rows.and(self.in_dark_rows.picture()),
            format!(
                "Dots are drawn below the {} rows that the multiplex ratio lights.",
                rows.unwrap_or(0)
            ),
            Some(
                "Send 0xA8 with the number of the glass's rows, less one: 0x3F for 64. Or give the driver the true height.",
            ),
        );
    }
}
