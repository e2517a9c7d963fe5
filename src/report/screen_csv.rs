//! Screens as CSV: the time, and then a column for each row.

use std::io::{self, Write};

use super::decode_csv::to_io;
use crate::screen::{Region, Screen};

/// A spreadsheet takes text that opens with one of these for a formula. A plain number stays one, to be plotted.
fn inert(text: &str) -> String {
    let is_a_number =
        text.parse::<f64>().is_ok() && text.bytes().all(|byte| b"+-.0123456789".contains(&byte));
    let mark = if text.starts_with(['=', '+', '-', '@']) && !is_a_number {
        "'"
    } else {
        ""
    };
    format!("{mark}{text}")
}

fn record(out: &mut impl Write, cells: impl Iterator<Item = String>) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(cells).map_err(to_io)?;
    out.write_all(&writer.into_inner().map_err(|error| error.into_error())?)
}

pub(crate) fn header(out: &mut impl Write, region: &Region) -> io::Result<()> {
    record(
        out,
        ["time_ns".to_owned()]
            .into_iter()
            .chain(region.rows.clone().map(|row| format!("row{}", row + 1))),
    )
}

/// A display that is off shows nothing.
pub(crate) fn write(out: &mut impl Write, screen: &Screen, region: &Region) -> io::Result<()> {
    let rows = region
        .rows
        .clone()
        .map(|row| inert(screen.text_in(row, region).trim()));
    record(
        out,
        [screen.time.as_nanos().to_string()].into_iter().chain(rows),
    )
}
