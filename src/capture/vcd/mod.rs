//! Value change dumps, from analyzers and from simulators.

mod body;
mod header;
mod skim;
mod stamps;

use super::window::ReadBuffer;
use super::{Capture, FormatHints};
use crate::error::Result;

/// A VCD opens with a `$` keyword, perhaps after a stray line from sigrok.
pub(super) fn recognises(window: &mut ReadBuffer) -> Result<bool> {
    loop {
        let lines = window
            .bytes()
            .split_inclusive(|&byte| byte == b'\n' || byte == b'\r');
        let mut lines = lines
            .map(<[u8]>::trim_ascii_start)
            .filter(|line| !line.is_empty() && !line.starts_with(b"META "));
        match lines.next() {
            Some(line) if window.ended || !b"META ".starts_with(line) => return Ok(line[0] == b'$'),
            None if window.ended => return Ok(false),
            _ => window.fill()?,
        }
    }
}

pub(super) fn open(mut window: ReadBuffer, hints: FormatHints) -> Result<Capture> {
    let (header, declarations) = header::parse(&mut window, hints)?;
    Ok(Capture {
        header,
        body: Box::new(body::VcdBody {
            window,
            declarations,
        }),
    })
}
