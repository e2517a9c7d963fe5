//! The zip round a session or a project. Its entries are read side by side, and survive a missing directory.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::sync::Arc;

use crc32fast::Hasher;
use flate2::read::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive};

use crate::Error;
use crate::capture::input::{Reader, Section};
use crate::capture::{Progress, limit};
use crate::error::Result;
use crate::text::printable;

#[derive(Clone)]
struct ArchiveEntry {
    name: String,
    start: u64,
    length: u64,
    deflated: bool,
    is_empty: bool,
    /// Unknown for an entry that was cut.
    checksum: Option<u32>,
}

pub(super) struct Archive {
    file: Arc<File>,
    progress: Progress,
    entries: Vec<ArchiveEntry>,
    pub cut_short: bool,
}

fn too_many_entries() -> Error {
    Error::new(format!(
        "the archive has more entries than the limit of {}",
        limit::ARCHIVE_ENTRIES
    ))
}

impl Archive {
    pub(super) fn open(file: File, progress: Progress) -> Result<Archive> {
        // Walking the entries first bounds what the directory reader can be made to allocate.
        let walked = walk(&file)?;
        let (entries, cut_short) = match ZipArchive::new(io::BufReader::new(&file)) {
            Ok(zip) => (directory(zip)?, false),
            Err(_) => (walked, true),
        };
        Ok(Archive {
            file: Arc::new(file),
            progress,
            entries,
            cut_short,
        })
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.entries.iter().any(|entry| entry.name == name)
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|entry| entry.name.as_str())
    }

    /// The entry `name`, or its chunks `name-1`, `name-2`, … as one stream.
    pub(super) fn stream(&self, name: &str) -> Result<EntryReader> {
        match self.entries.iter().find(|entry| entry.name == name) {
            Some(entry) => Ok(self.joined(vec![entry.clone()])),
            None => self.numbered(&format!("{name}-"), 1),
        }
    }

    /// The entries named by `prefix` and a number from `first` up, as one stream.
    pub(super) fn numbered(&self, prefix: &str, first: usize) -> Result<EntryReader> {
        let numbered = |entry: &ArchiveEntry| {
            Some((
                entry.name.strip_prefix(prefix)?.parse().ok()?,
                entry.clone(),
            ))
        };
        let mut chunks: Vec<(usize, ArchiveEntry)> =
            self.entries.iter().filter_map(numbered).collect();
        chunks.sort_by_key(|(number, _)| *number);
        if let Some((expected, _)) = (first..)
            .zip(&chunks)
            .find(|(expected, (number, _))| expected != number)
        {
            return Err(Error::new(format!(
                "the archive's entry `{}{expected}` is missing or doubled",
                printable(prefix)
            )));
        }
        Ok(self.joined(chunks.into_iter().rev().map(|(_, entry)| entry).collect()))
    }

    fn joined(&self, waiting: Vec<ArchiveEntry>) -> EntryReader {
        EntryReader {
            file: self.file.clone(),
            progress: self.progress.clone(),
            waiting,
            current: None,
        }
    }

    /// A whole entry, of at most `most` bytes.
    pub(super) fn small(&self, name: &str, most: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.stream(name)?.take(most + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > most {
            return Err(Error::new(format!(
                "the {name} entry is larger than the limit of {most} bytes"
            )));
        }
        Ok(bytes)
    }

    /// The `key = value` lines of an entry, for its first device.
    pub(super) fn settings(&self, name: &str) -> Result<BTreeMap<String, String>> {
        let bytes = self.small(name, limit::METADATA_BYTES)?;
        let text = crate::text::decode(&bytes);
        let pairs = text
            .lines()
            .take_while(|line| line.trim() != "[device 2]")
            .filter_map(|line| line.split_once('='));
        Ok(pairs
            .map(|(key, value)| (key.trim().to_lowercase(), value.trim().replace("\\s", " ")))
            .collect())
    }
}

