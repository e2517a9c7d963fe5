//! A walk over the blocks of an FST file. It bounds the sizes that the crate would allocate on
//! trust, and finds where dumping was off, which the crate does not tell.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use crate::capture::limit;

const HEADER: u8 = 0;
const CHANGES: [u8; 3] = [1, 5, 8];
const BLACKOUT: u8 = 2;
const GEOMETRY: u8 = 3;
const HIERARCHY: [u8; 2] = [4, 6];
const HIERARCHY_PACKED_TWICE: u8 = 7;
const PADDING: u8 = 255;
const MOST_SIGNALS: u64 = limit::SIGNALS as u64;

struct Walker<'a>(BufReader<&'a File>);

impl Walker<'_> {
    fn bytes<const COUNT: usize>(&mut self) -> io::Result<[u8; COUNT]> {
        let mut bytes = [0; COUNT];
        self.0.read_exact(&mut bytes).map(|()| bytes)
    }

    fn word(&mut self) -> io::Result<u64> {
        self.bytes().map(u64::from_be_bytes)
    }

    fn varint(&mut self) -> io::Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let [byte] = self.bytes()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                break;
            }
        }
        Ok(value)
    }

    fn go(&mut self, position: u64) -> io::Result<()> {
        self.0.seek(SeekFrom::Start(position)).map(drop)
    }

    /// A block of changes opens with the values at its start, and ends with its index and its times.
    fn changes(&mut self, length: u64, end: u64) -> io::Result<()> {
        self.bytes::<24>()?;
        at_most(self.varint()?, limit::FST_TABLE_BYTES)?;
        let packed = at_most(self.varint()?, length)?;
        at_most(self.varint()?, MOST_SIGNALS)?;
        self.0.seek_relative(packed as i64)?;
        at_most(self.varint()?, MOST_SIGNALS)?;
        self.go(end.saturating_sub(24))?;
        let unpacked = at_most(self.word()?, limit::FST_TABLE_BYTES)?;
        let packed = at_most(self.word()?, length)?;
        at_most(self.word()?, unpacked)?;
        self.go(end.saturating_sub(32 + packed))?;
        at_most(self.word()?, length).map(drop)
    }

    fn blackouts(&mut self, length: u64) -> io::Result<Vec<u64>> {
        let (mut gaps, mut time) = (Vec::new(), 0u64);
        for _ in 0..at_most(self.varint()?, length)? {
            let [is_active] = self.bytes()?;
            time = time.saturating_add(self.varint()?);
            gaps.extend((is_active == 0).then_some(time));
        }
        Ok(gaps)
    }
}

fn at_most(size: u64, most: u64) -> io::Result<u64> {
    if size <= most {
        Ok(size)
    } else {
        Err(io::Error::other(format!(
            "it claims a size of {size}, beyond the limit of {most}"
        )))
    }
}

/// Returns the times at which dumping stops.
pub(super) fn survey(file: &File) -> io::Result<Vec<u64>> {
    let (size, mut walker) = (file.metadata()?.len(), Walker(BufReader::new(file)));
    let (mut position, mut gaps) = (0, Vec::new());
    let most_names = 4 * limit::NAME_BYTES as u64;
    while position < size {
        let mut block = || {
            walker.go(position)?;
            let ([kind], length) = (walker.bytes()?, walker.word()?);
            if length < 8 || length >= size - position {
                return Err(io::Error::other(
                    "it runs past the end of the file; let the simulation close the file",
                ));
            }
            match kind {
                HEADER | PADDING => {}
                BLACKOUT => gaps = walker.blackouts(length)?,
                GEOMETRY => drop((
                    at_most(walker.word()?, most_names)?,
                    at_most(walker.word()?, MOST_SIGNALS)?,
                )),
                HIERARCHY_PACKED_TWICE => drop((
                    at_most(walker.word()?, most_names)?,
                    at_most(walker.varint()?, most_names)?,
                )),
                _ if HIERARCHY.contains(&kind) => drop(at_most(walker.word()?, most_names)?),
                _ if CHANGES.contains(&kind) => walker.changes(length, position + 1 + length)?,
                _ => {
                    return Err(io::Error::other(format!(
                        "it is of the unknown type {kind}"
                    )));
                }
            }
            Ok(length)
        };
        position += 1 + block()
            .map_err(|error| io::Error::other(format!("the block at byte {position}: {error}")))?;
    }
    Ok(gaps)
}
