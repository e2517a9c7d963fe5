//! Bytes that are not text: from beyond a buffer's end, or from a wrong pointer.

use itertools::Itertools;

use super::{TextRun, quoted};
use crate::Rule;
use crate::finding::{Finding, Log, MOST_EPISODES};
use crate::module::Rom;

/// Plain texts from one address that make it a habit, for each that is not.
const LEAST_PLAIN: u64 = 4;
/// Letters that show two texts to be one message.
const OPENING: usize = 3;

#[derive(Clone, Debug)]
pub(super) struct Stray {
    rom: Rom,
    /// For each address: how the last plain text began, and how many there have been.
    plain: [([u8; OPENING], u64); 128],
    suspects: Vec<(u8, Finding)>,
    /// Runs that look like arbitrary memory from end to end.
    garbage: Vec<Finding>,
}

/// Any one script keeps to a few blocks of 32 codes, and so does a table of the ROM.
fn is_arbitrary(codes: &[u8], rom: Rom) -> bool {
    const LEAST_BLOCKS: usize = 5;
    codes.iter().map(|code| code / 32).unique().count() >= LEAST_BLOCKS
        && codes
            .iter()
            .filter(|&&code| rom.leaves_blank(code))
            .unique()
            .count()
            > 1
        && std::str::from_utf8(codes).is_err()
}

fn hexadecimal(codes: &[u8]) -> String {
    codes
        .iter()
        .take(8)
        .map(|code| format!("0x{code:02X}"))
        .join(" ")
}

impl Stray {
    pub(super) fn new(rom: Rom) -> Stray {
        Stray {
            rom,
            plain: [([0; _], 0); _],
            suspects: Vec::new(),
            garbage: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn run(&mut self, run: &TextRun) {
        let (Some(&opening), plain) = (
            run.codes.first_chunk(),
            &mut self.plain[usize::from(run.address & 0x7f)],
        ) else {
            return;
        };
        if !run.is_ascii && run.codes.iter().any(|&code| self.rom.leaves_blank(code)) {
            if opening == plain.0
                && std::str::from_utf8(&run.codes).is_err()
                && self.suspects.len() < MOST_EPISODES
            {
                self.suspect(run);
            } else if self.garbage.len() < MOST_EPISODES && is_arbitrary(&run.codes, self.rom) {
                let message = format!(
                    "Among plain text, the bytes {} are printed, which look like random memory.",
                    hexadecimal(&run.codes)
                );
                self.garbage.push(Finding::new(Rule::StrayBytes, run.began, message).advising("Check the pointer or the index of that string. On an AVR, a string in flash needs F() or the _P functions."));
            }
        } else {
            *plain = (opening, plain.1 + 1);
        }
    }

    #[cold]
    fn suspect(&mut self, run: &TextRun) {
        let length = run
            .codes
            .iter()
            .take_while(|code| (0x20..0x7f).contains(*code))
            .count();
        let (text, rest) = run.codes.split_at(length);
        // One such code may be a symbol of another ROM.
        if rest
            .iter()
            .filter(|&&code| self.rom.leaves_blank(code))
            .unique()
            .count()
            > 1
        {
            let bytes = hexadecimal(rest);
            let message = format!(
                "{} goes on with {bytes}, where the same message is plain text at other times.",
                quoted(text, self.rom)
            );
            self.suspects.push((
                run.address,
                Finding::new(Rule::StrayBytes, run.began, message),
            ));
        }
    }

    pub(super) fn finish(&mut self, log: &mut Log) {
        let plain: u64 = self.plain.iter().map(|(_, count)| count).sum();
        if self.garbage.len() < MOST_EPISODES && plain >= 2 * self.garbage.len() as u64 {
            self.garbage
                .drain(..)
                .for_each(|finding| log.passing(finding));
        }
        let counts = self.suspects.iter().counts_by(|(address, _)| *address);
        for (address, finding) in self.suspects.drain(..) {
            if self.plain[usize::from(address & 0x7f)].1 >= LEAST_PLAIN * counts[&address] as u64 {
                log.passing(finding);
            }
        }
    }
}