fn directory(mut zip: ZipArchive<impl Read + Seek>) -> Result<Vec<ArchiveEntry>> {
    if zip.len() > limit::ARCHIVE_ENTRIES {
        return Err(too_many_entries());
    }
    let count = zip.len();
    let entry = |index| {
        let entry = zip.by_index_raw(index).map_err(|_| {
            Error::new(format!(
                "the header of the archive's entry {} is damaged",
                index + 1
            ))
        })?;
        let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
        let deflated = entry.compression() == CompressionMethod::DEFLATE;
        if entry.encrypted() || !deflated && entry.compression() != CompressionMethod::STORE {
            return Err(Error::new(format!(
                "the archive's entry `{}` is encrypted, or neither stored nor deflated",
                printable(&name)
            )));
        }
        Ok(ArchiveEntry {
            name,
            start: entry.data_start().unwrap_or(0),
            length: entry.compressed_size(),
            deflated,
            checksum: Some(entry.crc32()),
            is_empty: entry.size() == 0,
        })
    };
    (0..count).map(entry).collect()
}

/// Finds entries by their own headers, which is all that an archive cut short has.
fn walk(mut file: &File) -> Result<Vec<ArchiveEntry>> {
    let size = file.seek(SeekFrom::End(0))?;
    let (mut entries, mut at, mut name_bytes) = (Vec::new(), 0, 0);
    let mut header = [0; 30];
    while file
        .seek(SeekFrom::Start(at))
        .and_then(|_| file.read_exact(&mut header))
        .is_ok()
        && header.starts_with(b"PK\x03\x04")
    {
        let field = |from: usize, bytes: usize| {
            header[from..from + bytes]
                .iter()
                .rev()
                .fold(0, |value, &byte| value << 8 | u64::from(byte))
        };
        let mut name = Vec::new();
        name_bytes += file.take(field(26, 2)).read_to_end(&mut name)?;
        if entries.len() == limit::ARCHIVE_ENTRIES || name_bytes > limit::NAME_BYTES {
            return Err(too_many_entries());
        }
        let start = at + 30 + field(26, 2) + field(28, 2);
        let size_follows_data = field(6, 2) & 8 != 0;
        let whole = !size_follows_data && start + field(18, 4) <= size;
        let length = if whole {
            field(18, 4)
        } else {
            size.saturating_sub(start)
        };
        let checksum = whole.then_some(field(14, 4) as u32);
        entries.push(ArchiveEntry {
            name: String::from_utf8_lossy(&name).into_owned(),
            start,
            length,
            deflated: field(8, 2) == 8,
            is_empty: whole && field(22, 4) == 0,
            checksum,
        });
        at = start + length;
    }
    Ok(entries)
}

pub(super) struct EntryReader {
    file: Arc<File>,
    progress: Progress,
    /// Last first.
    waiting: Vec<ArchiveEntry>,
    current: Option<(ArchiveEntry, Reader, Hasher)>,
}

impl EntryReader {
    /// How many have yet to be read.
    pub(super) fn entries(&self) -> usize {
        self.waiting.len()
    }

    /// The name of an entry that holds nothing, among several.
    pub(super) fn empty_entry(&self) -> Option<String> {
        let empty = self.waiting.iter().skip(1).rfind(|entry| entry.is_empty)?;
        Some(printable(&empty.name))
    }

    /// Fills `buffer` unless the stream ends first.
    pub(super) fn fill(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            match self.read(&mut buffer[filled..])? {
                0 => break,
                count => filled += count,
            }
        }
        Ok(filled)
    }
}

impl Read for EntryReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some((entry, reader, crc)) = &mut self.current {
                let damaged = |cause: &dyn std::fmt::Display| {
                    io::Error::other(format!(
                        "the archive's entry `{}` is damaged: {cause}",
                        printable(&entry.name)
                    ))
                };
                match reader.read(buffer) {
                    Ok(0)
                        if entry
                            .checksum
                            .is_some_and(|checksum| checksum != crc.clone().finalize()) =>
                    {
                        return Err(damaged(&"its checksum is wrong"));
                    }
                    Ok(0) => {}
                    Ok(count) => {
                        crc.update(&buffer[..count]);
                        return Ok(count);
                    }
                    Err(error)
                        if error.kind() == ErrorKind::UnexpectedEof && entry.checksum.is_none() => {
                    }
                    Err(error) => return Err(damaged(&error)),
                }
            }
            let Some(entry) = self.waiting.pop() else {
                self.current = None;
                return Ok(0);
            };
            let section = Section {
                file: self.file.clone(),
                position: entry.start,
                progress: self.progress.clone(),
            }
            .take(entry.length);
            let reader: Reader = if entry.deflated {
                Box::new(DeflateDecoder::new(section))
            } else {
                Box::new(section)
            };
            self.current = Some((entry, reader, Hasher::new()));
        }
    }
}
