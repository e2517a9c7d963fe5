//! `decode` as CSV. No cell holds text from the capture, so none can act as a formula.

use std::io::{self, Write};

use crate::controller::Instruction;
use crate::rule::{Rule, RuleSet};

pub(crate) struct CsvWriter<W: Write>(csv::Writer<W>);

pub(super) fn to_io(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

impl<W: Write> CsvWriter<W> {
    pub(crate) fn new(out: W) -> io::Result<CsvWriter<W>> {
        let mut writer = csv::Writer::from_writer(out);
        writer
            .write_record([
                "time_ns",
                "op",
                "rs",
                "rw",
                "byte",
                "unknown_bits",
                "chips",
                "doubtful",
                "may_be_lost",
                "rules",
            ])
            .map_err(to_io)?;
        Ok(CsvWriter(writer))
    }

    pub(crate) fn row(&mut self, instruction: &Instruction, broken: RuleSet) -> io::Result<()> {
        let Instruction {
            time,
            op,
            rs,
            rw,
            byte,
            chips,
            doubtful,
            may_be_lost,
            ..
        } = *instruction;
        self.0
            .serialize((
                time.as_nanos(),
                op.name(),
                u8::from(rs),
                u8::from(rw),
                byte.value,
                byte.unknown,
                chips,
                u8::from(doubtful),
                u8::from(may_be_lost),
                broken.iter().map(Rule::name).collect::<Vec<_>>().join(" "),
            ))
            .map_err(to_io)
    }

    pub(crate) fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
