//! The lines round one moment, as SVG.

use itertools::Itertools;

use super::escaped;
use crate::analysis::Summary;
use crate::analysis::excerpt::Surroundings;
use crate::capture::{Change, Slot};
use crate::controller::Byte;
use crate::finding::Finding;
use crate::line::{DATA_LINES, LOWER_DATA, Line};
use crate::link::pulses::{Pulse, pulses};
use crate::link::{SlotTable, Source, Wiring};
use crate::report::time_axis;
use crate::{Rule, Time};

const WIDTH: f64 = 720.0;
const LABEL: f64 = 84.0;
const ROW: usize = 22;
/// The width of one character of a label.
const CHARACTER: f64 = 8.0;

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
    let own = &upto[upto.len().saturating_sub(if is_serial { 18 } else { 3 })..];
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

/// The stretch of time that a picture spans.
#[derive(Clone, Copy)]
struct Scale {
    from: Time,
    to: Time,
}

impl Scale {
    fn x(self, time: Time) -> f64 {
        let share =
            (time - self.from).as_picos() as f64 / (self.to - self.from).as_picos().max(1) as f64;
        (LABEL + (WIDTH - LABEL) * share).clamp(LABEL, WIDTH)
    }
}

/// A high level is filled, and the first level is written beside the name, so a flat line can be read too.
fn trace(
    top: usize,
    name: &str,
    class: &str,
    slot: Slot,
    changes: &[Change],
    scale: Scale,
    end: f64,
) -> String {
    let level = |change: &Change| match (change.unknown & slot.bit(), change.high & slot.bit()) {
        (1.., _) => ('x', top + 11),
        (_, 1..) => ('1', top + 4),
        _ => ('0', top + 18),
    };
    let mut steps = changes
        .iter()
        .map(|change| (scale.x(change.time), level(change)))
        .dedup_by(|a, b| a.1 == b.1);
    let Some((x, (digit, y))) = steps.next() else {
        return String::new();
    };
    let path = format!(
        "M{x:.1} {y}{}H{end:.1}",
        steps.map(|(x, (_, y))| format!("H{x:.1}V{y}")).join("")
    );
    let (name, baseline) = (escaped(name.chars().take(8).collect::<String>()), top + 16);
    format!(
        "<text y=\"{baseline}\">{name}</text><text x=\"{}\" y=\"{baseline}\">{digit}</text><path class=\"fill\" d=\"{path}V{}H{x:.1}Z\"/><path class=\"{class}\" d=\"{path}\"/>",
        LABEL - 14.0,
        top + 18
    )
}

/// A box for each value, with the first of its texts that fits.
fn values(top: usize, name: &str, boxes: impl Iterator<Item = (f64, f64, Vec<String>)>) -> String {
    let each = boxes.map(|(left, right, texts)| {
        let is_an_instant = left == right;
        let text = texts
            .iter()
            .find(|text| is_an_instant || text.len() as f64 * CHARACTER + 2.0 <= right - left);
        let frame = if is_an_instant {
            String::new()
        } else {
            format!(
                "<path class=\"value\" d=\"M{left:.1} {}H{right:.1}v16H{left:.1}Z\"/>",
                top + 3
            )
        };
        frame
            + &text.map_or(String::new(), |text| {
                format!(
                    "<text class=\"middle\" x=\"{:.1}\" y=\"{}\">{}</text>",
                    (left + right) / 2.0,
                    top + 16,
                    escaped(text)
                )
            })
    });
    format!("<text y=\"{}\">{name}</text>{}", top + 16, each.format(""))
}

fn data_bus(top: usize, wiring: &Wiring, changes: &[Change], scale: Scale, end: f64) -> String {
    let table = SlotTable::new(wiring);
    let byte = |change: &Change| {
        let levels = table.levels(change.high, change.unknown);
        Byte {
            value: levels.high.byte(),
            unknown: levels.unknown.byte(),
        }
    };
    let starts = changes
        .iter()
        .map(|change| (scale.x(change.time), byte(change)))
        .dedup_by(|a, b| a.1 == b.1)
        .collect_vec();
    let ends = starts.iter().skip(1).map(|&(x, _)| x).chain([end]);
    let digits = if !wiring.probed().intersects(LOWER_DATA) {
        1
    } else {
        2
    };
    let boxes = starts
        .iter()
        .zip(ends)
        .filter(|&(&(left, _), right)| left < right);
    values(
        top,
        "DB",
        boxes.map(|(&(left, byte), right)| {
            (
                left,
                right,
                vec![byte.to_string().chars().take(digits).collect()],
            )
        }),
    )
}

