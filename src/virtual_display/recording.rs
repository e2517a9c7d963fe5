//! Everything that the pins have done, in bounded memory, and that as a VCD.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::analysis::Backlog;
use crate::capture::Change;
use crate::error::Result;
use crate::output_file::draft_beside;
use crate::{Error, Line, Time};

/// So many changes settle the set-up. Later ones go to a temporary file, in pieces of that size.
const PIECE: usize = 128 << 10;

pub(super) struct PinRecording {
    pub opening: Vec<Change>,
    /// `None` once the trace is discarded.
    rest: Option<Backlog>,
}

impl PinRecording {
    pub(super) fn new() -> PinRecording {
        PinRecording {
            opening: Vec::new(),
            rest: Some(Backlog::default()),
        }
    }

    pub(super) fn is_opening(&self) -> bool {
        self.opening.len() < PIECE
    }

    pub(super) fn discard(&mut self) {
        self.rest = None;
    }

    pub(super) fn push(&mut self, change: Change) -> Result<()> {
        if self.is_opening() {
            self.opening.push(change);
        } else if let Some(rest) = &mut self.rest {
            rest.newest.changes.push(change);
            if rest.newest.changes.len() == PIECE {
                return rest.spill().inspect_err(|_| self.rest = None);
            }
        }
        Ok(())
    }

    pub(super) fn opening_as_vcd(&self, pins: &[Line]) -> Vec<u8> {
        let mut text = Vec::new();
        // Writing to memory cannot fail.
        Vcd::begin(&mut text, pins)
            .and_then(|mut vcd| vcd.changes(&self.opening))
            .ok();
        text
    }

    pub(super) fn save(&self, path: &Path, pins: &[Line], end: Time) -> Result<()> {
        let rest = self
            .rest
            .as_ref()
            .ok_or_else(|| Error::new("the trace was discarded, so it cannot be saved"))?;
        let draft = draft_beside(path)?;
        let mut vcd = Vcd::begin(BufWriter::new(draft.as_file()), pins)?;
        vcd.changes(&self.opening)?;
        for piece in 0..rest.pieces() {
            vcd.changes(&rest.piece(piece)?.changes)?;
        }
        writeln!(vcd.out, "#{}", end.as_nanos().max(1))?;
        vcd.out.flush()?;
        drop(vcd);
        Ok(draft
            .persist(path)
            .map(drop)
            .map_err(|failure| failure.error)?)
    }
}

struct Vcd<'a, W> {
    out: W,
    pins: &'a [Line],
    last: Option<Change>,
}

fn identifier(pin: Line) -> char {
    char::from(b'A' + pin as u8)
}

impl<'a, W: Write> Vcd<'a, W> {
    fn begin(mut out: W, pins: &'a [Line]) -> io::Result<Self> {
        writeln!(
            out,
            "$version lcdscope, from a simulator $end\n$timescale 1 ns $end\n$scope module display $end"
        )?;
        for &pin in pins.iter().chain(&[Line::Vdd]) {
            writeln!(out, "$var wire 1 {} {pin} $end", identifier(pin))?;
        }
        writeln!(out, "$upscope $end\n$enddefinitions $end")?;
        Ok(Vcd {
            out,
            pins,
            last: None,
        })
    }

    fn changes(&mut self, changes: &[Change]) -> io::Result<()> {
        for &change in changes {
            let before = self.last.replace(change);
            // A file can show the supply's rise only as a change, so it comes at the first nanosecond.
            let time = change.time.as_nanos().max(before.is_some().into());
            write!(self.out, "#{time}")?;
            for &pin in self.pins {
                if before.is_none_or(|before| (before.high ^ change.high) >> pin as u8 & 1 == 1) {
                    write!(
                        self.out,
                        " {}{}",
                        change.high >> pin as u8 & 1,
                        identifier(pin)
                    )?;
                }
            }
            match before {
                None => writeln!(self.out, " 0{0}\n#1 1{0}", identifier(Line::Vdd))?,
                Some(_) => writeln!(self.out)?,
            }
        }
        Ok(())
    }
}
