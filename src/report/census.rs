//! A capture's channels and how often each changes, whether or not it holds a display.

use std::io::{self, Write};

use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use super::{Style, json_line};
use crate::Error;
use crate::analysis::Summary;
use crate::capture::{Channel, Header};
use crate::link::Probes;

const MOST_LISTED: usize = 64;

pub(crate) struct Census<'a> {
    pub name: &'a str,
    pub header: &'a Header,
    pub probes: &'a Probes,
    /// By slot.
    pub edges: [u64; 64],
}

#[derive(Serialize)]
struct NoDisplay<'a> {
    capture: &'a str,
    format: String,
    channels: Vec<String>,
    edges: serde_json::Map<String, serde_json::Value>,
    error: String,
}

/// Scopes are given where there is more than one.
pub(super) fn channel_names(channels: &[Channel]) -> Vec<String> {
    let nested = channels
        .iter()
        .any(|channel| channel.scope != channels[0].scope);
    channels
        .iter()
        .map(|channel| {
            if nested {
                channel.scoped_name()
            } else {
                channel.name.clone()
            }
        })
        .collect()
}

impl Census<'_> {
    pub(crate) fn of(summary: &Summary) -> Census<'_> {
        let setup = &summary.setup;
        Census {
            name: &setup.name,
            header: &setup.header,
            probes: &setup.probes,
            edges: summary.edges.unwrap_or([0; 64]),
        }
    }

    pub(super) fn edges_of(&self, channel: &Channel) -> Option<u64> {
        let slot = self
            .probes
            .watch
            .slot_of(channel.signal)
            .filter(|_| channel.width == 1)?;
        Some(self.edges[usize::from(slot.0)])
    }

    fn counted(&self) -> impl Iterator<Item = (String, Option<u64>)> {
        let channels = &self.header.channels;
        channel_names(channels)
            .into_iter()
            .zip(channels.iter().map(|channel| self.edges_of(channel)))
    }

    pub(super) fn edges_by_name(&self) -> serde_json::Map<String, serde_json::Value> {
        self.counted()
            .filter_map(|(name, edges)| Some((name, edges?.into())))
            .take(MOST_LISTED)
            .collect()
    }

    pub(crate) fn write_json(&self, out: &mut impl Write, error: &Error) -> io::Result<()> {
        json_line(
            out,
            &NoDisplay {
                capture: self.name,
                format: self.header.format.to_string(),
                channels: channel_names(&self.header.channels),
                edges: self.edges_by_name(),
                error: error.to_string(),
            },
        )
    }

    pub(crate) fn render(&self, style: Style) -> String {
        let rows: Vec<_> = self.counted().take(MOST_LISTED).collect();
        let width = rows
            .iter()
            .map(|(name, _)| name.width())
            .max()
            .unwrap_or(0)
            .max("channel".len());
        let mut out = format!(
            "{}\nformat   {}\n\n{}\n",
            style.bold(self.name),
            self.header.format,
            style.bold(format!("{:width$}  {:>9}", "channel", "edges"))
        );
        for (name, edges) in rows {
            out += &format!(
                "{name}{}  {:>9}\n",
                " ".repeat(width - name.width()),
                edges.map_or("-".into(), |edges| edges.to_string())
            );
        }
        match self.header.channels.len().saturating_sub(MOST_LISTED) {
            0 => out,
            more => out + &format!("and {more} more; --format json lists them all\n"),
        }
    }
}
