//! Every occurrence of every finding, by kind. They wait in nameless temporary files, since the
//! order of the findings is known only at the end.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};

use super::Style;
use crate::analysis::Summary;
use crate::error::Result;
use crate::finding::{Finding, Kind, Tapped};
use crate::{Error, Rule};

struct Spool {
    of: (Rule, Kind),
    count: u64,
    file: BufWriter<File>,
}

#[derive(Default)]
pub(crate) struct Occurrences(Vec<Spool>);

impl Occurrences {
    pub(crate) fn add(&mut self, tapped: Vec<Tapped>) -> Result<()> {
        let add = |(occurrence, _, message): Tapped| {
            let of = (occurrence.rule, occurrence.kind);
            let index = self
                .0
                .iter()
                .position(|spool| spool.of == of)
                .unwrap_or(self.0.len());
            if index == self.0.len() {
                self.0.push(Spool {
                    of,
                    count: 0,
                    file: BufWriter::new(tempfile::tempfile()?),
                });
            }
            let spool = &mut self.0[index];
            spool.count += 1;
            writeln!(
                spool.file,
                "{}",
                format!("{:>6} {:>16}  {message}", spool.count, occurrence.time).trim_end()
            )
        };
        tapped
            .into_iter()
            .try_for_each(add)
            .map_err(Error::of_temporary_file)
    }

    pub(crate) fn write(
        mut self,
        out: &mut impl Write,
        summary: &Summary,
        style: Style,
    ) -> io::Result<()> {
        for kind in summary.judgement.findings.iter().flat_map(Finding::kinds) {
            writeln!(
                out,
                "\n{}",
                style.bold(format_args!(
                    "Every occurrence of {}",
                    super::finding_text::title(kind)
                ))
            )?;
            let spool = self
                .0
                .iter_mut()
                .find(|spool| spool.of == (kind.rule, kind.kind) && spool.count == kind.count);
            if let Some(Spool { file, .. }) = spool {
                file.rewind()?;
                io::copy(file.get_mut(), out)?;
                continue;
            }
            // What is found in hindsight, or before the bus, comes as episodes.
            let mut listed = 0;
            for episode in kind.own_episodes().iter() {
                let more = if episode.count > 1 {
                    format!(" ({} times, until {})", episode.count, episode.to)
                } else {
                    String::new()
                };
                writeln!(
                    out,
                    "{:>6} {:>16}  {}{more}",
                    listed + 1,
                    episode.from,
                    episode.message
                )?;
                listed += episode.count;
            }
            if listed < kind.count {
                writeln!(
                    out,
                    "{:>6} more, until {}; --from lists later ones",
                    kind.count - listed,
                    kind.last_time
                )?;
            }
        }
        Ok(())
    }
}
