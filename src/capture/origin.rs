//! A capture that can be read more than once.

use std::path::{Path, PathBuf};

use super::{Input, Tape};
use crate::error::Result;

#[derive(Clone)]
pub(crate) enum Origin {
    File(PathBuf),
    Pipe(Tape),
}

impl Origin {
    pub(crate) fn of(path: &Path) -> Result<Origin> {
        let input = Input::open(path)?;
        Ok(if input.is_pipe() {
            Origin::Pipe(Tape::record(&input.name, input.reader, std::io::sink())?)
        } else {
            Origin::File(path.to_owned())
        })
    }

    /// From its start. A pipe is followed to its end.
    pub(crate) fn open(&self) -> Result<Input> {
        match self {
            Origin::File(path) => Input::open(path),
            Origin::Pipe(tape) => Ok(tape.play()),
        }
    }

    /// As `open`, but it never waits for a pipe.
    pub(crate) fn open_so_far(&self) -> Result<Input> {
        match self {
            Origin::File(path) => Input::open(path),
            Origin::Pipe(tape) => Ok(tape.play_so_far()),
        }
    }
}
