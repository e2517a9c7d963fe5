//! CSV exports of analyzers and oscilloscopes, and the same after a spreadsheet has saved them.

mod axis;
mod cell;
mod columns;
mod layout;
mod rows;
mod table;
mod template;

use self::columns::{ColumnKind, FirstRows};
use self::layout::{CsvLayout, Heading, TextLine};
use super::window::ReadBuffer;
use super::{Capture, Format, FormatHints, Header};
use crate::Error;
use crate::error::Result;

/// How much of the file is looked at to find its layout.
const LOOK_AHEAD_BYTES: usize = 256 << 10;

fn lines(bytes: &[u8], ended: bool) -> Vec<TextLine<'_>> {
    let (mut lines, mut offset) = (Vec::new(), 0);
    while let Some((length, line_end)) = cell::first_line(&bytes[offset..]) {
        lines.push(TextLine {
            offset,
            text: &bytes[offset..offset + length],
        });
        offset += length + line_end;
        // The same bytes are judged however the reads fell.
        if offset > LOOK_AHEAD_BYTES {
            return lines;
        }
    }
    if ended && offset < bytes.len() && lines.len() < 8 {
        lines.push(TextLine {
            offset,
            text: &bytes[offset..],
        });
    }
    lines
}

/// Their times show the sample rate, so even a live source must send this many rows first.
const FIRST_ROWS: usize = 64;

pub(super) fn open(mut window: ReadBuffer, hints: FormatHints) -> Result<Capture> {
    loop {
        let bytes = window.bytes();
        let enough = window.ended
            || bytes
                .get(LOOK_AHEAD_BYTES..)
                .and_then(cell::first_line)
                .is_some();
        if enough || hints.live {
            let lines = lines(bytes, window.ended);
            match layout::find(&lines)? {
                Some(layout) if enough || lines.len() > layout.first_row + FIRST_ROWS => {
                    let (offset, first_line) =
                        (lines[layout.first_row].offset, layout.first_row as u64 + 1);
                    let (header, table) = describe(layout, &lines, hints)?;
                    window.consume(offset);
                    return Ok(Capture {
                        header,
                        body: Box::new(rows::CsvBody {
                            window,
                            table,
                            first_line,
                        }),
                    });
                }
                None if enough => return Err(no_table(&lines)),
                _ => {}
            }
        }
        let line = memchr::memchr_iter(b'\n', bytes).count() as u64 + 1;
        window.fill().map_err(|error| error.at_line(line))?;
    }
}

fn is_decoder_table(lines: &[TextLine]) -> bool {
    let marks = [
        "analyzer name",
        "decoded protocol",
        "packet id",
        "start_time",
    ];
    lines.iter().take(8).any(|line| {
        marks
            .iter()
            .any(|mark| crate::text::decode(line.text).to_lowercase().contains(mark))
    })
}

fn no_table(lines: &[TextLine]) -> Error {
    Error::new(if is_decoder_table(lines) {
        "this is a protocol decoder's table, which holds no signal levels; export the raw digital channels instead (Saleae Logic: Export Raw Data)"
    } else {
        "there are no rows of signal levels; expected a VCD, a CSV export with a column for each channel, or an analyzer's own file"
    })
}

fn describe(
    layout: CsvLayout,
    lines: &[TextLine],
    hints: FormatHints,
) -> Result<(Header, table::Table)> {
    let CsvLayout {
        mut splitter,
        mut headings,
        preamble,
        first_row,
    } = layout;
    if is_decoder_table(&lines[..first_row]) {
        return Err(no_table(lines));
    }
    let sample = FirstRows::take(&lines[first_row..], &mut splitter);
    let timing = axis::find(&headings, &preamble, &sample, hints)?;
    headings.resize(sample.width(), Heading::default());

    let kind = |(column, heading): (usize, &Heading)| {
        let is_signal =
            timing.column != Some(column) && !(preamble.by_sigrok && heading.name == "Trigger");
        if is_signal {
            columns::kind(heading, sample.column(column))
        } else {
            ColumnKind::Ignored
        }
    };
    let kinds: Vec<ColumnKind> = headings.iter().enumerate().map(kind).collect();

    // sigrok heads its columns with their units, and names them only in a comment.
    let is_nameless = |heading: &Heading| {
        heading.name.is_empty()
            || heading.name.eq_ignore_ascii_case("logic")
            || heading.name.eq_ignore_ascii_case("V DC")
    };
    let signals: Vec<usize> = (0..kinds.len())
        .filter(|&column| kinds[column] != ColumnKind::Ignored)
        .collect();
    let nameless = signals
        .iter()
        .filter(|&&column| is_nameless(&headings[column]))
        .count();
    let mut listed = preamble
        .channel_names
        .iter()
        .filter(|_| preamble.channel_names.len() == nameless);
    let mut channel = |&column: &usize| {
        let heading = &headings[column];
        let name = if is_nameless(heading) {
            listed
                .next()
                .cloned()
                .unwrap_or_else(|| format!("column{}", column + 1))
        } else {
            heading.name.clone()
        };
        columns::channel(&name, kinds[column], column)
    };
    let channels = signals.iter().filter_map(&mut channel).collect();
    let first_times = timing
        .column
        .into_iter()
        .flat_map(|column| sample.column(column).zip(0..FIRST_ROWS as u64))
        .filter_map(|(cell, row)| timing.axis.time(cell, row).ok())
        .collect();
    let header = Header {
        format: Format::Csv,
        channels,
        timebase: timing.timebase,
        first_times,
        notices: timing.notice.into_iter().map(str::to_owned).collect(),
        may_be_shifted: false,
    };
    Ok((
        header,
        table::Table {
            splitter,
            kinds,
            time_column: timing.column,
            axis: timing.axis,
        },
    ))
}
