//! The display as the glass shows it.

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::style::{Color, Style};

use crate::module::Colour;
use crate::report::{Palette, screen_text};
use crate::screen::{Dot, Mosaic, Raster, Screen, UNKNOWN_CELL, narrow};
use crate::tui::app::App;
use crate::tui::hits::glass_area;
use crate::tui::layout::{Drawing, Pane};
use crate::tui::theme::Theme;

const CHANGED: Colour = Colour([0xff, 0x8c, 0x1a]);
const PICKED: Colour = Colour([0xff, 0x40, 0xe0]);

/// How a cell or dot stands out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Emphasis {
    None,
    Changed,
    Picked,
}

struct Painter<'a> {
    screen: &'a Screen,
    before: &'a Screen,
    raster: Raster,
    raster_before: Raster,
    pick: Option<(usize, usize)>,
    palette: Palette,
    theme: Theme,
    blink_phase: bool,
}

pub(super) fn draw(
    buffer: &mut Buffer,
    area: Rect,
    app: &App,
    drawing: Drawing,
    theme: Theme,
) -> String {
    let (Some(moment), Some(summary)) = (&app.moment, app.summary()) else {
        return String::new();
    };
    let screen = &moment.screen;
    // An instruction that changes much of the glass is plain to see, and marks would hide it.
    let is_write = moment
        .step
        .event
        .instruction()
        .is_some_and(|instruction| instruction.rs);
    let before = if is_write && app.detached {
        &moment.screen_before
    } else {
        screen
    };
    let painter = Painter {
        screen,
        before,
        raster: Raster::of(screen, app.blink_phase),
        raster_before: Raster::of(before, app.blink_phase),
        pick: (app.focus == Pane::Display).then_some(app.pick),
        palette: Palette::of(&summary.setup.conditions.module.glass, screen.backlight),
        theme,
        blink_phase: app.blink_phase,
    };
    let glass = glass_area(screen, drawing, area);
    let margin = if screen.text().is_some() {
        Margin::new(2, 1)
    } else {
        Margin::new(0, 0)
    };
    buffer.set_style(
        glass.outer(margin).intersection(area),
        Style::new().bg(theme.colour(painter.palette.gap)),
    );
    for at in glass.positions() {
        let (x, y) = (usize::from(at.x - glass.x), usize::from(at.y - glass.y));
        let (symbol, style) = match drawing {
            Drawing::Text => painter.character(y, x),
            Drawing::Dots(Mosaic::Halves) if theme >= Theme::Indexed => painter.two_dots(x, y),
            Drawing::Dots(mosaic) => painter.mosaic(mosaic, x, y),
        };
        buffer[at].set_char(symbol).set_style(style);
    }
    let mut remarks = screen_text::state(screen);
    remarks.retain(|remark| remark != "display on" && !remark.contains("cursor"));
    // The pane's title has the noun already.
    remarks
        .iter_mut()
        .for_each(|remark| *remark = remark.trim_start_matches("display ").to_owned());
    remarks.splice(
        0..0,
        painter
            .pick
            .map(|(row, column)| format!("row {} column {}", row + 1, column + 1)),
    );
    remarks.extend(
        ((glass.width, glass.height) != drawing.size(screen)).then(|| "cut off".to_owned()),
    );
    remarks.extend((drawing == Drawing::Dots(Mosaic::HalfScale)).then(|| "half scale".to_owned()));
    remarks.join("; ")
}

