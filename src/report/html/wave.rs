//! The lines round one moment, as SVG.

use itertools::Itertools;

use super::escaped;
use crate::analysis::Summary;
use crate::capture::{Change, Slot};
use crate::finding::Finding;
use crate::line::Line;
use crate::link::Source;
use crate::model::pulses::{Pulse, pulses};
use crate::{Rule, Time};

const WIDTH: f64 = 720.0;
const LABEL: f64 = 84.0;
const ROW: usize = 22;

/// The spare channels that some finding follows.
pub(super) fn followed(summary: &Summary) -> impl Iterator<Item = Slot> {
    let setup = &summary.setup;
    let is_followed = |slot: &Slot| {
        let name = setup.probes.name(Source::plain(*slot));
        super::kinds(summary).any(|kind| {
            kind.follows
                .as_ref()
                .is_some_and(|follows| follows.channel == name)
        })
    };
    summary.moving_spares.iter().copied().filter(is_followed)
}

/// The stretch to draw, and the interval at fault where that can be told from the strobes alone.
fn framing(
    kind: &Finding,
    time: Time,
    changes: &[Change],
    strobe: Option<Source>,
    is_serial: bool,
) -> ((Time, Time), Option<(Time, Time)>) {
    let strobes: Vec<Pulse> = strobe.map_or(Vec::new(), |strobe| pulses(changes, strobe).collect());
    let upto = &strobes[..strobes.partition_point(|pulse| pulse.fall <= time)];
    let own = &upto[upto.len().saturating_sub(if is_serial { 12 } else { 3 })..];
    let gaps = || own.iter().tuple_windows::<(_, _)>();
    let interval = match kind.rule {
        _ if is_serial => None,
        Rule::EHigh => own
            .iter()
            .rev()
            .take(2)
            .map(|pulse| (pulse.rise, pulse.fall))
            .min_by_key(|&(from, to)| to - from),
        Rule::ELow => gaps()
            .map(|(a, b)| (a.fall, b.rise))
            .min_by_key(|&(from, to)| to - from),
        Rule::ECycle => gaps()
            .map(|(a, b)| (a.rise, b.rise))
            .min_by_key(|&(from, to)| to - from),
        Rule::Busy | Rule::BusyMargin => {
            gaps()
                .map(|(a, b)| (a.fall, b.fall))
                .min_by_key(|&(from, to)| {
                    kind.worst
                        .filter(|&(_, at)| at == time)
                        .map_or(from - to, |(wait, _)| {
                            (to - from - wait).max(wait - (to - from))
                        })
                })
        }
        _ => None,
    };
    let last_alone = own
        .last()
        .filter(|_| kind.rule.has_limit() && !is_serial)
        .map(|last| (last.rise, last.fall));
    let near = own
        .iter()
        .find(|pulse| time - pulse.rise < Time::ms(2))
        .map(|first| (first.rise, time));
    let (from, to) = interval
        .or(last_alone)
        .or(near)
        .unwrap_or((time - Time::us(20), time));
    let lead = kind
        .follows
        .as_ref()
        .map(|follows| time - follows.delay)
        .filter(|&edge| from - edge < (to - from).scaled(200.0));
    let margin = (to - from)
        .max(Time::ns(1))
        .scaled(if kind.rule == Rule::EHigh { 4.0 } else { 0.6 });
    let from = lead.map_or(from, |lead| lead.min(from));
    let margin = margin.max((to - from).scaled(0.3));
    ((from - margin, to + margin), interval)
}

pub(super) fn svg(summary: &Summary, kind: &Finding, time: Time, changes: &[Change]) -> String {
    let (setup, wiring) = (&summary.setup, &summary.setup.discovery.link.wiring);
    let clock = wiring.source(Line::Scl).or(wiring.source(Line::Sclk));
    let ((from, to), interval) = framing(
        kind,
        time,
        changes,
        clock.or(wiring.source(Line::E)),
        clock.is_some(),
    );
    let x = |time: Time| {
        (LABEL
            + (WIDTH - LABEL) * (time - from).as_picos() as f64
                / (to - from).as_picos().max(1) as f64)
            .clamp(LABEL, WIDTH)
    };
    let spares =
        followed(summary).map(|slot| (setup.probes.name(Source::plain(slot)), slot, "spare"));
    let lines = wiring.iter().filter_map(|(line, source, _)| {
        Some((
            line.to_string(),
            source.slot()?,
            if kind.lines & line.mask() != 0 {
                "blamed"
            } else {
                "line"
            },
        ))
    });
    let traces = lines.chain(spares).collect_vec();
    let bottom = traces.len() * ROW;
    let mut out = format!(
        "<div class=\"wide\"><svg role=\"img\" aria-label=\"Waveform\" viewBox=\"0 0 {WIDTH} {}\">",
        bottom + 2 * ROW
    );
    let (left, right) = interval.map_or((x(time) - 1.0, x(time) + 1.0), |(start, end)| {
        (x(start), x(end))
    });
    out += &format!(
        "<rect x=\"{left:.1}\" width=\"{:.1}\" height=\"{bottom}\"/>",
        (right - left).max(2.0)
    );
    let shown = &changes[changes
        .partition_point(|change| change.time <= from)
        .saturating_sub(1)
        ..changes.partition_point(|change| change.time <= to)];
    let is_cut_off = changes.len() >= 2 * super::CHANGES_A_SIDE && shown.last() == changes.last();
    let end = shown
        .last()
        .filter(|_| is_cut_off)
        .map_or(WIDTH, |last| x(last.time));
    for (row, (name, slot, class)) in traces.iter().enumerate() {
        let y = |change: &Change| {
            row * ROW
                + if change.unknown & slot.mask() != 0 {
                    11
                } else if change.high & slot.mask() != 0 {
                    4
                } else {
                    18
                }
        };
        let mut steps = shown
            .iter()
            .map(|change| (x(change.time), y(change)))
            .dedup_by(|a, b| a.1 == b.1);
        let Some((x, y)) = steps.next() else { continue };
        let path = steps.map(|(x, y)| format!("H{x:.1}V{y}")).join("");
        let name: String = name.chars().take(10).collect();
        out += &format!(
            "<text y=\"{}\">{}</text><path class=\"{class}\" d=\"M{x:.1} {y}{path}H{end:.1}\"/>",
            row * ROW + 16,
            escaped(name)
        );
    }
    let limit = summary
        .judgement
        .timing
        .iter()
        .find(|row| row.rule == kind.rule && kind.rule != Rule::Busy);
    let figures = [
        interval.map(|(start, end)| format!("marked: {}", (end - start).span())),
        limit.map(|row| format!("limit {}", super::check_text::limit(row))),
        Some(format!("{} across", (to - from).span())),
    ];
    out + &format!(
        "<text x=\"{LABEL}\" y=\"{}\">{}</text></svg></div>",
        bottom + ROW,
        escaped(figures.into_iter().flatten().join(" · "))
    )
}
