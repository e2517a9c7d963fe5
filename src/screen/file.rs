//! The screens file that `screen --all` writes and `check --expect` reads. Users keep these files,
//! so a line never changes its meaning.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use itertools::Itertools;

pub(crate) use super::cursor::CursorState;
use super::wide::FILLER;
use super::{Cells, Region, Screen, glyph_row};
use crate::Error;
use crate::Time;
use crate::controller::picture::WideText;
use crate::error::Result;
use crate::module::{Rom, Size};
use crate::text::{DISARMED_BRACKET, excerpt, with_line_feeds};

const HEADER: &str = "lcdscope screens 1";
/// The same, with `text` lines. Only a display that needs them gets it, so older releases open the others.
const LAYERED_HEADER: &str = "lcdscope screens 2";
/// The same, with `exact`, `within`, `lasts` or `cursor` lines.
pub(super) const TIMED_HEADER: &str = "lcdscope screens 3";
/// Stands where anything may be.
pub(crate) const ANY: char = '~';
/// Stands for a real tilde.
const TILDE: char = '˜';
pub(super) const GLYPH_WORDS: [&str; 2] = ["glyph", "lower-glyph"];

/// A screen, with the cells that do not matter left open.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Pattern {
    pub size: Size,
    pub off: bool,
    pub cells: Cells,
    /// The rows of each custom glyph, by controller and code.
    pub glyphs: BTreeMap<(usize, u8), Vec<String>>,
    /// The cells of a text layer over the dots; empty where there is none.
    pub text: Vec<Option<char>>,
}

impl Pattern {
    /// What is unknown is left open.
    pub(crate) fn of(screen: &Screen) -> Pattern {
        let size = screen.size;
        let cells = Cells::of(screen);
        let glyphs = screen.text().into_iter().flat_map(|text| {
            text.custom_codes().into_iter().map(|(controller, code)| {
                (
                    (controller, code),
                    text.glyph(controller, code)
                        .into_iter()
                        .map(|row| glyph_row(row, ANY))
                        .collect(),
                )
            })
        });
        Pattern {
            size,
            off: screen.display_on() == Some(false),
            cells,
            glyphs: glyphs.collect(),
            text: screen.text_layer().map_or(Vec::new(), WideText::symbols),
        }
    }

    pub(super) fn mask(&mut self, masks: &[Region]) {
        for mask in masks {
            for (row, column) in mask.rows.clone().cartesian_product(mask.columns.clone()) {
                self.cells.leave_open(row * self.size.columns + column);
            }
        }
    }

    /// Leaves open each cell or dot for which `is_open` holds.
    pub(super) fn open_where(&mut self, is_open: impl Fn(usize) -> bool) {
        (0..self.size.columns * self.size.rows)
            .filter(|&cell| is_open(cell))
            .for_each(|cell| self.cells.leave_open(cell));
    }

    /// Leaves open all but some regions: of the text layer, where there is one.
    pub(crate) fn keep_only(&mut self, regions: &[super::NamedRegion]) {
        let is_outside =
            |cell: usize, size: Size| !regions.iter().any(|named| named.region.holds(cell, size));
        let (size, has_a_layer) = (self.size, !self.text.is_empty());
        self.open_where(|cell| has_a_layer || is_outside(cell, size));
        self.text
            .iter_mut()
            .enumerate()
            .filter(|(cell, _)| is_outside(*cell, WideText::size_over(size)))
            .for_each(|(_, symbol)| *symbol = None);
        self.glyphs.retain(|(_, code), _| matches!(&self.cells, Cells::Text(cells) if cells.contains(&Some(Rom::A00.character(*code)))));
    }

    pub(crate) fn header(&self) -> &'static str {
        if self.text.is_empty() {
            HEADER
        } else {
            LAYERED_HEADER
        }
    }

    pub(crate) fn row(&self, row: usize) -> String {
        self.cells.row(row, self.size)
    }

    pub(crate) fn text_rows(&self) -> impl Iterator<Item = String> {
        self.text
            .chunks(WideText::size_over(self.size).columns.max(1))
            .map(written)
    }

    /// The first row of the text layer that the screen does not show.
    pub(crate) fn differing_text_row(&self, screen: &Screen) -> Option<usize> {
        let shown = screen
            .text_layer()
            .filter(|_| !self.text.is_empty())
            .map_or(Vec::new(), WideText::symbols);
        let differs = |&cell: &usize| {
            self.text[cell].is_some_and(|wanted| shown.get(cell) != Some(&Some(wanted)))
        };
        (0..self.text.len())
            .find(differs)
            .map(|cell| cell / WideText::size_over(self.size).columns.max(1))
    }
}

pub(super) fn written(cells: &[Option<char>]) -> String {
    let symbol =
        |cell: &Option<char>| cell.map_or(ANY, |symbol| if symbol == ANY { TILDE } else { symbol });
    cells
        .iter()
        .map(symbol)
        .filter(|&symbol| symbol != FILLER)
        .collect()
}

