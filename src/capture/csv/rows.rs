//! The rows of a CSV file. Any row can take the general path here; most take the template's.

use super::cell::{self};
use super::columns::ColumnKind;
use super::layout::is_remark;
use super::table::{Position, Table};
use super::template::Template;
use crate::capture::analog::Slicer;
use crate::capture::window::ReadBuffer;
use crate::capture::{Body, Change, Sink, Slot, Thresholds, Watch, time_runs_backwards};
use crate::error::Result;
use crate::text::excerpt;
use crate::{Error, Time};

pub(super) struct CsvBody {
    pub window: ReadBuffer,
    pub table: Table,
    pub first_line: u64,
}

struct Parser {
    table: Table,
    slots: Vec<Option<Slot>>,
    /// Columns up to the last that holds anything we read.
    needed: usize,
    position: Position,
    template: Template,
    slicer: Option<Slicer>,
    volts: Vec<f32>,
    /// The last line ended in a carriage return at the edge of the window.
    awaiting_line_feed: bool,
}

impl Body for CsvBody {
    fn read(self: Box<Self>, watch: &Watch, thresholds: Thresholds, sink: &mut Sink) -> Result<()> {
        let CsvBody {
            mut window,
            table,
            first_line,
        } = *self;
        let slots: Vec<Option<Slot>> = (0..table.kinds.len())
            .map(|column| watch.slot_of(column))
            .collect();
        let analog: Vec<Slot> = slots
            .iter()
            .zip(&table.kinds)
            .filter_map(|(slot, kind)| slot.filter(|_| matches!(kind, ColumnKind::Volts { .. })))
            .collect();
        let mut parser = Parser {
            needed: table
                .kinds
                .iter()
                .rposition(|&kind| kind != ColumnKind::Ignored)
                .max(table.time_column)
                .map_or(0, |last| last + 1),
            table,
            slots,
            position: Position {
                last: Change {
                    time: Time::MIN,
                    high: 0,
                    unknown: 0,
                },
                rows: 0,
                line: first_line,
            },
            template: Template::default(),
            slicer: (!analog.is_empty()).then(|| Slicer::new(analog, thresholds)),
            volts: Vec::new(),
            awaiting_line_feed: false,
        };
        let outcome = parser.run(&mut window, sink);
        if let Some(slicer) = &mut parser.slicer {
            slicer.release(sink);
        }
        sink.batch.reached = (parser.position.rows > 0).then_some(parser.position.last.time);
        outcome.map_err(|error| error.at_line(parser.position.line))
    }
}

impl Parser {
    fn run(&mut self, window: &mut ReadBuffer, sink: &mut Sink) -> Result<()> {
        loop {
            let used = self.lines(window.bytes(), sink)?;
            window.consume(used);
            if window.ended {
                break;
            }
            // Levels in volts are cut only once enough of them have been seen.
            let has_levels = self.position.rows > 0 && self.slicer.is_none();
            sink.batch.frontier = has_levels.then_some(crate::capture::Frontier {
                levels: self.position.last,
                is_complete: true,
            });
            sink.before_read()?;
            window.fill()?;
        }
        // A last line with no line end is either whole or cut; only a cut one fails to read.
        if window.cut_short || self.row(window.bytes(), sink).is_err() {
            sink.cut_short(format_args!("in line {}", self.position.line));
        }
        Ok(())
    }

    /// Reads every whole line, and returns the bytes used.
    fn lines(&mut self, bytes: &[u8], sink: &mut Sink) -> Result<usize> {
        let mut at = usize::from(self.awaiting_line_feed && bytes.first() == Some(&b'\n'));
        self.awaiting_line_feed &= bytes.is_empty();
        while let Some((length, line_end)) = cell::first_line(&bytes[at..]) {
            let is_row = self.row(&bytes[at..at + length], sink)?;
            self.position.line += 1;
            let start = at;
            at += length + line_end;
            self.awaiting_line_feed = at == bytes.len() && bytes[at - 1] == b'\r';
            if is_row
                && self.slicer.is_none()
                && self
                    .template
                    .learn(&bytes[start..at], &self.table, &self.slots)
            {
                at = self
                    .template
                    .follow(bytes, start, at, &mut self.position, sink);
            }
        }
        Ok(at)
    }

    /// Returns whether the line was a row, rather than a remark or a blank.
    fn row(&mut self, line: &[u8], sink: &mut Sink) -> Result<bool> {
        self.table.splitter.split(line)?;
        let cells = &self.table.splitter;
        if cells.cells().all(<[u8]>::is_empty) {
            return Ok(false);
        }
        let change = match self.values() {
            Err(_)
                if is_remark(line)
                    && self
                        .table
                        .splitter
                        .cells()
                        .filter(|cell| cell::is_value(cell))
                        .count()
                        < 2 =>
            {
                return Ok(false);
            }
            other => other?,
        };
        if change.time < self.position.last.time {
            return Err(time_runs_backwards(self.position.last.time, change.time));
        }
        self.position.last = change;
        self.position.rows += 1;
        match &mut self.slicer {
            Some(slicer) => slicer.push(change, &self.volts, sink),
            None => sink.push(change),
        }
        Ok(true)
    }

    fn values(&mut self) -> Result<Change> {
        let Table {
            splitter: cells,
            kinds,
            time_column,
            axis,
        } = &self.table;
        if cells.len() < self.needed || cells.cells().skip(kinds.len()).any(|cell| !cell.is_empty())
        {
            return Err(Error::new(format!(
                "the row has {} cells, and the rows before it have {}",
                cells.len(),
                kinds.len()
            )));
        }
        let time = axis.time(
            time_column.map_or(&[], |column| cells.cell(column)),
            self.position.rows,
        )?;
        let mut change = Change {
            time,
            high: 0,
            unknown: 0,
        };
        self.volts.clear();
        for (column, (&kind, &slot)) in kinds.iter().zip(&self.slots).enumerate() {
            let Some(slot) = slot else { continue };
            let text = cells.cell(column);
            let not = |what: &str| {
                Error::new(format!(
                    "{} in column {} is not {what}",
                    excerpt(text),
                    column + 1
                ))
            };
            let (high, unknown) = match kind {
                ColumnKind::Ignored => continue,
                ColumnKind::Level => {
                    let level = cell::level(text).ok_or_else(|| not("a level (0, 1 or X)"))?;
                    (u64::from(level == Some(true)), u64::from(level.is_none()))
                }
                ColumnKind::Bus { radix, width } => {
                    let all = u64::MAX >> (64 - width);
                    let value = cell::bus(text, radix).filter(|(high, _)| high & !all == 0);
                    value
                        .map(|(high, unknown)| (high, unknown & all))
                        .ok_or_else(|| {
                            not(&format!(
                                "a {width}-bit value; a heading such as `Data[7:0]` sets the width"
                            ))
                        })?
                }
                ColumnKind::Volts { scale } => {
                    self.volts
                        .push(cell::volts(text, scale).ok_or_else(|| not("a voltage"))?);
                    continue;
                }
            };
            change.high |= high << slot.0;
            change.unknown |= unknown << slot.0;
        }
        Ok(change)
    }
}
