//! The ST7920, which is recognised and not replayed.

use crate::finding::Log;
use crate::module::Family;
use crate::{Finding, Rule, Time};

/// The marks of an ST7920's traffic.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Marks {
    /// Which of 30, 0C and 01 or 06 have been sent.
    opening: u8,
    extended_since: Option<Time>,
    addresses_in_a_row: u8,
    address_pairs: u32,
}

impl Marks {
    pub(crate) fn data(&mut self) {
        self.address_pairs += u32::from(std::mem::take(&mut self.addresses_in_a_row) == 2);
    }

    pub(crate) fn command(&mut self, byte: u8, time: Time) {
        self.addresses_in_a_row = if byte >= 0x80 && self.extended_since.is_some() {
            self.addresses_in_a_row.saturating_add(1)
        } else {
            0
        };
        match byte {
            0x20 | 0x30 => self.opening |= 1,
            0x0c => self.opening |= 2,
            0x01 | 0x06 => self.opening |= 4,
            0x24 | 0x26 | 0x34 | 0x36 => self.extended_since = self.extended_since.or(Some(time)),
            _ => {}
        }
    }

    pub(crate) fn finish(&self, family: Family, log: &mut Log) -> bool {
        let foreign = match (*self, log.get(Rule::UndefinedInstruction)) {
            (
                Marks {
                    extended_since: Some(time),
                    address_pairs: 2..,
                    ..
                },
                _,
            ) => Some((time, "34 or 36, then pairs of addresses")),
            (Marks { opening: 7, .. }, Some(finding)) if family == Family::Ks0108 => {
                Some((finding.time, "30, 0C, 01, 06"))
            }
            _ => None,
        };
        if let Some((time, marks)) = foreign {
            let message = format!(
                "The traffic looks like an ST7920's ({marks}). That controller has nearly the same pins and other instructions, so the screen replayed here is not what one shows."
            );
            let count = log
                .get(Rule::UndefinedInstruction)
                .map_or(1, |finding| finding.count);
            log.lasting(Finding {
                count,
                ..Finding::new(Rule::UndefinedInstruction, time, message)
            });
        }
        foreign.is_some()
    }
}