fn axis(top: usize, scale: Scale) -> String {
    let ticks = time_axis::ticks(scale.from, scale.to, ((WIDTH - LABEL) / CHARACTER) as usize)
        .into_iter()
        .map(|(time, label)| {
            let x = scale.x(time);
            let fits = x + (label.len() + 1) as f64 * CHARACTER <= WIDTH;
            let text = if fits {
                format!(
                    "<text x=\"{:.1}\" y=\"{}\">{label}</text>",
                    x + 3.0,
                    top + 16
                )
            } else {
                String::new()
            };
            format!("<path class=\"tick\" d=\"M{x:.1} 0V{}\"/>{text}", top + 16)
        });
    ticks.collect()
}

pub(super) fn svg(
    summary: &Summary,
    kind: &Finding,
    time: Time,
    Surroundings {
        changes,
        annotations,
    }: &Surroundings,
) -> String {
    let (setup, wiring) = (&summary.setup, &summary.setup.discovery.link.wiring);
    let clock = wiring.source(Line::Scl).or(wiring.source(Line::Sclk));
    let ((from, to), interval) = framing(
        kind,
        time,
        changes,
        clock.or(wiring.source(Line::E)),
        clock.is_some(),
    );
    let scale = Scale { from, to };
    let shown = &changes[changes
        .partition_point(|change| change.time <= from)
        .saturating_sub(1)
        ..changes.partition_point(|change| change.time <= to)];
    let is_cut_off = changes.len() >= 2 * super::CHANGES_A_SIDE && shown.last() == changes.last();
    let end = shown
        .last()
        .filter(|_| is_cut_off)
        .map_or(WIDTH, |last| scale.x(last.time));

    let spares =
        followed(summary).map(|slot| (setup.probes.name(Source::plain(slot)), slot, "spare"));
    let lines = wiring.iter().filter_map(|(line, source, _)| {
        Some((
            line.to_string(),
            source.slot()?,
            if kind.lines.contains(line) {
                "blamed"
            } else {
                "line"
            },
        ))
    });
    let mut rows = lines
        .chain(spares)
        .enumerate()
        .map(|(row, (name, slot, class))| trace(row * ROW, &name, class, slot, shown, scale, end))
        .collect_vec();
    if clock.is_some() {
        let in_view = annotations
            .iter()
            .filter(|annotation| from < annotation.to && annotation.from < to);
        rows.push(values(
            rows.len() * ROW,
            "bytes",
            in_view.map(|annotation| {
                (
                    scale.x(annotation.from),
                    scale.x(annotation.to),
                    annotation.label.texts(),
                )
            }),
        ));
    } else if wiring.probed().intersects(DATA_LINES) {
        rows.push(data_bus(rows.len() * ROW, wiring, shown, scale, end));
    }
    let bottom = rows.len() * ROW;
    let (left, right) = interval.map_or(
        (scale.x(time) - 1.0, scale.x(time) + 1.0),
        |(start, end)| (scale.x(start), scale.x(end)),
    );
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
    format!(
        "<div class=\"wide\"><svg role=\"img\" aria-label=\"Waveform\" viewBox=\"0 0 {WIDTH} {}\">{}<rect x=\"{left:.1}\" width=\"{:.1}\" height=\"{bottom}\"/>{}<text x=\"{LABEL}\" y=\"{}\">{}</text></svg></div>",
        bottom + 2 * ROW,
        axis(bottom, scale),
        (right - left).max(2.0),
        rows.concat(),
        bottom + ROW + 16,
        escaped(figures.into_iter().flatten().join(" · "))
    )
}
