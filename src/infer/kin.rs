//! Controllers that share their pins, and are told apart by what they are sent.

use super::resolve::{LEAST_SENSE, Resolved};
use crate::Rule;
use crate::capture::Change;
use crate::controller::{Framing, Latch, Marks, Reading};
use crate::error::Result;
use crate::finding::Finding;
use crate::link::parallel::Strobe;
use crate::link::{Carrier, Chip};
use crate::module::{Dialect, Family, Module};

fn marked_families() -> impl Iterator<Item = (Family, fn(&[Latch]) -> Marks)> {
    Family::ALL
        .iter()
        .filter_map(|&family| Some((family, family.traits().marks?)))
}

/// Strobes as bytes, paired in the way that reads best.
fn bytes(latches: &[Latch], four_wire: bool) -> Vec<Latch> {
    if !four_wire {
        return latches.to_vec();
    }
    let readings =
        [Framing::LowHalf, Framing::HighHalf, Framing::WholeByte].map(Reading::four_wire);
    let best = readings
        .into_iter()
        .max_by(|a, b| a.score(latches).total_cmp(&b.score(latches)));
    best.map_or(Vec::new(), |reading| reading.bytes(latches))
}

/// Whether most data follows two commands. That shape of graphics outlives a broken data line.
fn places_by_pairs(bytes: &[Latch]) -> bool {
    let commands: Vec<usize> = bytes
        .split(|latch| latch.rs)
        .map(|run| run.iter().filter(|latch| !latch.rw).count())
        .filter(|&count| count > 0)
        .collect();
    let pairs = commands.iter().filter(|&&count| count == 2).count();
    pairs >= 6 && pairs * 2 >= commands.len()
}

/// Whether a reading as a usual family may be that of a marked one's traffic.
fn leaves_room(first: &Resolved, marks: fn(&[Latch]) -> Marks) -> bool {
    let bytes = bytes(&first.meant, first.four_wire);
    let is_doubted =
        first.sense < LEAST_SENSE || first.sense < 2.0 * LEAST_SENSE && !first.findings.is_empty();
    // Dots do not read as text, however they are broken.
    let may_be_dots = first.sense_of_text < LEAST_SENSE / 3.0;
    marks(&bytes) == Marks::Own
        || is_doubted && may_be_dots
        || places_by_pairs(&bytes) && !first.family.traits().has_selects
}

/// Whether the reading as a marked family is taken in place of the `first`.
fn displaces(second: &Resolved, first: Option<&Resolved>, marks: fn(&[Latch]) -> Marks) -> bool {
    let bytes = bytes(&second.meant, second.four_wire);
    let is_own = marks(&bytes) == Marks::Own && second.sense >= LEAST_SENSE / 3.0;
    // A lost line may hide the marks, and leave only the better fit.
    let fits_better =
        first.is_some_and(|first| second.sense >= first.sense.max(LEAST_SENSE) + LEAST_SENSE);
    is_own || fits_better && places_by_pairs(&bytes)
}

/// Searches for the usual families, and then for a marked one where they leave room for it. Searching
/// for all at once would cost time on every capture, and let dots excuse garbled text.
pub(super) fn search(
    changes: &[Change],
    given: Option<Family>,
    attempt: impl Fn(Option<Family>) -> Result<Resolved>,
) -> Result<Resolved> {
    let first = attempt(given);
    if given.is_some() || changes.is_empty() {
        return first;
    }
    for (family, marks) in marked_families() {
        let first = first.as_ref().ok();
        if first.is_none_or(|first| leaves_room(first, marks))
            && let Ok(second) = attempt(Some(family))
            && displaces(&second, first, marks)
        {
            return Ok(second);
        }
    }
    first
}

pub(crate) struct Identity {
    pub module: Module,
    /// The traffic is plainly for another family than the one given.
    pub is_foreign: bool,
    /// The first bytes.
    pub opening: Vec<Latch>,
}

/// The module that the strobes call for, unless one is `given`. `family_is_given` holds for a size too.
pub(crate) fn identify(
    resolved: &mut Resolved,
    strobes: &[Strobe],
    given: Option<&Module>,
    family_is_given: bool,
) -> Result<Identity> {
    let first_chip = strobes
        .iter()
        .filter(|strobe| strobe.enable_index() == 0 && !strobe.floating);
    let bytes = bytes(
        &first_chip.map(Latch::of).collect::<Vec<_>>(),
        resolved.four_wire,
    );
    let is_on_i2c = matches!(
        resolved.link.carrier,
        Carrier::I2c {
            chip: Chip::Controller,
            ..
        }
    );
    let dialect = (resolved.family.traits().dialect)(&bytes, is_on_i2c);
    let mut is_foreign = false;
    let may_be_other = dialect == Dialect::Plain && !is_on_i2c;
    for (family, marks) in marked_families()
        .filter(|(family, _)| may_be_other && *family != resolved.family)
        .collect::<Vec<_>>()
    {
        let name = Module::generic(family, Dialect::Plain)?.name;
        match (marks(&bytes), strobes.first()) {
            (Marks::Own, Some(first)) if family_is_given => {
                is_foreign = true;
                let message = format!(
                    "The traffic looks like an {}'s. That controller has nearly the same pins and other instructions, so the screen replayed here is not what one shows.",
                    name.to_uppercase()
                );
                let advice = format!(
                    "If the display is one, use --module {name}. If not, the driver is for the wrong controller."
                );
                resolved.findings = vec![
                    Finding::new(Rule::UndefinedInstruction, first.fall, message).advising(advice),
                ];
            }
            _ if family_is_given || resolved.family.traits().has_selects => {}
            (Marks::Own | Marks::Text, _) => resolved.family = family,
            (Marks::Faint, _) => resolved.notices.push(format!(
                "The row addresses would also suit an {}; --module {name} replays one.",
                name.to_uppercase()
            )),
            (Marks::None, _) => {}
        }
    }
    let called_for = match dialect {
        Dialect::Plain if is_on_i2c => Module::named("aip31068")?,
        _ => Module::generic(resolved.family, dialect)?,
    };
    if given.is_some_and(|given| given.dialect == Dialect::Plain && dialect != Dialect::Plain) {
        resolved.notices.push(format!("The traffic has instructions that this module lacks, and takes for others; --module {} knows them.", called_for.name));
    }
    Ok(Identity {
        module: given.cloned().unwrap_or(called_for),
        is_foreign,
        opening: bytes,
    })
}
