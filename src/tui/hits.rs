//! What lies under a terminal cell. Drawing and clicking both ask here, so they cannot disagree.

use ratatui::layout::{Margin, Position, Rect};

use super::layout::{Drawing, Layout, Pane};
use crate::screen::Screen;

/// What the scrolling panes showed when they were last drawn.
#[derive(Clone, Debug, Default)]
pub(super) struct Viewports {
    /// The first step of the list's top line.
    pub list_top: Option<usize>,
    /// The step that each line of the list stands for.
    pub steps: Vec<usize>,
    /// The finding that each line of its pane belongs to.
    pub findings: Vec<Option<usize>>,
    /// The field that each line of the set-up stands for.
    pub fields: Vec<usize>,
    /// How far these panes can scroll.
    pub findings_reach: Option<usize>,
    pub state_reach: Option<usize>,
    pub waveform: Option<super::waveform_view::DrawnWaveform>,
}

/// Where the drawing lies in its pane: centred, and cut off where the pane is too small.
pub(super) fn glass_area(screen: &Screen, drawing: Drawing, pane: Rect) -> Rect {
    let (width, height) = drawing.size(screen);
    let (width, height) = (width.min(pane.width), height.min(pane.height));
    Rect {
        x: pane.x + (pane.width - width).div_ceil(2),
        y: pane.y + (pane.height - height).div_ceil(2),
        width,
        height,
    }
}

/// The row and column under a terminal cell.
pub(super) fn place_at(screen: &Screen, layout: &Layout, at: Position) -> Option<(usize, usize)> {
    let glass = Some(glass_area(
        screen,
        layout.drawing,
        layout.area_of(Pane::Display)?.inner(Margin::new(1, 1)),
    ))
    .filter(|glass| glass.contains(at))?;
    let (x, y) = (usize::from(at.x - glass.x), usize::from(at.y - glass.y));
    let Drawing::Dots(mosaic) = layout.drawing else {
        return Some((y, x));
    };
    let (pitch, (across, down)) = (Drawing::pitch(mosaic, screen), mosaic.dots());
    Some((
        (y * down / pitch.1).min(screen.size.rows - 1),
        (x * across / pitch.0).min(screen.size.columns - 1),
    ))
}
