//! The rules that the ST7920 shares with one other family, and its one leniency.

use super::Chips;
use crate::controller::dummy_read::DummyReads;
use crate::controller::family::{Circumstances, Judge};
use crate::controller::hd44780::rules::slip::Slip;
use crate::controller::{Conditions, Instruction, Transfer};
use crate::finding::Log;
use crate::link::parallel::Strobe;
use crate::{Rule, Severity, Time};

#[derive(Clone, Debug)]
pub(crate) struct Rules {
    slip: Slip,
    dummy_reads: DummyReads,
    last_fall: Time,
    /// Strobes that were high for longer than E was low before them, less the others.
    rests_high: i64,
}

impl Judge for Rules {
    type Chips = Chips;

    fn new(_: &Conditions) -> Rules {
        Rules {
            slip: Slip::new(),
            dummy_reads: DummyReads::default(),
            last_fall: Time::MIN,
            rests_high: 0,
        }
    }

    #[inline(never)]
    fn transfer(
        &mut self,
        transfer: &Transfer,
        instruction: &Instruction,
        chip: &Chips,
        log: &mut Log,
    ) -> Circumstances {
        self.slip.transfer(transfer, log);
        self.dummy_reads.instruction(instruction);
        let low = transfer.first().rise - std::mem::replace(&mut self.last_fall, instruction.time);
        self.rests_high += if transfer.first().width() > low {
            1
        } else {
            -1
        };
        Circumstances::in_reset(chip.in_reset, instruction, log)
    }

    fn partner_missing(&mut self, half: &Strobe, log: &mut Log) {
        self.slip.partner_missing(half.fall, log);
    }

    fn finish(&mut self, waiting: [Option<&Strobe>; 2], log: &mut Log) {
        self.slip.finish(waiting[0], log);
        self.dummy_reads.finish(log);
        for rule in [Rule::AddrSetup, Rule::AddrHold] {
            if let Some(finding) = log.get(rule).filter(|_| self.rests_high > 0) {
                (finding.severity, finding.is_commonplace) = (Severity::Warning, true);
                finding.message += " E rests high here, as in a driver for an 8080 bus. The datasheet forbids that, but such drivers are known to work.";
                finding.advice = Some("Use the driver's 6800 mode, in which E rests low.".into());
            }
        }
    }
}
