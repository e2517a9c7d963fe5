//! Opens a file or a pipe and takes off gzip and UTF-16.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::GzDecoder;

use super::Tape;
use super::window::ReadBuffer;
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

struct Counting(Reader, Progress);

impl Read for Counting {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.advance(count))
    }
}

/// Every member of a gzip file. Zeros after one are passed over, as gzip itself does.
struct Gzip(Option<GzDecoder<BufReader<Reader>>>);

impl Read for Gzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest
                .fill_buf()?
                .iter()
                .take_while(|&&byte| byte == 0)
                .count()
            {
                rest.consume(zeros);
            }
            let has_more = !rest.fill_buf()?.is_empty();
            self.0 = self
                .0
                .take()
                .filter(|_| has_more)
                .map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

pub(crate) struct Input {
    /// For messages.
    pub name: String,
    pub progress: Progress,
    reader: Reader,
    /// A second handle, where the input can seek.
    seekable: Option<File>,
}

pub(super) enum InputContent {
    Text(ReadBuffer),
    Archive(File, Progress),
    Xml(File, Progress),
    Fst(File, Progress),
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

    /// For a pipe that may have to be read more than once.
    pub(crate) fn into_tape(self) -> Result<Tape> {
        Tape::record(&self.name, self.reader, io::sink())
    }

    pub(crate) fn is_pipe(&self) -> bool {
        self.seekable.is_none()
    }

    pub(super) fn unwrap_containers(self) -> Result<InputContent> {
        let mut seekable = self.seekable;
        let (mut magic, mut reader) = peek(Box::new(Counting(self.reader, self.progress.clone())))?;
        if magic.starts_with(&[0x1f, 0x8b]) {
            seekable = None;
            (magic, reader) = peek(Box::new(Gzip(Some(GzDecoder::new(
                BufReader::with_capacity(32 << 10, reader),
            )))))?;
        }
        if magic.is_empty() {
            return Err(Error::new("the file is empty"));
        }
        let seeking = match magic[..] {
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
                Some(InputContent::Archive as fn(File, Progress) -> InputContent)
            }
            _ if magic.starts_with(b"<?xml") || magic.starts_with(b"<settings") => {
                Some(InputContent::Xml as _)
            }
            _ if super::fst::recognises(&magic) => Some(InputContent::Fst as _),
            _ => None,
        };
        if let Some(content) = seeking {
            return Ok(content(
                seekable.map_or_else(|| spool(reader), Ok)?,
                self.progress,
            ));
        }
        if let Some(error) = super::foreign::by_magic(&magic) {
            return Err(error);
        }
        if let Some(encoding) = utf16(&magic) {
            reader = Box::new(
                DecodeReaderBytesBuilder::new()
                    .encoding(Some(encoding))
                    .strip_bom(true)
                    .build(reader),
            );
        } else if magic.starts_with(b"\xef\xbb\xbf") {
            reader.read_exact(&mut [0; 3])?;
        } else if magic.contains(&0) {
            return Err(super::foreign::binary(reader));
        }
        Ok(InputContent::Text(ReadBuffer::new(reader)))
    }
}

/// The first bytes, and a reader that still yields them.
fn peek(mut reader: Reader) -> Result<(Vec<u8>, Reader)> {
    let mut magic = Vec::new();
    reader.by_ref().take(16).read_to_end(&mut magic)?;
    Ok((magic.clone(), Box::new(Cursor::new(magic).chain(reader))))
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

fn utf16(magic: &[u8]) -> Option<&'static Encoding> {
    match magic {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, 1..=0x7f, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, 0, 1..=0x7f, ..] => Some(UTF_16BE),
        _ => None,
    }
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