pub(super) fn cell_of(symbol: char) -> Option<char> {
    (symbol != ANY).then_some(if symbol == TILDE { ANY } else { symbol })
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "screen {}{}",
            self.size,
            if self.off { " off" } else { "" }
        )?;
        self.text_rows()
            .try_for_each(|row| writeln!(f, "text |{row}|"))?;
        (0..self.size.rows).try_for_each(|row| writeln!(f, "|{}|", self.row(row)))?;
        self.glyphs
            .iter()
            .try_for_each(|((controller, code), rows)| {
                writeln!(f, "{} {code} {}", GLYPH_WORDS[*controller], rows.join(" "))
            })
    }
}

/// One screen of a file.
#[derive(Clone, Debug)]
pub(crate) struct Expected {
    pub line: u64,
    /// With its masks applied, once the file is read.
    pub pattern: Pattern,
    pub(super) masks: Vec<Region>,
    /// How many of its rows the file has.
    rows_read: usize,
    /// Of the screen before, or of the start.
    pub within: Option<Time>,
    pub lasts: Option<Time>,
    pub cursor: Option<CursorState>,
}

#[derive(Clone, Debug)]
pub(crate) struct Screens {
    pub name: String,
    pub size: Size,
    pub is_exact: bool,
    pub expected: Vec<Expected>,
    /// The file's text, and the masks that apply to every screen.
    pub(super) source: String,
    pub(super) masks: Vec<Region>,
}

#[derive(Default)]
struct ScreensParser {
    screens: Vec<Expected>,
    is_exact: bool,
    /// Masks before the first screen, with their lines.
    common_masks: Vec<(u64, String)>,
}

impl Screens {
    pub(crate) fn from_path(path: &Path) -> Result<Screens> {
        let name = crate::text::printable(&path.display().to_string());
        crate::small_file::read_small_file(path)
            .and_then(|text| Screens::parse(&name, &text))
            .map_err(|error| error.in_file(&name))
    }

    pub(crate) fn parse(name: &str, text: &str) -> Result<Screens> {
        let text = with_line_feeds(text).replace(DISARMED_BRACKET, "##[");
        let mut lines = (1..)
            .zip(text.lines().map(str::trim))
            .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
        match lines.next() {
            Some((_, HEADER | LAYERED_HEADER | TIMED_HEADER)) => {}
            Some((number, line)) if line.starts_with("lcdscope screens ") => {
                return Err(Error::new(format!(
                    "this lcdscope reads `{HEADER}`, 2 and 3, not {}",
                    excerpt(line.as_bytes())
                ))
                .at_line(number));
            }
            _ => {
                return Err(Error::new(format!(
                    "a screens file starts with `{HEADER}`; make one with `lcdscope screen --all`"
                ))
                .at_line(1));
            }
        }
        let mut parser = ScreensParser::default();
        lines.try_for_each(|(number, line)| {
            parser
                .line(number, line)
                .map_err(|error| error.at_line(number))
        })?;

        for Expected {
            line,
            pattern,
            masks,
            rows_read,
            ..
        } in &mut parser.screens
        {
            let rows = pattern.size.rows;
            if *rows_read != rows {
                return Err(
                    Error::new(format!("this screen has {rows_read} of its {rows} rows"))
                        .at_line(*line),
                );
            }
            pattern.mask(masks);
        }
        let first = parser.screens.first().ok_or_else(|| {
            Error::new("there is no screen in the file, so nothing would be checked")
        })?;
        Ok(Screens {
            name: name.to_owned(),
            size: first.pattern.size,
            is_exact: parser.is_exact,
            masks: first.masks[..parser.common_masks.len()].to_vec(),
            expected: parser.screens,
            source: text,
        })
    }
}

impl ScreensParser {
    fn line(&mut self, number: u64, line: &str) -> Result<()> {
        if let Some(last) = self.screens.last_mut().filter(|_| line.starts_with('|')) {
            return add_row(last, line);
        }
        let (word, rest) = line.split_once(' ').unwrap_or((line, ""));
        if word == "screen" {
            return self.screen(number, rest);
        }
        let glyph_controller = GLYPH_WORDS.iter().position(|&known| known == word);
        match (self.screens.last_mut(), glyph_controller) {
            (None, _) if word == "mask" => self.common_masks.push((number, rest.to_owned())),
            (None, _) if line == "exact" => self.is_exact = true,
            (Some(_), _) if line == "exact" => {
                return Err(Error::new(
                    "`exact` holds for the whole file, and comes before the first screen",
                ));
            }
            (Some(last), _) if word == "mask" => last.masks.push(region(rest, last.pattern.size)?),
            (Some(last), _) if word == "within" => once(&mut last.within, word, interval(rest)?)?,
            (Some(last), _) if word == "lasts" => once(&mut last.lasts, word, interval(rest)?)?,
            (Some(last), _) if word == "cursor" => {
                let size = last.pattern.size;
                let cursor = CursorState::parse(rest, size).ok_or_else(|| Error::new(format!("write `cursor off`, or like `cursor row 1 column 5 line blink`, counting from 1 and within {size}")))?;
                once(&mut last.cursor, word, cursor)?
            }

            (Some(last), _) if word == "text" => add_text(&mut last.pattern, rest)?,
            (Some(last), Some(controller)) => add_glyph(&mut last.pattern, controller, rest)?,
            _ => {
                return Err(Error::new(format!(
                    "expected `screen`, or after it a row between bars, `glyph`, `mask`, `within`, `lasts` or `cursor`; found {}",
                    excerpt(line.as_bytes())
                )));
            }
        }
        Ok(())
    }

