//! Firmware that puts the nibbles out of step again and again, where noise would do it once.

use crate::controller::Latch;
use crate::finding::Finding;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Habit {
    SingleStrobeReads,
    TwoWriters,
}

impl Habit {
    /// `halves` starts at the start of a byte. Between two changes of RS or RW lie whole bytes.
    pub(super) fn of(halves: &[Latch]) -> Option<Habit> {
        let is_wake_up = |run: &[Latch]| run.iter().all(|latch| latch.command_nibble() == Some(3));
        let end = halves.windows(3).position(is_wake_up);
        let mut runs: Vec<&[Latch]> = halves[..end.unwrap_or(halves.len())]
            .chunk_by(|a, b| (a.rs, a.rw) == (b.rs, b.rw))
            .collect();
        // The last may be cut short.
        runs.pop();
        let odd = |kind: fn(&Latch) -> bool| {
            runs.iter()
                .filter(|run| run.len() % 2 == 1 && kind(&run[0]))
                .count()
        };
        match (odd(|latch| latch.rw && !latch.rs), odd(|latch| !latch.rw)) {
            (2.., _) => Some(Habit::SingleStrobeReads),
            (0, 2..) if end.is_none() => Some(Habit::TwoWriters),
            _ => None,
        }
    }

    pub(super) fn describe(self, finding: &mut Finding) {
        let (message, advice) = match self {
            Habit::SingleStrobeReads => (
                "The driver pulses E once for a status read. In 4-bit mode a read takes two pulses, like any byte, so each poll puts the nibbles out of step.",
                "Pulse E twice for every status read, even if only the busy flag is used.",
            ),
            Habit::TwoWriters => (
                "Bytes are cut in half more than once, with other traffic between the halves. That happens when two threads, or an interrupt and the main loop, both write to the display. Lost E pulses can look the same.",
                "Write to the display from one place only: let an interrupt set a flag, and guard threads with a lock. If there is only one writer, look for a bad contact on E.",
            ),
        };
        (finding.message, finding.advice) = (message.into(), Some(advice.into()));
    }
}
