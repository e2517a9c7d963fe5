//! A file or a pipe to read a capture from.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::Error;
use crate::error::Result;

pub(super) type Reader = Box<dyn Read + Send>;

/// How much of the input has been read; shared with whoever draws a progress bar.
#[derive(Clone, Debug, Default)]
pub(crate) struct Progress {
    read: Arc<AtomicU64>,
    /// Unknown for a pipe.
    pub total: Option<u64>,
}

impl Progress {
    pub(crate) fn bytes(&self) -> u64 {
        self.read.load(Ordering::Relaxed)
    }

    pub(super) fn advance(&self, bytes: usize) {
        self.read.fetch_add(bytes as u64, Ordering::Relaxed);
    }
}

pub(crate) struct Input {
    /// For messages.
    pub name: String,
    pub progress: Progress,
    pub(super) reader: Reader,
    /// A second handle, where the input can seek.
    pub(super) seekable: Option<File>,
}

impl Input {
    /// `-` is standard input.
    pub(crate) fn open(path: &Path) -> Result<Input> {
        let name = Input::name_of(path);
        if path == Path::new("-") {
            return Ok(Input::from_reader(&name, io::stdin()));
        }
        let open = || {
            let file = File::open(path)?;
            let metadata = file.metadata()?;
            let seekable = metadata.is_file().then(|| file.try_clone()).transpose()?;
            let progress = Progress {
                total: metadata.is_file().then_some(metadata.len()),
                ..Progress::default()
            };
            io::Result::Ok(Input {
                name: name.clone(),
                progress,
                reader: Box::new(file),
                seekable,
            })
        };
        open().map_err(|error| Error::from(error).in_file(&name))
    }

    pub(crate) fn name_of(path: &Path) -> String {
        if path == Path::new("-") {
            "standard input".to_owned()
        } else {
            crate::text::printable(&path.display().to_string())
        }
    }

    pub(crate) fn from_reader(name: &str, reader: impl Read + Send + 'static) -> Input {
        Input {
            name: name.to_owned(),
            progress: Progress::default(),
            reader: Box::new(reader),
            seekable: None,
        }
    }

    pub(crate) fn is_pipe(&self) -> bool {
        self.seekable.is_none()
    }
}

/// A format that is not read from start to end goes from a pipe through a nameless temporary file.
pub(super) fn spool(mut reader: impl Read) -> Result<File> {
    let mut file = tempfile::tempfile().map_err(Error::of_temporary_file)?;
    match io::copy(&mut reader, &mut file) {
        Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => return Err(error.into()),
        _ => file.rewind()?,
    }
    Ok(file)
}

/// A range of the file with a position of its own.
pub(super) struct Section {
    pub file: Arc<File>,
    pub position: u64,
    pub progress: Progress,
}

impl Read for Section {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.seek(SeekFrom::Start(self.position))?;
        let count = self.file.read(buffer)?;
        self.position += count as u64;
        self.progress.advance(count);
        Ok(count)
    }
}
