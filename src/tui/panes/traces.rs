//! Bus lines drawn along a stretch of time.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use crate::Time;
use crate::controller::Byte;
use crate::line::{BusChange, LOWER_DATA, Levels, Line, LineSet};
use crate::link::annotation::Annotation;
use crate::report::time_axis;
use crate::tui::waveform_view::Axis;

/// In one row, a high level is filled: two thin lines are too hard to tell apart.
pub(super) const HIGH: char = '▆';
pub(super) const LOW: char = '▁';

/// What happens in one column.
#[derive(Clone, Copy)]
pub(super) struct Slice {
    /// `None` beyond the changes at hand.
    levels: Option<Levels>,
    moved: LineSet,
    moved_again: LineSet,
}

pub(super) fn slices(changes: &[BusChange], known_until: Time, axis: Axis) -> Vec<Slice> {
    let (earlier, mut ahead) =
        changes.split_at(changes.partition_point(|change| change.time < axis.start));
    let mut levels = earlier.last().map(|change| change.levels);
    let slice = |column: i64| {
        let (mut moved, mut moved_again) = (LineSet::NONE, LineSet::NONE);
        while let Some((change, rest)) = ahead
            .split_first()
            .filter(|(change, _)| axis.column(change.time) <= column)
        {
            let differences = levels
                .replace(change.levels)
                .map_or(LineSet::NONE, |before| before.differences(change.levels));
            (moved_again, moved, ahead) =
                (moved_again | moved & differences, moved | differences, rest);
        }
        Slice {
            levels: levels.filter(|_| column <= axis.column(known_until)),
            moved,
            moved_again,
        }
    };
    (0..i64::from(axis.columns)).map(slice).collect()
}

pub(super) fn starts_high(slices: &[Slice], line: Line) -> bool {
    slices
        .iter()
        .find_map(|slice| slice.levels)
        .is_some_and(|levels| levels.is_high(line))
}

/// Drawn in one row or two.
pub(super) fn line(buffer: &mut Buffer, area: Rect, slices: &[Slice], line: Line, style: Style) {
    for (slice, x) in slices.iter().zip(area.left()..area.right()) {
        let Some(levels) = slice.levels else { continue };
        let [upper, lower, only] = match (levels.of(line), slice.moved.contains(line)) {
            _ if slice.moved_again.contains(line) => ['╥', '╨', '║'],
            (None, _) => ['░', '░', '░'],
            (Some(true), true) => ['┌', '┘', HIGH],
            (Some(false), true) => ['┐', '└', LOW],
            (Some(true), false) => ['─', ' ', HIGH],
            (Some(false), false) => [' ', '─', LOW],
        };
        for (symbol, y) in if area.height > 1 {
            [upper, lower]
        } else {
            [only, ' ']
        }
        .into_iter()
        .zip(area.top()..area.bottom())
        {
            buffer[(x, y)].set_char(symbol).set_style(style);
        }
    }
}

/// The data lines as a value, written wherever it stands long enough.
pub(super) fn bus(
    buffer: &mut Buffer,
    area: Rect,
    slices: &[Slice],
    probed: LineSet,
    style: Style,
) {
    let mut x = area.x;
    for run in slices.chunk_by(|before, next| {
        !next.moved.intersects(probed) && before.levels.is_some() == next.levels.is_some()
    }) {
        if let Some(levels) = run[0].levels {
            let digits = Byte {
                value: levels.high.byte(),
                unknown: levels.unknown.byte(),
            }
            .to_string();
            let value = format!(
                " {} ",
                if !probed.intersects(LOWER_DATA) {
                    &digits[..1]
                } else {
                    &digits
                }
            );
            let (edge, room) = if run[0].moved.intersects(probed) {
                ("╳", run.len() - 1)
            } else {
                ("", run.len())
            };
            let label = [value.as_str(), value.trim(), ""]
                .into_iter()
                .find(|label| label.len() <= room)
                .unwrap_or_default();
            buffer.set_string(x, area.y, format!("{edge}{label:═^room$}"), style);
        }
        x += run.len() as u16;
    }
}

/// The bytes of a serial link, each under its clocks, with the starts and stops between them.
pub(super) fn annotations(
    buffer: &mut Buffer,
    row: Rect,
    annotations: &[Annotation],
    axis: Axis,
    style: Style,
) {
    let in_view = annotations
        .iter()
        .filter(|annotation| axis.start <= annotation.to && annotation.from < axis.end());
    let (instants, spans): (Vec<&Annotation>, Vec<&Annotation>) =
        in_view.partition(|annotation| annotation.from == annotation.to);
    for annotation in spans {
        let [first, last] = [annotation.from, annotation.to]
            .map(|time| axis.column(time).clamp(0, i64::from(axis.columns) - 1) as u16);
        let (width, texts) = (usize::from(last - first) + 1, annotation.label.texts());
        let text = match texts.iter().find(|text| text.len() + 2 <= width) {
            Some(text) => {
                let [opening, closing] = [(annotation.from, '├'), (annotation.to, '┤')]
                    .map(|(time, end)| axis.column_in_view(time).map_or('─', |_| end));
                let padded = if text.len() + 4 <= width {
                    format!(" {text} ")
                } else {
                    text.clone()
                };
                format!("{opening}{padded:─^0$}{closing}", width - 2)
            }
            None => format!(
                "{:·^width$}",
                texts
                    .last()
                    .filter(|text| text.len() <= width)
                    .map_or("", String::as_str)
            ),
        };
        buffer.set_string(row.x + first, row.y, text, style);
    }
    for annotation in instants {
        if let Some(column) = axis.column_in_view(annotation.to) {
            buffer.set_stringn(
                row.x + column,
                row.y,
                annotation.label.texts().concat(),
                1,
                style.bold(),
            );
        }
    }
}

pub(super) fn time_axis(buffer: &mut Buffer, row: Rect, axis: Axis, style: Style) {
    for (time, label) in time_axis::ticks(axis.start, axis.end(), axis.columns.into()) {
        if let Some(column) = axis.column_in_view(time) {
            let fits = usize::from(column) + label.len() < usize::from(axis.columns);
            buffer.set_string(
                row.x + column,
                row.y,
                format!("╵{}", if fits { &label } else { "" }),
                style,
            );
        }
    }
}
