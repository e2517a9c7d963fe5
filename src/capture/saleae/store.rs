//! One `digital-N.bin`: chunks of runs, which alternate in level.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::ops::Range;

use crate::Error;
use crate::capture::archive::{Archive, EntryReader};
use crate::capture::edges::{HANDFUL, Track};
use crate::error::Result;
use crate::text::printable;

/// A chunk's runs are held, because in store 1 its opening level comes after them.
const LARGEST_CHUNK: u64 = 16 << 20;
const INDEX_ENTRY_BYTES: u64 = 20;

pub(super) struct Store {
    name: String,
    reader: BufReader<EntryReader>,
    version: u64,
    pub hertz: f64,
    pub kept: Range<u64>,
    chunks_left: u64,
    runs: Vec<u8>,
    taken: usize,
    /// Where the next run starts, and where its chunk ends.
    sample: u64,
    chunk_end: u64,
    /// Of the next run, and of the last.
    level: bool,
    last_level: bool,
    cut_short: bool,
}

fn invalid(cause: impl Into<String>) -> io::Error {
    io::Error::other(cause.into())
}

impl Store {
    pub(super) fn open(archive: &Archive, name: &str) -> Result<Store> {
        let mut store = Store {
            name: printable(name),
            reader: BufReader::with_capacity(32 << 10, archive.stream(name)?),
            version: 0,
            hertz: 0.0,
            kept: 0..u64::MAX,
            chunks_left: 0,
            runs: Vec::new(),
            taken: 0,
            sample: 0,
            chunk_end: 0,
            level: false,
            last_level: false,
            cut_short: false,
        };
        store.heading().map_err(|error| store.located(&error))?;
        Ok(store)
    }

    fn located(&self, error: &io::Error) -> Error {
        let cause = if error.kind() == ErrorKind::UnexpectedEof {
            "it is missing or cut short".into()
        } else {
            error.to_string()
        };
        Error::new(format!(
            "`{}`, at sample {}: {cause}",
            self.name, self.sample
        ))
    }

    fn number(&mut self, bytes: usize) -> io::Result<u64> {
        let mut word = [0; 8];
        self.reader.read_exact(&mut word[..bytes])?;
        Ok(u64::from_le_bytes(word))
    }

    fn optional(&mut self) -> io::Result<Option<u64>> {
        (self.number(1)? == 1).then(|| self.number(8)).transpose()
    }

    fn skip(&mut self, bytes: u64) -> io::Result<()> {
        let skipped = io::copy(&mut self.reader.by_ref().take(bytes), &mut io::sink())?;
        if skipped == bytes {
            Ok(())
        } else {
            Err(ErrorKind::UnexpectedEof.into())
        }
    }

    fn heading(&mut self) -> io::Result<()> {
        if self.number(8)?.to_le_bytes() != *b"<SALEAE>" {
            return Err(invalid("it does not start with <SALEAE>"));
        }
        self.version = self.number(4)?;
        if !(1..=3).contains(&self.version) {
            return Err(invalid(format!(
                "this is store version {}, and lcdscope reads 1 to 3; use File, Export Raw Data, as CSV",
                self.version
            )));
        }
        self.skip(5)?;
        self.hertz = f64::from_bits(self.number(8)?);
        self.skip(16)?;
        let (first, last) = (self.optional()?, self.optional()?);
        self.chunks_left = self.number(8)?;
        if self.chunks_left > 0 {
            self.chunk(true)?;
        }
        self.kept = first.unwrap_or(0).max(self.sample)
            ..last.map_or(u64::MAX, |last| last.saturating_add(1));
        Ok(())
    }

    fn chunk(&mut self, is_first: bool) -> io::Result<()> {
        let (start, end) = (self.number(8)?, self.number(8)?);
        if !is_first && (start != self.chunk_end || self.sample != self.chunk_end) || end < start {
            return Err(invalid(
                "a chunk does not start where the runs before it end",
            ));
        }
        if self.version == 1 {
            self.skip(24)?;
        } else {
            self.level = self.number(2)? != 0;
        }
        let bytes = self.number(8)?;
        if bytes > LARGEST_CHUNK {
            return Err(invalid(format!(
                "a chunk is larger than the limit of {LARGEST_CHUNK} bytes"
            )));
        }
        self.runs.resize(bytes as usize, 0);
        self.reader.read_exact(&mut self.runs)?;
        if self.version == 1 {
            let entries = self
                .number(8)?
                .checked_sub(1)
                .ok_or_else(|| invalid("a chunk has no index"))?;
            self.skip(16)?;
            self.level = self.number(4)? != 0;
            self.skip(entries.saturating_mul(INDEX_ENTRY_BYTES))?;
        }
        (self.sample, self.chunk_end, self.taken, self.chunks_left) =
            (start, end, 0, self.chunks_left - 1);
        Ok(())
    }

    /// The first byte has six bits and later ones seven, high bits first, each with a flag above them.
    #[inline]
    fn run(&mut self) -> Option<u64> {
        let first = *self.runs.get(self.taken)?;
        let (mut value, mut goes_on) = (u64::from(first & 0x3f), first & 0x40 != 0);
        self.taken += 1;
        while goes_on {
            let byte = *self.runs.get(self.taken)?;
            (value, goes_on) = (
                value.checked_mul(128)? | u64::from(byte & 0x7f),
                byte & 0x80 != 0,
            );
            self.taken += 1;
        }
        value.checked_add(1)
    }

    fn fill(&mut self, edges: &mut Vec<u64>) -> io::Result<()> {
        while edges.len() < HANDFUL {
            if self.taken < self.runs.len() {
                let end = self
                    .run()
                    .and_then(|length| self.sample.checked_add(length))
                    .filter(|&end| end <= self.chunk_end);
                if self.level != std::mem::replace(&mut self.last_level, self.level) {
                    edges.push(self.sample);
                }
                (self.sample, self.level) = (
                    end.ok_or_else(|| invalid("a run goes beyond its chunk"))?,
                    !self.level,
                );
            } else if self.chunks_left > 0 {
                self.chunk(false)?;
            } else {
                // The checksum is judged at the end of the entry.
                return self.reader.fill_buf().map(drop);
            }
        }
        Ok(())
    }
}

impl Track for Store {
    fn more(&mut self, edges: &mut Vec<u64>) -> Result<()> {
        match self.fill(edges) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                (self.cut_short, self.chunks_left, self.taken) = (true, 0, usize::MAX);
                Ok(())
            }
            outcome => outcome.map_err(|error| self.located(&error)),
        }
    }

    fn end(&self) -> (u64, bool) {
        (self.sample, self.cut_short)
    }
}
