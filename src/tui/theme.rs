//! Colours, as far as the terminal has them.

use ratatui::style::{Color, Style};

use crate::Severity;
use crate::module::Colour;
use crate::sampling::Verdict;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Theme {
    Plain,
    Sixteen,
    Indexed,
    Full,
}

impl Theme {
    pub(super) fn detect(colour: bool) -> Theme {
        let has = |name: &str, words: &[&str]| {
            std::env::var(name).is_ok_and(|value| words.iter().any(|word| value.contains(word)))
        };
        match () {
            () if !colour => Theme::Plain,
            () if has("COLORTERM", &["truecolor", "24bit"])
                || has("TERM", &["direct", "kitty", "alacritty", "ghostty"])
                || cfg!(windows) =>
            {
                Theme::Full
            }
            () if has("TERM", &["256"]) => Theme::Indexed,
            () => Theme::Sixteen,
        }
    }

    pub(super) fn colour(self, colour: Colour) -> Color {
        let [red, green, blue] = colour.0;
        match self {
            Theme::Plain => Color::Reset,
            Theme::Full => Color::Rgb(red, green, blue),
            Theme::Indexed => Color::Indexed(colour.nearest_of_256()),
            Theme::Sixteen => {
                let brightest = red.max(green).max(blue);
                let lit = |level: u8| {
                    u8::from(brightest > 70 && u32::from(level) * 100 > u32::from(brightest) * 86)
                };
                Color::Indexed(lit(red) | lit(green) << 1 | lit(blue) << 2)
            }
        }
    }

    pub(super) fn tint(self, colour: Color) -> Style {
        if self == Theme::Plain {
            Style::new()
        } else {
            Style::new().fg(colour)
        }
    }

    pub(super) fn dim(self) -> Style {
        if self >= Theme::Indexed {
            Style::new().fg(Color::Indexed(244))
        } else {
            Style::new().dim()
        }
    }

    pub(super) fn accent(self) -> Style {
        self.tint(Color::Cyan).bold()
    }

    pub(super) fn selected(self) -> Style {
        if self >= Theme::Indexed {
            Style::new().fg(Color::White).bg(Color::Indexed(24))
        } else {
            Style::new().reversed()
        }
    }

    pub(super) fn severity(self, severity: Severity) -> Style {
        self.tint(match severity {
            Severity::Error => Color::LightRed,
            Severity::Warning => Color::Yellow,
            Severity::Note => Color::Cyan,
        })
    }

    /// Every colour has a mark beside it, for terminals and eyes without.
    pub(super) fn verdict(self, verdict: Verdict) -> (char, Style) {
        match verdict {
            Verdict::Passed => ('✓', self.tint(Color::Green)),
            Verdict::Unresolved => ('?', self.severity(Severity::Note)),
            Verdict::Violated => ('✗', self.severity(Severity::Error).bold()),
        }
    }
}

pub(super) fn mark(severity: Severity) -> char {
    match severity {
        Severity::Error => '✗',
        Severity::Warning => '!',
        Severity::Note => 'i',
    }
}
