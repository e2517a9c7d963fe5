//! Colour and width of text output.

use std::fmt::Display;

use anstyle::AnsiColor;

use crate::Severity;
use crate::module::Colour;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Style {
    pub colour: bool,
    /// `None` where the output is no terminal; lines then stay whole, for `grep`.
    pub width: Option<usize>,
}

impl Style {
    pub(crate) const PLAIN: Style = Style {
        colour: false,
        width: None,
    };

    fn paint(self, style: anstyle::Style, text: impl Display) -> String {
        if self.colour {
            format!("{style}{text}{style:#}")
        } else {
            text.to_string()
        }
    }

    pub(super) fn bold(self, text: impl Display) -> String {
        self.paint(anstyle::Style::new().bold(), text)
    }

    pub(super) fn dim(self, text: impl Display) -> String {
        self.paint(anstyle::Style::new().dimmed(), text)
    }

    pub(crate) fn good(self, text: impl Display) -> String {
        self.paint(AnsiColor::Green.on_default(), text)
    }

    pub(crate) fn severe(self, severity: Severity, text: impl Display) -> String {
        let colour = match severity {
            Severity::Error => AnsiColor::Red,
            Severity::Warning => AnsiColor::Yellow,
            Severity::Note => AnsiColor::Cyan,
        };
        self.paint(colour.on_default().bold(), text)
    }

    /// In the 256-colour palette, which every colour terminal of note has.
    pub(super) fn on_glass(self, dot: Colour, background: Colour, text: impl Display) -> String {
        let indexed = |colour: Colour| anstyle::Ansi256Color(colour.nearest_of_256());
        self.paint(indexed(dot).on(indexed(background)), text)
    }

    /// A paragraph with its line end. Long words, such as a `--map` to paste, stay whole.
    pub(crate) fn wrap(self, indent: usize, text: &str) -> String {
        let indent = " ".repeat(indent);
        let options =
            textwrap::Options::new(self.width.map_or(usize::MAX, |width| width.clamp(40, 110)))
                .initial_indent(&indent)
                .subsequent_indent(&indent);
        textwrap::fill(
            text,
            options
                .break_words(false)
                .word_splitter(textwrap::WordSplitter::NoHyphenation),
        ) + "\n"
    }
}