impl Painter<'_> {
    fn emphasis(&self, row: usize, column: usize) -> Emphasis {
        let size = self.screen.size;
        match self.pick {
            _ if row >= size.rows || column >= size.columns => Emphasis::None,
            Some(pick) if pick == (row, column) => Emphasis::Picked,
            _ if self.screen.symbol(row, column) != self.before.symbol(row, column) => {
                Emphasis::Changed
            }
            _ => Emphasis::None,
        }
    }

    /// The dot at a place in the mosaic, whose rows of cells may lie closer than on the glass.
    fn dot(&self, mosaic: Mosaic, x: usize, y: usize) -> (Dot, Emphasis) {
        let pitch = Drawing::pitch(mosaic, self.screen);
        let (row, line) = (y / pitch.1, y % pitch.1);
        let raster_y = row * self.raster.pitch.1 + line;
        let dot = self.raster.get(x, raster_y);
        let redrawn = if dot == self.raster_before.get(x, raster_y) {
            Emphasis::None
        } else {
            Emphasis::Changed
        };
        (
            dot,
            if dot == Dot::Gap {
                Emphasis::None
            } else {
                self.emphasis(row, x / pitch.0).max(redrawn)
            },
        )
    }

    fn colour(&self, dot: Dot, emphasis: Emphasis) -> Color {
        let plain = self.palette.colour(dot);
        let strength = if self.screen.text().is_some() && dot == Dot::Dark {
            0
        } else if dot == Dot::Dark {
            100
        } else {
            65
        };
        match (emphasis, self.theme) {
            (Emphasis::Changed, Theme::Sixteen) if strength > 0 => Color::Yellow,
            (Emphasis::Picked, Theme::Sixteen) if strength > 0 => Color::Magenta,
            (Emphasis::Changed, _) => self.theme.colour(plain.towards(CHANGED, strength)),
            (Emphasis::Picked, _) => self.theme.colour(plain.towards(PICKED, strength)),
            (Emphasis::None, _) => self.theme.colour(plain),
        }
    }

    /// With enough colours, each half of a terminal cell is a dot in its own shade.
    fn two_dots(&self, x: usize, y: usize) -> (char, Style) {
        let [upper, lower] = [0, 1].map(|half| self.dot(Mosaic::Halves, x, y * 2 + half));
        let [upper_colour, lower_colour] =
            [upper, lower].map(|(dot, emphasis)| self.colour(dot, emphasis));
        // The symbols keep the picture readable when it is copied as text.
        match (upper.0, lower.0) {
            (Dot::Unknown, Dot::Unknown) if self.screen.text_layer().is_none() => (
                UNKNOWN_CELL,
                Style::new()
                    .fg(self.colour(Dot::Dark, Emphasis::None))
                    .bg(upper_colour),
            ),
            (Dot::Dark, Dot::Dark) if upper_colour == lower_colour => {
                ('█', Style::new().fg(upper_colour).bg(upper_colour))
            }
            (_, Dot::Dark) => ('▄', Style::new().fg(lower_colour).bg(upper_colour)),
            _ if upper_colour == lower_colour => (' ', Style::new().bg(upper_colour)),
            _ => ('▀', Style::new().fg(upper_colour).bg(lower_colour)),
        }
    }

    fn mosaic(&self, mosaic: Mosaic, x: usize, y: usize) -> (char, Style) {
        let (across, down) = mosaic.dots();
        let dot = |dx: usize, dy: usize| self.dot(mosaic, x * across + dx, y * down + dy);
        let has_letters = self.screen.text_layer().is_some_and(|text| text.has_ink());
        let emphasis = (0..across * down)
            .map(|place| dot(place % across, place / across).1)
            .max()
            .unwrap_or(Emphasis::None);
        (
            mosaic.symbol(|dx, dy| {
                match dot(dx, dy).0 {
                    // They stand in for the letters of a text layer.
                    Dot::Unknown if has_letters => Some(true),
                    Dot::Unknown => None,
                    dot => Some(dot == Dot::Dark),
                }
            }),
            self.style(emphasis),
        )
    }

    fn style(&self, emphasis: Emphasis) -> Style {
        let background = self.colour(
            if emphasis == Emphasis::None {
                Dot::Gap
            } else {
                Dot::Clear
            },
            emphasis,
        );
        let style = Style::new()
            .fg(self.colour(Dot::Dark, Emphasis::None))
            .bg(background);
        if self.theme == Theme::Plain && emphasis != Emphasis::None {
            style.reversed()
        } else {
            style
        }
    }

    fn character(&self, row: usize, column: usize) -> (char, Style) {
        let style = self.style(self.emphasis(row, column));
        if self.screen.is_off_at(row, column) {
            return (' ', style);
        }
        let cursor = self.screen.text().and_then(|text| {
            text.cursors
                .iter()
                .find(|cursor| cursor.cell == row * self.screen.size.columns + column)
        });
        match cursor {
            Some(cursor) if cursor.blink && self.blink_phase => ('█', style),
            _ => (
                self.screen.symbol(row, column).map_or(UNKNOWN_CELL, narrow),
                if cursor.is_some_and(|cursor| cursor.underline) {
                    style.underlined()
                } else {
                    style
                },
            ),
        }
    }
}
