//! A comparison for the eye. It leads with what most likely explains the difference.

use std::cmp::Reverse;

use itertools::Itertools;
use unicode_width::UnicodeWidthStr;

use super::{Policy, Style, finding_text, screen_text};
use crate::Time;
use crate::analysis::comparison::{Comparison, Difference, DifferentSetting};
use crate::check::TimingRow;
use crate::rule::{Rule, Severity};
use crate::sampling::Verdict;
use crate::text::counted;

const NAMES: [&str; 2] = ["A", "B"];
pub(super) const WAITS: [&str; 3] = ["clear", "command", "data"];

/// Each limit that either capture measures.
pub(super) fn timing_rows(
    comparison: &Comparison,
) -> impl Iterator<Item = (Rule, [Option<&TimingRow>; 2])> {
    let rows = |rule: Rule| {
        comparison.sides.each_ref().map(|side| {
            side.judgement
                .timing
                .iter()
                .find(|row| row.rule == rule && row.verdict().is_some())
        })
    };
    Rule::ALL
        .iter()
        .map(move |&rule| (rule, rows(rule)))
        .filter(|(_, rows)| rows.iter().any(Option::is_some))
}

pub(crate) fn render(comparison: &Comparison, style: Style) -> String {
    let mut out = answer(comparison, style) + "\n";
    for (name, side) in NAMES.iter().zip(&comparison.sides) {
        let setup = &side.setup;
        let (module, count) = (
            &setup.conditions.module.name,
            counted(side.judgement.counts.instructions, "instruction"),
        );
        out += &style.wrap(
            0,
            &format!(
                "{}  {}: {module} {}, {}, {count}",
                style.bold(name),
                setup.name,
                side.geometry.size(),
                setup.discovery.link.carrier.name()
            ),
        );
    }
    out += "\n";
    if let Some(settings @ [_, ..]) = comparison.settings.as_deref() {
        out += &(style.bold(format_args!("{:<28} {:<12} B", "Settings at the end", "A")) + "\n");
        for setting in settings {
            let [a, b] = values(setting);
            out += &format!("  {:<26} {a:<12} {b}\n", setting.name);
        }
        out += "\n";
    }
    out += &match &comparison.difference {
        Some(difference) => first_difference(difference, style),
        None => style.wrap(
            0,
            &format!(
                "All {} are the same, leaving out status polls and how the bus width is set.",
                counted(comparison.equal, "instruction")
            ),
        ),
    };
    out += &screens(comparison, style);
    for (side, name) in NAMES.iter().enumerate() {
        for finding in comparison
            .only_in(side)
            .filter(|finding| finding.severity > Severity::Note || !finding.is_commonplace)
        {
            let text = finding_text::in_full(finding, &Policy::default(), style);
            out += &text.strip_prefix('\n').map_or_else(
                || text.clone(),
                |text| format!("\n{} {text}", style.bold(format_args!("Only in {name}:"))),
            );
        }
    }
    out + &table(comparison, style)
}

fn values(setting: &DifferentSetting) -> [&str; 2] {
    setting
        .values
        .each_ref()
        .map(|value| value.as_deref().unwrap_or("not set"))
}

fn answer(comparison: &Comparison, style: Style) -> String {
    let verdict = if comparison.is_same() {
        style.good("SAME")
    } else {
        style.severe(Severity::Error, "DIFFERENT")
    };
    let leads = (0..2).filter_map(|side| {
        Some((
            side,
            comparison
                .only_in(side)
                .filter(|finding| finding.severity > Severity::Note)
                .min_by_key(|finding| finding.rule != Rule::CutShort)?,
        ))
    });
    let worst = |side: usize| {
        comparison
            .only_in(side)
            .map(|finding| finding.severity)
            .max()
    };
    let lead = leads.min_by_key(|&(side, finding)| {
        (
            finding.rule != Rule::CutShort,
            Reverse(worst(side)),
            finding.is_commonplace,
        )
    });
    let lines = match (lead, &comparison.difference) {
        (Some((side, finding)), difference) if difference.is_none() || !finding.is_commonplace => {
            [format!("{verdict}, in {} only: {}.", NAMES[side], finding.headline()), format!("Fix: {}", finding.fix())]
        }
        (_, Some(difference)) => {
            let [a, b] = difference.instructions.map(|sent| sent.map_or("nothing more".to_owned(), |sent| sent.to_string()));
            let is_seen = comparison.sides[0].last_screen.content != comparison.sides[1].last_screen.content || comparison.sides[0].last_screen.chips_on != comparison.sides[1].last_screen.chips_on;
            let effect = if is_seen { "The last screens differ." } else { "The last screens are the same even so." };
            let lead = match comparison.settings.as_deref() {
                None => format!("at instruction {}, A sends {a} and B sends {b}.", difference.index + 1),
                Some([]) => "the instructions differ, but every setting ends up the same.".to_owned(),
                Some([first, others @ ..]) => {
                    let [a, b] = values(first);
                    let more = if others.is_empty() { String::new() } else { format!(" The table has {} more.", others.len()) };
                    format!("the setting \"{}\" ends up {a} in A and {b} in B.{more}", first.name)
                }
            };
            [format!("{verdict}: {lead}"), effect.to_owned()]
        }
        _ => [
            format!("{verdict}: the instructions are the same, and neither has a fault that the other lacks."),
            format!("If only one works: {}", tightest_gap(comparison).unwrap_or("look at what a logic capture cannot see: the supply and the signal levels. A 3.3 V output may be too low for a 5 V module.".into())),
        ],
    };
    lines.map(|line| style.wrap(0, &line)).concat()
}

