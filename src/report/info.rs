//! What a capture holds, and how it is read.

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::io::{self, Write};

use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use super::census::{Census, channel_names};
use super::check_json::JsonNumber;
use super::{Style, json_line, ranking};
use crate::analysis::Summary;
use crate::capture::Channel;
use crate::line::Line;
use crate::link::{Carrier, Source, WiringReason};
use crate::text::counted;

#[derive(Serialize)]
struct Info<'a> {
    capture: &'a str,
    format: String,
    sample_rate_hz: Option<JsonNumber>,
    channels: Vec<String>,
    edges: serde_json::Map<String, serde_json::Value>,
    wiring: BTreeMap<&'static str, String>,
    map: String,
    link: String,
    backpack: Option<BackpackObject>,
    module: &'a str,
    size: String,
    start_ns: i64,
    end_ns: i64,
    instructions: u64,
    notices: &'a [String],
    #[serde(flatten)]
    confidence: ranking::Confidence,
    candidates: Vec<ranking::CandidateObject<'a>>,
}

#[derive(Serialize)]
struct BackpackObject {
    address: u8,
    pins: String,
}

pub(crate) fn write_json(out: &mut impl Write, summary: &Summary) -> io::Result<()> {
    let setup = &summary.setup;
    let (wiring, probes) = (&setup.discovery.link.wiring, &setup.probes);
    let carrier = setup.discovery.link.carrier;
    let lines = wiring
        .iter()
        .map(|(line, source, _)| (line.name(), probes.name(source)));
    json_line(
        out,
        &Info {
            capture: &setup.name,
            format: setup.header.format.to_string(),
            sample_rate_hz: setup.conditions.sampling.rate.map(JsonNumber::hertz),
            channels: channel_names(&setup.header.channels),
            edges: Census::of(summary).edges_by_name(),
            wiring: lines
                .chain(
                    probes
                        .data_vector(wiring)
                        .map(|vector| ("DB", vector.to_owned())),
                )
                .collect(),
            map: probes.map_value(wiring),
            link: carrier.name(),
            backpack: match carrier {
                Carrier::I2c {
                    address,
                    pins: Some(pins),
                    ..
                } => Some(BackpackObject {
                    address: address.0,
                    pins: pins.value(),
                }),
                _ => None,
            },
            module: &setup.conditions.module.name,
            size: summary.geometry.size().to_string(),
            start_ns: setup.conditions.start.as_nanos(),
            end_ns: summary.end.as_nanos(),
            instructions: summary.judgement.counts.instructions,
            notices: &summary.notices,
            confidence: ranking::confidence(setup),
            candidates: ranking::candidates(setup),
        },
    )
}

pub(crate) fn render(summary: &Summary, style: Style) -> String {
    const MOST_UNUSED: usize = 40;
    let setup = &summary.setup;
    let (conditions, wiring, counts) = (
        &setup.conditions,
        &setup.discovery.link.wiring,
        summary.judgement.counts,
    );
    let mut out = style.bold(&setup.name) + "\n";
    writeln!(
        out,
        "format   {}, {}",
        setup.header.format, conditions.sampling
    )
    .ok();
    writeln!(out, "span     {:#} to {}", conditions.start, summary.end).ok();
    writeln!(
        out,
        "module   {} {} ({})",
        conditions.module.name,
        summary.geometry.size(),
        ranking::sureness(setup)
    )
    .ok();
    writeln!(out, "link     {}", setup.discovery.link.carrier.name()).ok();
    writeln!(
        out,
        "traffic  {}, {}",
        counted(summary.judgement.ledger.seen, "strobe"),
        counted(counts.instructions, "instruction")
    )
    .ok();

    let uses = |channel: &Channel| -> Vec<(Line, Source, WiringReason)> {
        wiring
            .iter()
            .filter(|(_, source, _)| {
                source
                    .slot()
                    .is_some_and(|slot| setup.probes.get(slot).signal == channel.signal)
            })
            .collect()
    };
    let mut unused = 0;
    let mut rows = vec![(
        "channel".to_owned(),
        "edges".to_owned(),
        "line".to_owned(),
        "why".to_owned(),
    )];
    let census = Census::of(summary);
    for (channel, name) in setup
        .header
        .channels
        .iter()
        .zip(channel_names(&setup.header.channels))
    {
        let name = if channel.in_volts {
            format!("{name} (volts)")
        } else {
            name
        };
        let edges = census
            .edges_of(channel)
            .map_or("-".to_owned(), |edges| edges.to_string());
        match uses(channel)[..] {
            [] => {
                unused += 1;
                rows.extend(
                    (unused <= MOST_UNUSED)
                        .then(|| (name, edges, "-".to_owned(), "not used".to_owned())),
                );
            }
            ref all @ [(line, source, reason), ..] => {
                let is_vector = line.is_data() && setup.probes.data_vector(wiring).is_some();
                let lines = if is_vector {
                    format!("{line}-DB7")
                } else {
                    all.iter()
                        .map(|(line, ..)| line.name())
                        .collect::<Vec<_>>()
                        .join(" ")
                };
                let inverted = if matches!(source, Source::Probe { inverted: true, .. }) {
                    ", inverted"
                } else {
                    ""
                };
                rows.push((
                    name,
                    edges,
                    lines,
                    format!("{}{inverted}", reason.describe(line)),
                ));
            }
        }
    }
    let width = rows
        .iter()
        .map(|(name, ..)| name.width())
        .max()
        .unwrap_or(0);
    for (index, (name, edges, lines, why)) in rows.into_iter().enumerate() {
        let row = format!(
            "{name}{}  {edges:>9}  {lines:<7}  {why}",
            " ".repeat(width - name.width())
        );
        out += &if index == 0 {
            format!("\n{}\n", style.bold(row))
        } else {
            row + "\n"
        };
    }
    if unused > MOST_UNUSED {
        writeln!(
            out,
            "and {} more that are not used; --format json lists them all",
            unused - MOST_UNUSED
        )
        .ok();
    }
    let backpack = setup.discovery.link.carrier.flags();
    out + &format!("\n--map {}{backpack}\n", setup.probes.map_text(wiring))
}
