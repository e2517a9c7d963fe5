//! The `com-pins` rule, which the OLED families share.

use super::Survey;
use crate::finding::{Finding, Log};
use crate::module::{DotLayout, Module, Size};
use crate::{Rule, Severity};

/// An OLED's rows must be driven in the order in which its glass is joined to the COM pins.
pub(crate) fn com_pins(survey: &Survey, module: &Module, layout: &DotLayout, log: &mut Log) {
    let usual = layout.size
        != Size {
            columns: 128,
            rows: 32,
        }
        && layout.size.rows > 16;
    let needed = module.panel.alternate_rows.unwrap_or(usual);
    let set = match survey.last.alternate_rows {
        Some(true) if !needed => "alternately",
        Some(false) if needed => "in sequence",
        // Only the glass's own module says that its sides are not exchanged.
        Some(_) if survey.last.sides_exchanged && module.panel.alternate_rows.is_some() => {
            "with left and right exchanged"
        }
        _ => return,
    };
    let Some(time) = survey.first_content else {
        return;
    };
    let (severity, glass) = match module.panel.alternate_rows {
        Some(_) => (Severity::Warning, "this"),
        None => (Severity::Note, "most"),
    };
    let message = format!(
        "The COM pins are driven {set}, and {glass} {} glass needs the other order. The replay shows the picture that was meant.",
        layout.size
    );
    let advice = format!(
        "Send 0xDA 0x{:02X}, or choose the driver for {} glass.",
        if needed { 0x12 } else { 0x02 },
        layout.size
    );
    log.lasting(
        Finding::new(Rule::ComPins, time, message)
            .at_most(severity)
            .advising(advice),
    );
}
