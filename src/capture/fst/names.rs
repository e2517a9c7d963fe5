//! The scopes and signals of an FST file. The crate's own reader gives up on attributes that it
//! does not know, and none of them matters here.

use std::io::{self, BufRead, Read};

use fst_reader::FstVarType;

use super::damaged;
use crate::capture::hdl::Hierarchy;
use crate::error::Result;
use crate::varint;

const ATTRIBUTE: u8 = 252;
const ATTRIBUTE_END: u8 = 253;
const SCOPE: u8 = 254;
const SCOPE_END: u8 = 255;

struct Entries<'a>(&'a [u8]);

impl Entries<'_> {
    fn byte(&mut self) -> io::Result<u8> {
        let mut byte = [0];
        self.0.read_exact(&mut byte).map(|()| byte[0])
    }

    fn text(&mut self) -> io::Result<String> {
        let mut bytes = Vec::new();
        self.0.read_until(0, &mut bytes)?;
        bytes.pop();
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    fn number(&mut self) -> io::Result<u64> {
        let number = varint::each(self.0)
            .next()
            .ok_or(io::ErrorKind::UnexpectedEof)?;
        while self.byte()? >= 0x80 {}
        Ok(number)
    }
}

/// Also gives the width of each signal, which is 0 for what is no logic.
pub(super) fn read(bytes: &[u8]) -> Result<(Hierarchy, Vec<u32>)> {
    let (mut hierarchy, mut widths, mut entries) =
        (Hierarchy::default(), Vec::new(), Entries(bytes));
    let cut = |_| damaged("its list of signals ends too early");
    while let Ok(tag) = entries.byte() {
        match tag {
            ATTRIBUTE_END => continue,
            SCOPE_END => {
                hierarchy.leave();
                continue;
            }
            ATTRIBUTE => drop(entries.byte().map_err(cut)?),
            _ => {}
        }
        let name = entries.byte().and_then(|_| entries.text()).map_err(cut)?;
        match tag {
            ATTRIBUTE => drop(entries.number().map_err(cut)?),
            SCOPE => entries
                .text()
                .map_err(cut)
                .and_then(|_| hierarchy.enter(&name))?,
            _ => {
                let kind = FstVarType::try_from(tag)
                    .map_err(|_| damaged(format_args!("a signal is of the unknown type {tag}")))?;
                let is_logic = !kind.is_real()
                    && !matches!(
                        kind,
                        FstVarType::GenericString | FstVarType::Port | FstVarType::Event
                    );
                let (length, alias) = (
                    entries.number().map_err(cut)?,
                    entries.number().map_err(cut)?,
                );
                if alias == 0 {
                    widths.push(if is_logic {
                        u32::try_from(length).unwrap_or(u32::MAX)
                    } else {
                        0
                    });
                }
                let signal = if alias == 0 {
                    widths.len()
                } else {
                    alias as usize
                } - 1;
                let width = widths
                    .get(signal)
                    .ok_or_else(|| damaged("an alias names no signal"))?;
                hierarchy.add(&name, *width, signal)?;
            }
        }
    }
    Ok((hierarchy, widths))
}
