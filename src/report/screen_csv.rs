//! Screens as CSV: the time, and then a column for each region.

use std::io::{self, Write};

use super::decode_csv::to_io;
use crate::screen::{NamedRegion, Screen};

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

pub(crate) fn header(
    out: &mut impl Write,
    regions: &[NamedRegion],
    has_wall_time: bool,
) -> io::Result<()> {
    let times = ["time_ns"]
        .into_iter()
        .chain(has_wall_time.then_some("wall_time"));
    record(
        out,
        times
            .chain(regions.iter().map(|region| region.name.as_str()))
            .map(inert),
    )
}

pub(crate) fn write(
    out: &mut impl Write,
    screen: &Screen,
    regions: &[NamedRegion],
    wall_time: Option<String>,
) -> io::Result<()> {
    let times = [screen.time.as_nanos().to_string()]
        .into_iter()
        .chain(wall_time);
    record(
        out,
        times.chain(regions.iter().map(|region| inert(&region.text(screen)))),
    )
}