/// The limit that one side comes near, and the other does not.
fn tightest_gap(comparison: &Comparison) -> Option<String> {
    const NEAR: f64 = 2.0;
    const APART: f64 = 1.2;
    let share = |row: &TimingRow| {
        Some(row.worst?.0.as_picos() as f64 / row.limit.as_picos() as f64)
            .filter(|_| !row.rule.is_maximum() && row.limit > Time::ZERO)
    };
    let gaps = timing_rows(comparison).filter_map(|(rule, rows)| {
        let shares = [share(rows[0]?)?, share(rows[1]?)?];
        let side = usize::from(shares[1] < shares[0]);
        (shares[side] < NEAR && shares[1 - side] > shares[side] * APART).then_some((
            shares[side],
            side,
            rule,
        ))
    });
    let (_, side, rule) = gaps.min_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(format!(
        "{} comes nearer to the limit of {rule}. Then check the supply and the signal levels, which a logic capture cannot see.",
        NAMES[side]
    ))
}

fn first_difference(difference: &Difference, style: Style) -> String {
    let mut out = style.bold(format_args!(
        "First difference, after {} alike",
        counted(difference.index, "instruction")
    )) + "\n";
    for (name, instruction) in NAMES.iter().zip(difference.instructions) {
        out += &instruction.map_or(format!("  {name}  has ended\n"), |instruction| {
            format!("  {name}  {:>14}  {instruction}\n", instruction.time)
        });
    }
    let instructions = |count: usize| counted(count as u64, "instruction");
    let sequel = match difference.until_in_step {
        Some([count, 0]) => format!(
            "A has {} more here; then they are in step again.",
            instructions(count)
        ),
        Some([0, count]) => format!(
            "B has {} more here; then they are in step again.",
            instructions(count)
        ),
        Some([a, b]) => format!(
            "They are in step again after {} of A and {b} of B.",
            instructions(a)
        ),
        None => return out,
    };
    out + &style.wrap(2, &sequel)
}

/// Side by side where the terminal is wide enough.
fn screens(comparison: &Comparison, style: Style) -> String {
    let [a, b] = [0, 1].map(|side| {
        let screen = &comparison.sides[side].last_screen;
        let mut rows = if screen.text_layer().is_none() || screen.has_dark_dots() {
            screen.sketch()
        } else {
            Vec::new()
        };
        rows.extend(
            screen
                .text_layer()
                .filter(|text| text.has_ink())
                .into_iter()
                .flat_map(|text| text.rows()),
        );
        let state = screen_text::state(screen)
            .into_iter()
            .next()
            .unwrap_or_default();
        std::iter::once(format!("{}: {state}", NAMES[side]))
            .chain(rows.iter().map(|row| format!("|{row}|")))
            .collect_vec()
    });
    let width = |rows: &[String]| rows.iter().map(|row| row.width()).max().unwrap_or(0);
    if style
        .width
        .is_some_and(|columns| width(&a) + 3 + width(&b) > columns)
    {
        return format!("\n{}\n{}\n", a.join("\n"), b.join("\n"));
    }
    let row = |row: usize| {
        let [left, right] = [&a, &b].map(|rows| rows.get(row).map_or("", String::as_str));
        format!("{left}{}{right}", " ".repeat(width(&a) + 3 - left.width()))
            .trim_end()
            .to_owned()
            + "\n"
    };
    "\n".to_owned() + &(0..a.len().max(b.len())).map(row).collect::<String>()
}

fn table(comparison: &Comparison, style: Style) -> String {
    let line = |name: &str, limit: &str, [a, b]: [String; 2]| {
        format!("{name:<20} {limit:>10} {a:>21} {b:>21}\n")
    };
    let mut out = format!(
        "\n{}\n",
        style.bold(line("worst", "limit", NAMES.map(str::to_owned)).trim_end())
    );
    for (rule, rows) in timing_rows(comparison).filter(|(rule, _)| *rule != Rule::Busy) {
        let limit = rows
            .iter()
            .flatten()
            .map(|row| row.limit.span())
            .dedup()
            .join(" / ");
        let cell = |row: &TimingRow| {
            let remark = match row.verdict() {
                Some(Verdict::Violated) => "violated ",
                Some(Verdict::Unresolved) => "unresolved ",
                _ => "",
            };
            Some(format!("{remark}{}", row.worst?.0.span()))
        };
        out += &line(
            rule.name(),
            &limit,
            rows.map(|row| row.and_then(cell).unwrap_or("-".into())),
        );
    }
    for (kind, after) in WAITS.iter().enumerate() {
        let needs = comparison.sides.each_ref().map(|side| {
            let execution = side.setup.conditions.module.execution;
            [execution.clear, execution.instruction, execution.data][kind]
        });
        let waits = comparison
            .sides
            .each_ref()
            .map(|side| side.judgement.tolerance.shortest[kind]);
        let cell = |side: usize| {
            waits[side].map_or("-".into(), |wait| {
                format!(
                    "{}{}",
                    if wait < needs[side] { "short " } else { "" },
                    wait.span()
                )
            })
        };
        if waits != [None; 2] {
            out += &line(
                &format!("wait after {after}"),
                &needs.iter().map(|need| need.span()).dedup().join(" / "),
                [0, 1].map(cell),
            );
        }
    }
    out
}
