//! `decode` for the eye.

use std::io::{self, Write};
use std::sync::Arc;

use super::Style;
use super::listing::Entry;
use crate::analysis::Step;
use crate::controller::Conditions;

pub(crate) struct Listing {
    pub conditions: Arc<Conditions>,
    style: Style,
    open: Option<Entry>,
}

impl Listing {
    pub(crate) fn new(conditions: Arc<Conditions>, style: Style) -> Listing {
        Listing {
            conditions,
            style,
            open: None,
        }
    }

    pub(crate) fn step(&mut self, out: &mut impl Write, step: &Step) -> io::Result<()> {
        if !self.open.as_mut().is_some_and(|entry| entry.absorb(step)) {
            self.close(out)?;
            self.open = Some(Entry::of(step));
        }
        Ok(())
    }

    /// Prints the line that is still gathering.
    pub(crate) fn close(&mut self, out: &mut impl Write) -> io::Result<()> {
        let Some(entry) = self.open.take() else {
            return Ok(());
        };
        let time = self.style.dim(format_args!("{:>15}", entry.first.time()));
        let rules: String = entry
            .broken
            .iter()
            .map(|rule| {
                self.style
                    .severe(rule.severity(), format_args!("  ! {rule}"))
            })
            .collect();
        let line = format!(
            "{time}  {:>3}  {:<17}  {}",
            entry.amount(),
            entry.name(),
            entry.detail(&self.conditions)
        );
        writeln!(out, "{}{rules}", line.trim_end())
    }
}
