//! One screen as a PNG.

use std::io::{self, Write};

use super::picture::{Picture, colour_table};
use crate::module::Glass;
use crate::screen::Screen;

pub(crate) fn write(out: impl Write, screen: &Screen, glass: &Glass) -> io::Result<()> {
    let picture = Picture::of(screen, glass, true, 0);
    let mut encoder = png::Encoder::new(out, picture.width as u32, picture.height as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(colour_table(glass));
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&picture.indices)?;
    Ok(writer.finish()?)
}
