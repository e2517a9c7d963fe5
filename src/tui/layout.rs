//! Where each pane goes, for any size of terminal and of display.

use ratatui::layout::{Position, Rect};

use super::action::Direction;
use super::hits::Viewports;
use crate::screen::{Mosaic, Screen};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Pane {
    #[default]
    List,
    Waveform,
    Findings,
    State,
    Display,
    /// These two are outside the round of Tab.
    Setup,
    Channels,
}

impl Pane {
    const ALL: [Pane; 5] = [
        Pane::List,
        Pane::Waveform,
        Pane::Findings,
        Pane::State,
        Pane::Display,
    ];

    pub(super) fn next(self, direction: Direction) -> Pane {
        Pane::ALL[((self as usize).min(Pane::ALL.len() - 1)
            + if direction == Direction::Forward {
                1
            } else {
                Pane::ALL.len() - 1
            })
            % Pane::ALL.len()]
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Drawing {
    Dots(Mosaic),
    #[default]
    Text,
}

impl Drawing {
    /// Finest first.
    const ALL: [Drawing; 3] = [
        Drawing::Dots(Mosaic::Halves),
        Drawing::Dots(Mosaic::Braille),
        Drawing::Text,
    ];

    /// The dots across and down that a cell of the screen takes, with its gap. In braille,
    /// a character fills whole terminal cells.
    pub(super) fn pitch(mosaic: Mosaic, screen: &Screen) -> (usize, usize) {
        screen.text().map_or((1, 1), |text| match mosaic {
            Mosaic::Halves => (6, text.cell_height() + 1),
            _ => (6, text.cell_height().next_multiple_of(mosaic.dots().1)),
        })
    }

    /// In terminal cells.
    pub(super) fn size(self, screen: &Screen) -> (u16, u16) {
        let (columns, rows) = (screen.size.columns, screen.size.rows);
        let Drawing::Dots(mosaic) = self else {
            return (columns as u16, rows as u16);
        };
        let (pitch, (across, down)) = (Drawing::pitch(mosaic, screen), mosaic.dots());
        (
            (columns * pitch.0).div_ceil(across) as u16,
            (rows * pitch.1).div_ceil(down) as u16,
        )
    }

    /// The last resort in so much room.
    fn coarsest(screen: &Screen, room: Rect) -> Drawing {
        let (width, height) = Drawing::Dots(Mosaic::Braille).pane_size(screen);
        match screen.text() {
            Some(_) => Drawing::Text,
            None if width <= room.width && height <= room.height => Drawing::Dots(Mosaic::Braille),
            None => Drawing::Dots(Mosaic::HalfScale),
        }
    }

    /// A character display gets a margin of glass.
    fn pane_size(self, screen: &Screen) -> (u16, u16) {
        let (width, height) = self.size(screen);
        // In half blocks, the gap under the last row is the margin there.
        let top = u16::from(screen.text().is_some() && self == Drawing::Dots(Mosaic::Halves));
        (
            width + if screen.text().is_some() { 4 } else { 2 },
            height + top + 2,
        )
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Layout {
    pub header: Rect,
    pub strip: Rect,
    pub footer: Rect,
    pub panes: Vec<(Pane, Rect)>,
    pub drawing: Drawing,
    /// What the `d` key changes to.
    pub next_drawing: Option<Drawing>,
    pub shown: Viewports,
}

const LIST_WIDTH: u16 = 62;
const WAVEFORM_WIDTH: u16 = 56;
const SIDE_WIDTH: u16 = 26;
const SETUP_WIDTH: u16 = 30;

fn split_across(area: Rect, left: u16) -> (Rect, Rect) {
    let left = left.min(area.width);
    (
        Rect {
            width: left,
            ..area
        },
        Rect {
            x: area.x + left,
            width: area.width - left,
            ..area
        },
    )
}

fn split_down(area: Rect, top: u16) -> (Rect, Rect) {
    let top = top.min(area.height);
    (
        Rect {
            height: top,
            ..area
        },
        Rect {
            y: area.y + top,
            height: area.height - top,
            ..area
        },
    )
}

impl Layout {
    /// `inspecting` has the rows that the waveform can use, once the user has gone to a finding.
    pub(super) fn new(
        area: Rect,
        screen: Option<&Screen>,
        focus: Pane,
        chosen: Option<Drawing>,
        inspecting: Option<u16>,
    ) -> Layout {
        let (header, rest) = split_down(area, 1);
        let (body, rest) = split_down(
            rest,
            rest.height
                .saturating_sub(if rest.height > 8 { 2 } else { 1 }),
        );
        let (strip, footer) = split_down(rest, rest.height.saturating_sub(1));
        let mut layout = Layout {
            header,
            strip,
            footer,
            ..Layout::default()
        };
        let Some(screen) = screen else {
            let (setup, channels) = split_across(body, SETUP_WIDTH);
            layout.panes = if focus == Pane::Setup {
                vec![(Pane::Setup, setup), (Pane::Channels, channels)]
            } else {
                vec![(Pane::Findings, body)]
            };
            layout.panes.retain(|(_, area)| !area.is_empty());
            return layout;
        };

        let fits = |drawing: &Drawing, spare_rows: u16| {
            let (width, height) = drawing.pane_size(screen);
            width <= body.width
                && height + spare_rows <= body.height
                && (screen.text().is_some() || *drawing != Drawing::Text)
        };
        let possible: Vec<Drawing> = Drawing::ALL
            .into_iter()
            .filter(|drawing| fits(drawing, 3))
            .collect();
        let coarsest = Drawing::coarsest(screen, body);
        let roomy = possible.iter().copied().find(|drawing| fits(drawing, 10));
        layout.drawing = chosen
            .filter(|chosen| possible.contains(chosen))
            .or(roomy)
            .unwrap_or(coarsest);
        layout.next_drawing = possible
            .iter()
            .copied()
            .cycle()
            .take(8)
            .skip_while(|&drawing| drawing != layout.drawing)
            .nth(1);

        layout.panes = spread(body, layout.drawing.pane_size(screen));
        let is_under =
            |pane: Pane, rows: u16| layout.area_of(pane).is_none_or(|area| area.height < rows);
        if focus == Pane::Setup {
            layout.set_up(body, screen);
        } else if let Some(waveform_rows) = inspecting
            && body.height >= 16
            && (is_under(Pane::Waveform, waveform_rows) || is_under(Pane::Findings, 8))
            && !matches!(focus, Pane::State | Pane::Display)
        {
            layout.inspect(body, screen, waveform_rows);
        } else if layout.area_of(focus).is_none() {
            layout.make_room(focus, body, screen);
        }
        layout.panes.retain(|(_, area)| !area.is_empty());
        layout
    }

    /// The explanation above the waveform, and the display beside it if it is small and shows anything.
    fn inspect(&mut self, body: Rect, screen: &Screen, waveform_rows: u16) {
        let small = if screen.text().is_some() {
            Drawing::Text
        } else {
            Drawing::Dots(Mosaic::Braille)
        };
        let (width, height) = small.pane_size(screen);
        let has_display = width + 50 <= body.width
            && height <= (body.height * 2 / 5).max(6)
            && !screen.is_wholly_unknown();
        let (mut findings, rest) = split_down(
            body,
            (body.height / 3)
                .clamp(6, 9)
                .max(if has_display { height } else { 0 }),
        );
        let (waveform, list) = split_down(
            rest,
            waveform_rows.min(rest.height - (rest.height / 5).max(3)),
        );
        self.panes = vec![(Pane::Waveform, waveform), (Pane::List, list)];
        if has_display {
            let (left, display) = split_across(findings, findings.width - width);
            (findings, self.drawing) = (left, small);
            self.panes.push((Pane::Display, display));
        }
        self.panes.push((Pane::Findings, findings));
    }

    /// The choices, with the display and the findings that follow from them.
    fn set_up(&mut self, body: Rect, screen: &Screen) {
        let (setup, rest) = split_across(body, SETUP_WIDTH);
        let fits = |drawing: &Drawing| {
            let (width, height) = drawing.pane_size(screen);
            width <= rest.width && height + 4 <= rest.height
        };
        let coarsest = Drawing::coarsest(screen, rest);
        self.drawing = Drawing::ALL.into_iter().find(fits).unwrap_or(coarsest);
        let (display, findings) = split_down(rest, self.drawing.pane_size(screen).1);
        self.panes = vec![
            (Pane::Setup, setup),
            (Pane::Display, display),
            (Pane::Findings, findings),
        ];
    }

    /// A pane with no place of its own borrows one while it has the focus.
    fn make_room(&mut self, focus: Pane, body: Rect, screen: &Screen) {
        if let Some((pane, _)) = self
            .panes
            .iter_mut()
            .find(|(pane, _)| *pane == Pane::Waveform)
        {
            *pane = focus;
            return;
        }
        let (width, height) = Drawing::Text.pane_size(screen);
        let (top, bottom) = split_down(
            body,
            body.height
                .saturating_sub(if body.height >= 16 { 6 } else { 0 }),
        );
        self.panes = vec![(focus, top), (Pane::List, bottom)];
        if screen.text().is_some() && width + 44 <= bottom.width && height <= bottom.height {
            let (list, display) = split_across(bottom, bottom.width - width);
            (self.panes, self.drawing) = (
                vec![(focus, top), (Pane::List, list), (Pane::Display, display)],
                Drawing::Text,
            );
        }
    }

    pub(super) fn area_of(&self, wanted: Pane) -> Option<Rect> {
        self.panes
            .iter()
            .find(|(pane, _)| *pane == wanted)
            .map(|&(_, area)| area)
    }

    pub(super) fn pane_at(&self, at: Position) -> Option<Pane> {
        self.panes
            .iter()
            .find(|(_, area)| area.contains(at))
            .map(|&(pane, _)| pane)
    }
}

/// The display and the state above; the list, the waveform and the findings below.
fn spread(body: Rect, (width, height): (u16, u16)) -> Vec<(Pane, Rect)> {
    let has_side = body.width >= width + SIDE_WIDTH;
    let height = if has_side {
        height.max((body.height / 3).min(13))
    } else {
        height
    };
    let (top, bottom) = split_down(body, height.min(body.height.saturating_sub(3)));
    let (display, mut side) = split_across(top, if has_side { width } else { top.width });
    let mut panes = vec![(Pane::Display, display)];
    if bottom.width >= LIST_WIDTH + WAVEFORM_WIDTH && bottom.height >= 9 {
        let (list, right) = split_across(bottom, (bottom.width * 9 / 20).max(LIST_WIDTH));
        let (waveform, findings) = split_down(
            right,
            if right.height >= 22 {
                (right.height * 3 / 5).clamp(13, 20)
            } else {
                right.height
            },
        );
        panes.extend([
            (Pane::List, list),
            (Pane::Waveform, waveform),
            (Pane::Findings, findings),
        ]);
        if findings.is_empty() && has_side && side.height >= 20 {
            let (state, findings) = split_down(side, 12);
            side = state;
            panes.push((Pane::Findings, findings));
        }
    } else if bottom.height < 5 && top.height > 0 {
        // The list's borders lie over the display's and under the strip, for two more lines.
        panes.push((
            Pane::List,
            Rect {
                y: bottom.y - 1,
                height: bottom.height + 2,
                ..bottom
            },
        ));
    } else {
        let (list, waveform) = split_down(
            bottom,
            if bottom.height >= 18 {
                bottom.height - 11
            } else {
                bottom.height
            },
        );
        panes.extend([(Pane::List, list), (Pane::Waveform, waveform)]);
    }
    panes.push((Pane::State, side));
    panes.retain(|(_, area)| !area.is_empty());
    panes
}
