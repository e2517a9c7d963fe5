//! A walk over the blocks of an FST file. It bounds the sizes that the crate would allocate on
//! trust, and finds what the crate does not tell.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use crate::capture::limit;

const HEADER: u8 = 0;
const CHANGES: [u8; 3] = [1, 5, 8];
const BLACKOUT: u8 = 2;
const GEOMETRY: u8 = 3;
const HIERARCHY_IN_GZIP: u8 = 4;
const HIERARCHY_IN_LZ4: u8 = 6;
const HIERARCHY_PACKED_TWICE: u8 = 7;
const PADDING: u8 = 255;
const MOST_NAME_BYTES: u64 = 4 * limit::NAME_BYTES as u64;
const MOST_SIGNALS: u64 = limit::SIGNALS as u64;

const TIME_ZERO_AT: u64 = 322;

#[derive(Default)]
pub(super) struct BlockIndex {
    /// The times at which dumping stops.
    pub gaps: Vec<u64>,
    /// Is added to every time.
    pub time_zero: i64,
    /// The scopes and signals, unpacked.
    pub names: Vec<u8>,
}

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

    fn names(&mut self, kind: u8, end: u64) -> io::Result<Vec<u8>> {
        let size = at_most(self.word()?, MOST_NAME_BYTES)?;
        let between = (kind == HIERARCHY_PACKED_TWICE)
            .then(|| at_most(self.varint()?, MOST_NAME_BYTES))
            .transpose()?;
        let length = at_most(
            end.saturating_sub(self.0.stream_position()?),
            MOST_NAME_BYTES,
        )?;
        let (mut packed, mut bytes) = (self.0.by_ref().take(length), Vec::new());
        if kind == HIERARCHY_IN_GZIP {
            return flate2::read::GzDecoder::new(packed)
                .take(size)
                .read_to_end(&mut bytes)
                .map(|_| bytes);
        }
        packed.read_to_end(&mut bytes)?;
        between
            .into_iter()
            .chain([size])
            .try_fold(bytes, |bytes, size| {
                lz4_flex::decompress(&bytes, size as usize)
                    .map_err(|_| io::Error::other("its names cannot be unpacked"))
            })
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

pub(super) fn survey(file: &File) -> io::Result<BlockIndex> {
    let (size, mut walker) = (file.metadata()?.len(), Walker(BufReader::new(file)));
    let (mut position, mut survey) = (0, BlockIndex::default());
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
                PADDING => {}
                HEADER => {
                    walker.go(position + TIME_ZERO_AT)?;
                    survey.time_zero = walker.word()?.cast_signed();
                }
                BLACKOUT => survey.gaps = walker.blackouts(length)?,
                GEOMETRY => drop((
                    at_most(walker.word()?, MOST_NAME_BYTES)?,
                    at_most(walker.word()?, MOST_SIGNALS)?,
                )),
                HIERARCHY_IN_GZIP | HIERARCHY_IN_LZ4 | HIERARCHY_PACKED_TWICE => {
                    survey.names = walker.names(kind, position + 1 + length)?
                }
                _ if CHANGES.contains(&kind) => walker.changes(length, position + 1 + length)?,
                _ => {
                    return Err(io::Error::other(format!(
                        "it is of the unknown type {kind}"
                    )));
                }
            }
            Ok(length)
        };
        position += 1 + block().map_err(|error| {
            io::Error::other(format!(
                "the block at byte {position}: {}",
                crate::Error::from(error)
            ))
        })?;
    }
    Ok(survey)
}