    fn screen(&mut self, number: u64, words: &str) -> Result<()> {
        let (size, off) = words
            .trim()
            .strip_suffix(" off")
            .map_or((words, false), |size| (size, true));
        let size: Size = size.trim().parse()?;
        if let Some(first) = self
            .screens
            .first()
            .map(|first| &first.pattern)
            .filter(|first| first.size != size)
        {
            return Err(Error::new(format!(
                "this screen is {size}, and the first is {}",
                first.size
            )));
        }
        let masks = self
            .common_masks
            .iter()
            .map(|(number, mask)| region(mask, size).map_err(|error| error.at_line(*number)))
            .collect::<Result<_>>()?;
        let pattern = Pattern {
            size,
            off,
            cells: Cells::blank(size),
            glyphs: BTreeMap::new(),
            text: Vec::new(),
        };
        self.screens.push(Expected {
            line: number,
            pattern,
            masks,
            rows_read: 0,
            within: None,
            lasts: None,
            cursor: None,
        });
        Ok(())
    }
}

fn add_row(
    Expected {
        pattern, rows_read, ..
    }: &mut Expected,
    line: &str,
) -> Result<()> {
    let Size { columns, rows } = pattern.size;
    let row = line[1..]
        .strip_suffix('|')
        .ok_or_else(|| Error::new("a row ends with `|`"))?;
    if row.chars().count() != columns || *rows_read == rows {
        return Err(Error::new(format!(
            "a {} screen has {rows} rows of {columns} cells; this is row {}, with {}",
            pattern.size,
            *rows_read + 1,
            row.chars().count()
        )));
    }
    // The first test is the quick one, for the millions of dots in a file of frames.
    let is_drawn = row
        .bytes()
        .fold(true, |all, dot| all & matches!(dot, b'#' | b'.' | b'~'));
    if pattern.size.is_graphic()
        && !is_drawn
        && let Some(stray) = row.chars().find(|dot| !matches!(*dot, '#' | '.' | ANY))
    {
        return Err(Error::new(format!(
            "a dot is `#`, `.` or `{ANY}`, not `{stray}`"
        )));
    }
    pattern.cells.set_row(*rows_read, row);
    *rows_read += 1;
    Ok(())
}

fn add_text(pattern: &mut Pattern, line: &str) -> Result<()> {
    let is_wide = |symbol: char| {
        !symbol.is_ascii() && !matches!(symbol, TILDE | Rom::UNCONFIRMED | '₀'..='₃')
    };
    let row = line
        .trim()
        .strip_prefix('|')
        .and_then(|row| row.strip_suffix('|'))
        .unwrap_or_default();
    let cells = row.chars().flat_map(|symbol| {
        std::iter::once(cell_of(symbol)).chain(is_wide(symbol).then_some(Some(FILLER)))
    });
    let before = pattern.text.len();
    pattern.text.extend(cells);
    let Size { columns, rows } = WideText::size_over(pattern.size);
    if pattern.text.len() != before + columns || before == rows * columns {
        return Err(Error::new(format!(
            "this screen has up to {rows} `text` rows, each of {columns} cells between bars; a Chinese character is two cells"
        )));
    }
    Ok(())
}

fn add_glyph(pattern: &mut Pattern, controller: usize, words: &str) -> Result<()> {
    let mut words = words.split_whitespace();
    let code = words
        .next()
        .and_then(|code| code.parse().ok())
        .filter(|&code| code < 8);
    let rows: Vec<String> = words.map(str::to_owned).collect();
    let is_drawn = matches!(rows.len(), 8 | 11)
        && rows
            .iter()
            .all(|row| row.len() == 5 && row.chars().all(|dot| matches!(dot, '#' | '.' | ANY)));
    let code = code.filter(|_| is_drawn).ok_or_else(|| Error::new("a glyph is its number, 0 to 7, and 8 rows of five dots (11 in the 5x10 font), such as `.#.#.`"))?;
    pattern.glyphs.insert((controller, code), rows);
    Ok(())
}

fn region(text: &str, size: Size) -> Result<Region> {
    Region::parse(text, size).ok_or_else(|| {
        Error::new(format!(
            "write a mask like `mask rows 1-2 columns 3-8`, counting from 1 and within {size}"
        ))
    })
}

fn interval(text: &str) -> Result<Time> {
    Some(text.parse()?)
        .filter(|&time| time >= Time::ZERO)
        .ok_or_else(|| Error::new("this time cannot be negative"))
}

fn once<T>(slot: &mut Option<T>, word: &str, value: T) -> Result<()> {
    slot.replace(value).map_or(Ok(()), |_| {
        Err(Error::new(format!(
            "this screen has a `{word}` line already"
        )))
    })
}
