//! How a character controller groups strobes into bytes, from a given start.

use crate::controller::{Framing, Latch};
use crate::model::grammar::Grammar;
use crate::model::likelihood::Likelihood;
use crate::model::{LogOdds, Part};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pairing {
    pub first: Framing,
    pub four_wire: bool,
}

/// Whether `rest`, which follows a lone 2, completes the ST7066U's own start-up: 2 N 2 N.
pub(crate) fn repeats_function_set(rest: &[Latch]) -> bool {
    let nibbles = [0, 1, 2].map(|at| rest.get(at).and_then(|latch| latch.command_nibble()));
    matches!(nibbles, [Some(first @ (0 | 4 | 8 | 12)), Some(2), Some(again)] if first == again)
}

impl Pairing {
    pub(crate) const fn four_wire(first: Framing) -> Pairing {
        Pairing {
            first,
            four_wire: true,
        }
    }

    pub(crate) fn score(
        self,
        grammar: &'static Grammar,
        latches: &[Latch],
        likelihood: &mut Likelihood,
    ) -> LogOdds {
        likelihood.of_parts(grammar, latches, &self.parts(latches))
    }

    fn parts(self, latches: &[Latch]) -> Vec<Part> {
        let (mut parts, mut paired) = (
            vec![Part::Half; latches.len()],
            self.first != Framing::WholeByte,
        );
        let mut at = usize::from(self.first == Framing::LowHalf);
        while let Some(&first) = latches.get(at) {
            paired |= self.four_wire
                && first.command_nibble() == Some(2)
                && repeats_function_set(&latches[at + 1..]);
            at += usize::from(paired);
            let Some(last) = latches.get(at) else { break };
            parts[at] = match (paired, self.four_wire) {
                (true, _) => Part::Pair,
                (false, true) => Part::Lone,
                (false, false) => Part::Whole,
            };
            if let (true, nibble @ (2 | 3)) = (last.is_command(), first.byte >> 4) {
                paired = nibble == 2;
            }
            at += 1;
        }
        parts
    }

    pub(crate) fn bytes(self, latches: &[Latch]) -> Vec<Latch> {
        let byte = |(at, part): (usize, Part)| match part {
            Part::Half => None,
            Part::Pair => Some(Latch {
                byte: latches[at - 1].byte & 0xf0 | latches[at].byte >> 4,
                ..latches[at]
            }),
            Part::Whole | Part::Lone => Some(latches[at]),
        };
        self.parts(latches)
            .into_iter()
            .enumerate()
            .filter_map(byte)
            .collect()
    }

    /// The first texts written, each in quotes, as far as they read as text.
    pub(crate) fn quoted_text(self, latches: &[Latch]) -> Option<String> {
        const LONGEST: usize = 48;
        let bytes = self.bytes(latches);
        let runs = bytes.split(|latch| latch.is_command()).map(|run| {
            let written = run
                .iter()
                .filter(|latch| latch.rs && !latch.rw)
                .take(LONGEST);
            written
                .map(|latch| crate::module::Rom::A00.character(latch.byte))
                .collect::<String>()
        });
        let reads_as_text = |text: &String| {
            let usual = text
                .chars()
                .filter(|&c| c.is_ascii_alphanumeric() || " .,:%-!/".contains(c));
            usual.count() * 5 >= text.chars().count() * 4
        };
        let quoted: Vec<String> = runs
            .filter(|text| !text.trim().is_empty())
            .take_while(reads_as_text)
            .take(3)
            .map(|text| format!("\"{text}\""))
            .collect();
        (!quoted.is_empty()).then(|| quoted.join(", "))
    }
}
