//! One screen as a plain PBM, with one pixel for each dot.

use std::io::{self, Write};

use crate::screen::{Dot, Raster, Screen};

/// The format has only two values, so an unknown dot is written as clear.
pub(crate) fn write(mut out: impl Write, screen: &Screen) -> io::Result<()> {
    let raster = Raster::of(screen, true);
    writeln!(out, "P1\n{} {}", raster.width, raster.height)?;
    (0..raster.height).try_for_each(|y| {
        let row = (0..raster.width).map(|x| {
            if raster.get(x, y) == Dot::Dark {
                '1'
            } else {
                '0'
            }
        });
        writeln!(out, "{}", row.collect::<String>())
    })
}
