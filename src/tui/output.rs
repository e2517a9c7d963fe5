//! Carries out what the user asks to have outside the browser. No existing file is replaced.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crossterm::clipboard::CopyToClipboard;

use crate::analysis::excerpt::Excerpt;
use crate::capture::Origin;
use crate::error::Result;
use crate::finding::Window;
use crate::module::Glass;
use crate::output_file::{draft_beside, has_extension};
use crate::report::{png, vcd};
use crate::{Error, Options, Screen};

pub(super) enum Request {
    Copy(String),
    Save(PathBuf, Saved),
}

pub(super) enum Saved {
    Picture(Box<Screen>, Glass),
    Excerpt(Window),
}

/// With the escape sequence OSC 52, which also works over SSH.
pub(super) fn copy(text: &str) -> io::Result<()> {
    crossterm::execute!(io::stdout(), CopyToClipboard::to_clipboard_from(text))
}

/// The file gets its name only once it is whole.
fn save_new(
    path: &Path,
    extension: &str,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<String> {
    let attempt = || {
        if !has_extension(path, extension) {
            return Err(Error::new(format!("the name must end in .{extension}")));
        }
        let draft = draft_beside(path)?;
        let mut out = BufWriter::new(draft.as_file());
        write(&mut out).and_then(|()| out.flush())?;
        drop(out);
        draft
            .persist_noclobber(path)
            .map_err(|failure| match failure.error.kind() {
                io::ErrorKind::AlreadyExists => {
                    Error::new("this file exists, and is not overwritten; give another name")
                }
                _ => failure.error.into(),
            })
    };
    attempt()
        .map(|_| format!("Saved {}.", path.display()))
        .map_err(|error| error.in_file(path.display()))
}

impl Saved {
    /// Returns what to tell the user.
    pub(super) fn save(self, path: &Path, origin: &Origin, options: Options) -> Result<String> {
        match self {
            Saved::Picture(screen, glass) => {
                save_new(path, "png", |out| png::write(out, &screen, &glass))
            }
            Saved::Excerpt(window) => {
                let excerpt = Excerpt::of(
                    origin.open_so_far()?,
                    &Options {
                        window,
                        live: false,
                        ..options
                    },
                )?;
                save_new(path, "vcd", |out| vcd::write(out, &excerpt))
            }
        }
    }
}
