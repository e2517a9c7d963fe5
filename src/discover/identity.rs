//! Controllers that share their pins, and are told apart by what they are sent.

use super::resolve::Resolved;
use crate::Rule;
use crate::controller::{Framing, Latch, Marks};
use crate::error::Result;
use crate::finding::Finding;
use crate::link::parallel::Strobe;
use crate::link::{Carrier, Chip};
use crate::model::grammar::Grammar;
use crate::model::likelihood::Likelihood;
use crate::model::reading::Reading;
use crate::module::{Dialect, Family, Module};

fn marked_families() -> impl Iterator<Item = (Family, fn(&[Latch]) -> Marks)> {
    Family::ALL
        .iter()
        .filter_map(|&family| Some((family, family.traits().marks?)))
}

/// Strobes as bytes, paired in the way that reads best.
fn bytes(grammar: &'static Grammar, latches: &[Latch], four_wire: bool) -> Vec<Latch> {
    if !four_wire {
        return latches.to_vec();
    }
    let readings =
        [Framing::LowHalf, Framing::HighHalf, Framing::WholeByte].map(Reading::four_wire);
    let mut likelihood = Likelihood::default();
    let scored =
        readings.map(|reading| (likelihood.of_reading(grammar, reading, latches), reading));
    scored
        .into_iter()
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(Vec::new(), |(_, reading)| reading.bytes(latches))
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
        &resolved.family.traits().grammar,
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
    let has_port = resolved.family.traits().port.is_some();
    let may_be_other = dialect == Dialect::Plain && !is_on_i2c && !has_port;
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
            (Marks::Own | Marks::Text | Marks::Faint, _) => resolved.notices.push(format!(
                "The row addresses would also suit an {}; --module {name} replays one.",
                name.to_uppercase()
            )),
            (Marks::None, _) => {}
        }
    }
    let called_for = match dialect {
        Dialect::Plain if is_on_i2c && !has_port => Module::named("aip31068")?,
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
