//! What to tell the user of each family, in the terms of its datasheet.

use crate::module::Family;

pub(crate) struct Advice {
    /// How to switch the display on.
    pub switch_on: &'static str,
    /// Why the display may look wrong although the bus is right, likeliest first.
    pub by_symptom: &'static [&'static str],
}

const CONTRAST_PIN: &str =
    "If the display is blank or shows only blocks, adjust the contrast (V0).";
const NEGATIVE_SUPPLY: &str =
    "If the display is blank, adjust the contrast: V0 needs a negative voltage.";
const CRACKED: &str = "If every second row is dark, the glass may be cracked.";
const SEND_AF: &str = "Send 0xAF, which switches the display on.";

impl Family {
    pub(crate) fn advice(self) -> Advice {
        let (switch_on, by_symptom): (_, &[&str]) = match self {
            Family::Hd44780 => ("Send 0x0C, which switches the display on.", &[CONTRAST_PIN]),
            Family::St7920 => (
                "Send 0x0C in the basic instruction set, which switches the display on.",
                &["If the display is blank, adjust the contrast (V0, or the module's trimmer)."],
            ),
            Family::Ks0108 => (
                "Send 0x3F to each chip, which switches it on.",
                &[
                    NEGATIVE_SUPPLY,
                    "If the left and right halves are swapped, exchange CS1 and CS2.",
                ],
            ),
            Family::Ssd1306 => (
                SEND_AF,
                &[
                    "If the picture is shifted or noisy, the chip may be an SH1106, as on most 1.3 inch modules. --module sh1106 shows how that would look.",
                    CRACKED,
                ],
            ),
            Family::Sh1106 => (
                SEND_AF,
                &[
                    "If the picture is two dots too far right, the chip may be an SSD1306. --module ssd1306 shows how that would look.",
                    CRACKED,
                ],
            ),
            Family::St7565 => (
                SEND_AF,
                &[
                    "If the display is blank or black, the contrast does not suit it. Try other values after 0x81, and the ratios 0x20 to 0x27.",
                ],
            ),
            Family::Pcd8544 => (
                "Send 0x0C in the basic instruction set, which switches the display on.",
                &[
                    "If the display is blank or black, the contrast (Vop) does not suit it. Try 0xA8 to 0xC8 in the extended instruction set.",
                ],
            ),
            Family::Sed1520 => (
                SEND_AF,
                &[
                    "If the display is blank, adjust the contrast (V0). Some modules also need a clock on CL.",
                    "RES must rest high for a 6800 bus, and low for an 8080 bus.",
                ],
            ),
            Family::T6963c => (
                "Send a display mode with text or graphics on: 0x94, 0x98 or 0x9C.",
                &[NEGATIVE_SUPPLY],
            ),
        };
        Advice {
            switch_on,
            by_symptom,
        }
    }
}
