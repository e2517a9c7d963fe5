//! Which addresses answer.

use super::Token;
use crate::Time;

/// How each address has been answered.
#[derive(Clone, Debug)]
pub(crate) struct AckTable([Calls; 128]);

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Calls {
    pub answered: u64,
    pub unanswered: u64,
    pub first_unanswered: Time,
}

impl AckTable {
    pub(crate) fn new() -> AckTable {
        AckTable([Calls::default(); 128])
    }

    pub(crate) fn of(tokens: &[(Time, Token)]) -> AckTable {
        let mut ack_table = AckTable::new();
        tokens
            .iter()
            .for_each(|&(time, token)| ack_table.note(time, token));
        ack_table
    }

    pub(crate) fn note(&mut self, time: Time, token: Token) {
        if let Token::Address {
            address,
            acknowledged,
        } = token
        {
            let calls = &mut self.0[usize::from(address)];
            if !acknowledged && calls.unanswered == 0 {
                calls.first_unanswered = time;
            }
            *(if acknowledged {
                &mut calls.answered
            } else {
                &mut calls.unanswered
            }) += 1;
        }
    }

    pub(crate) fn answering(&self) -> impl Iterator<Item = u8> {
        (0..)
            .zip(&self.0)
            .filter(|(_, calls)| calls.answered > 0)
            .map(|(address, _)| address)
    }

    /// The addresses that never answer, most called first, leaving out those of a bus scan.
    pub(crate) fn absent(&self) -> Vec<(u8, Calls)> {
        const LEAST_SCANNED: usize = 8;
        let mut absent: Vec<(u8, Calls)> = (0..)
            .zip(self.0)
            .filter(|(_, calls)| calls.answered == 0 && calls.unanswered > 0)
            .collect();
        absent.sort_by_key(|(_, calls)| std::cmp::Reverse(calls.unanswered));
        let scans = absent
            .get(LEAST_SCANNED - 1)
            .map_or(0, |(_, calls)| calls.unanswered + 1);
        absent.retain(|(_, calls)| calls.unanswered > scans);
        absent
    }
}
