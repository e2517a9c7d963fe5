//! Bytes that mean something in a string and something else to the controller.

use itertools::Itertools;

use super::{TextRun, quoted};
use crate::controller::{Instruction, Op, Target};
use crate::finding::{Finding, Log};
use crate::module::Rom;
use crate::text::list;
use crate::{Rule, Time};

const CONTROLS: [(u8, &str); 3] = [(b'\r', "CR"), (b'\n', "LF"), (0, "NUL")];

#[derive(Clone, Debug)]
struct Sighting {
    time: Time,
    last_time: Time,
    count: u64,
    text: Vec<u8>,
}

fn sight(slot: &mut Option<Sighting>, run: &TextRun, text: &[u8]) {
    let sighting = slot.get_or_insert_with(|| Sighting {
        time: run.ended,
        last_time: run.ended,
        count: 0,
        text: text.into(),
    });
    (sighting.count, sighting.last_time) = (sighting.count + 1, run.ended);
}

impl Sighting {
    fn finding(&self, rule: Rule, message: String) -> Finding {
        Finding {
            count: self.count,
            last_time: self.last_time,
            ..Finding::new(rule, self.time, message)
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Encoding {
    rom: Rom,
    /// Whether a function set came before any text. If not, glyphs may have been defined earlier.
    opens_with_start_up: Option<bool>,
    /// A start-up has come after text: it may be a habit, and then the first was none either.
    starts_again: bool,
    has_text: bool,
    defined_glyphs: u8,
    /// The first text to use each glyph, other than as a line ending.
    glyphs: [Option<Sighting>; 8],
    controls: [Option<Sighting>; CONTROLS.len()],

    utf8: Option<Sighting>,
    /// Runs in the ROM's own upper half, some of whose pairs are UTF-8 by chance.
    native_runs: u64,
}

impl Encoding {
    pub(super) fn new(rom: Rom) -> Encoding {
        Encoding {
            rom,
            opens_with_start_up: None,
            starts_again: false,
            has_text: false,
            defined_glyphs: 0,
            glyphs: Default::default(),
            controls: Default::default(),

            utf8: None,
            native_runs: 0,
        }
    }

    pub(super) fn instruction(&mut self, instruction: &Instruction) {
        match (instruction.op, instruction.target) {
            (Op::FunctionSet, _) => {
                self.opens_with_start_up.get_or_insert(true);
                self.starts_again |= self.has_text;
            }
            (Op::WriteData, Target::Cgram(address)) => self.defined_glyphs |= 1 << (address / 8),
            (Op::WriteData, _) => drop(self.opens_with_start_up.get_or_insert(false)),
            _ => {}
        }
    }

    pub(super) fn run(&mut self, run: &TextRun, log: &Log) {
        self.opens_with_start_up.get_or_insert(false);
        self.has_text = true;
        if run.is_ascii || !log.window.contains(run.ended) {
            return;
        }
        let text = run.codes.iter().take_while(|&&code| code >= 0x20).count();
        let ending = run.codes[text..]
            .iter()
            .take_while(|&&code| code < 0x20)
            .copied()
            .collect_vec();
        let is_control = |code: &u8| CONTROLS.iter().any(|(control, _)| control == code);
        let is_line_ending = run.codes[..text].iter().any(u8::is_ascii_alphanumeric)
            && ending.iter().all(is_control);
        let symbols = &run.codes[if is_line_ending {
            text + ending.len()
        } else {
            0
        }..];
        for &code in symbols.iter().filter(|&&code| code < 0x10) {
            sight(&mut self.glyphs[usize::from(code & 7)], run, &run.codes);
        }
        if is_line_ending {
            for (slot, (code, _)) in self.controls.iter_mut().zip(CONTROLS) {
                if ending.contains(&code) {
                    sight(slot, run, &run.codes[..text]);
                }
            }
        }
        match std::str::from_utf8(&run.codes) {
            Ok(text)
                if reads_as_utf8(text)
                    && (self.rom != Rom::Cyrillic || text.contains(|c| c > 'ÿ')) =>
            {
                sight(&mut self.utf8, run, &run.codes)
            }
            Err(_) if run.codes.iter().any(|code| (0xa0..0xdf).contains(code)) => {
                self.native_runs += 1
            }
            _ => {}
        }
    }

    pub(super) fn finish(&self, log: &mut Log) {
        let is_undefined = |code: u8| {
            self.defined_glyphs >> (code & 7) & 1 == 0 && self.opens_with_start_up == Some(true)
        };
        let undefined = (0..)
            .zip(&self.glyphs)
            .filter(|(glyph, _)| is_undefined(*glyph) && !self.starts_again);
        for (glyph, sighting) in
            undefined.filter_map(|(glyph, sighting)| Some((glyph, sighting.as_ref()?)))
        {
            let message = format!(
                "{} shows custom glyph {glyph}, which nothing has defined since the start-up.",
                quoted(&sighting.text, self.rom)
            );
            log.put(sighting.finding(Rule::UndefinedGlyph, message));
        }
        let seen = CONTROLS
            .iter()
            .zip(&self.controls)
            .filter(|((code, _), _)| is_undefined(*code));
        let seen = seen
            .filter_map(|((code, name), sighting)| {
                Some((format!("{name} (0x{code:02X})"), sighting.as_ref()?))
            })
            .collect_vec();
        if let Some((_, first)) = seen.iter().min_by_key(|(_, sighting)| sighting.time) {
            let names = seen
                .iter()
                .filter(|(_, sighting)| sighting.time == first.time)
                .map(|(name, _)| name);
            log.put(first.finding(Rule::ControlCharacter, format!(
                "{} is followed by {}. The controller has no control characters, and shows a custom glyph that was never defined.",
                quoted(&first.text, self.rom),
                list(names)
            )));
        }
        if let Some(sighting) = self
            .utf8
            .as_ref()
            .filter(|sighting| sighting.count > self.native_runs)
        {
            let text = crate::text::printable(&String::from_utf8_lossy(&sighting.text));
            let codes = text
                .chars()
                .filter(|c| !c.is_ascii() && *c != char::REPLACEMENT_CHARACTER)
                .unique()
                .take(6)
                .map(|letter| match self.rom.code_of(letter) {
                    Some(code) => format!("0x{code:02X} for {letter}"),
                    None => format!("a custom glyph for {letter}"),
                });
            let message = format!(
                "\"{}\" is sent as UTF-8, and shows as {}.",
                text.trim(),
                quoted(&sighting.text, self.rom)
            );
            let advice = format!(
                "Send one byte for each letter. With ROM {}, use {}.",
                self.rom,
                list(codes)
            );
            log.put(sighting.finding(Rule::Utf8Text, message).advising(advice));
        }
    }
}

/// Two katakana can be valid UTF-8, but seldom a usual letter beside a Latin one, or a foreign word.
fn reads_as_utf8(text: &str) -> bool {
    let is_usual =
        |c: char| "°µ²³±£¥§".contains(c) || matches!(c, 'À'..='ž' | 'Ω' | 'μ' | '€' | '‐'..='→');
    let is_script = |c: char| c.is_alphabetic() && matches!(c, 'Α'..='ӿ' | 'ぁ'..='鿿');
    let beside = |a: char, b: char| is_usual(a) && b.is_ascii_alphanumeric();
    text.chars()
        .tuple_windows()
        .any(|(a, b)| beside(a, b) || beside(b, a) || is_script(a) && is_script(b))
}
