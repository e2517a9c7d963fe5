//! Takes off gzip and UTF-16, recognizes a file's format from its first bytes, and hands it to that format's reader.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::GzDecoder;

use super::input::{Input, Progress, Reader, spool};
use super::window::ReadBuffer;
use super::{
    Capture, FormatHints, archive, csv, dsview, foreign, fst, kingst, saleae, session, vcd,
};
use crate::Error;
use crate::error::Result;

pub(super) enum InputContent {
    Text(ReadBuffer),
    Archive(File, Progress),
    Xml(File, Progress),
    Fst(File, Progress),
}

impl Input {
    fn unwrap_containers(self) -> Result<InputContent> {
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

impl Capture {
    /// Reads the header. The format is recognized from the content, not from the file's name.
    pub(crate) fn open(input: Input, hints: FormatHints) -> Result<Capture> {
        match input.unwrap_containers()? {
            InputContent::Archive(file, progress) => {
                match archive::Archive::open(file, progress)? {
                    archive if archive.has("metadata") => session::open(archive, hints),
                    archive if archive.has("meta.json") => saleae::open(&archive, hints),
                    archive if archive.has("header") => dsview::open(&archive, hints),
                    archive => Err(foreign::archive(&archive)),
                }
            }
            InputContent::Xml(file, progress) => kingst::open(file, &progress, hints),
            InputContent::Fst(file, progress) => fst::open(file, progress),
            InputContent::Text(mut window) => {
                if vcd::recognises(&mut window)? {
                    vcd::open(window, hints)
                } else {
                    csv::open(window, hints)
                }
            }
        }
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

/// The first bytes, and a reader that still yields them.
fn peek(mut reader: Reader) -> Result<(Vec<u8>, Reader)> {
    let mut magic = Vec::new();
    reader.by_ref().take(16).read_to_end(&mut magic)?;
    Ok((magic.clone(), Box::new(Cursor::new(magic).chain(reader))))
}

fn utf16(magic: &[u8]) -> Option<&'static Encoding> {
    match magic {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, 1..=0x7f, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, 0, 1..=0x7f, ..] => Some(UTF_16BE),
        _ => None,
    }
}
