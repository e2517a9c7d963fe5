//! Keys and mouse events become actions before they touch any state.

use crossterm::event::{
    Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEventKind,
};
use ratatui::layout::Position;

use super::waveform_view::Marker;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    Back,
    Forward,
}

impl Direction {
    /// `by` places from `from`, staying below `end`.
    pub(super) fn moved(self, from: usize, by: usize, end: usize) -> usize {
        if self == Direction::Back {
            from.saturating_sub(by)
        } else {
            from.saturating_add(by)
        }
        .min(end.saturating_sub(1))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Question {
    Search,
    Time,
    Filter,
    Picture,
    Excerpt,
}

impl Question {
    pub(super) fn label(self) -> &'static str {
        match self {
            Question::Search => "search",
            Question::Time => "go to time",
            Question::Filter => "show only (empty for all)",
            Question::Picture => "save the screen as",
            Question::Excerpt => "save A to B as",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Quit,
    Cancel,
    Confirm,
    Help,
    Vertical(Direction),
    Horizontal(Direction),
    Page(Direction),
    Extreme(Direction),
    Finding(Direction),
    SettledScreen(Direction),
    Match(Direction),
    Pane(Direction),
    Zoom(Direction),
    Speed(Direction),
    Play,
    Pick,
    Drawing,
    Spares,
    Setup,
    Ask(Question),
    Type(char),
    Erase,
    EraseAll,
    Pan(Direction),
    Hold(Marker),
    ClearMarkers,
    Copy,
    Click(Position),
    RightClick(Position),
    Drag(Position),
    Wheel(Position, Direction),
}

/// Keys, and what they do, for the help pane.
pub(super) const KEYS: [(&str, &str); 21] = [
    (
        "↑ ↓  j k",
        "previous or next line; PgUp and PgDn move by a page",
    ),
    (
        "← →  h l",
        "previous or next instruction; in the waveform, strobe",
    ),
    ("g G", "start, end; at the end a live capture is followed"),
    ("n N", "next or previous finding"),
    ("s S", "next or previous settled screen"),
    (
        "/  f F",
        "search instructions and shown text; next or previous match",
    ),
    (
        "&",
        "filter the list by text, operation or rule; !text excludes",
    ),
    ("t", "go to a time, such as 272ms"),
    (
        "p",
        "pick a cell or dot with the arrows; Enter jumps to its write",
    ),
    ("+ -  H L", "zoom the waveform; pan it"),
    (
        "a b  x",
        "set marker A or B (← → pick the edge, ↑ ↓ the signal); clear",
    ),
    ("c", "hide or show the spare channels in the waveform"),
    (
        "y",
        "copy the instruction, finding or screen that has the focus",
    ),
    ("o  e", "save the screen as a PNG; save A to B as a VCD"),
    ("Space  < >", "play or pause; slower, faster"),
    ("d", "draw the display another way"),
    ("w", "set the wiring, size, module, ROM and oscillator"),
    ("Tab", "next pane; Shift-Tab, previous"),
    (
        "mouse",
        "click a cell, line, finding or the strip; the wheel scrolls",
    ),
    (
        "",
        "in the waveform, drag to measure, or click A and right-click B",
    ),
    ("?  q", "this help; quit"),
];

/// `typing` says that a prompt is open.
pub(super) fn action(event: &Event, typing: bool) -> Option<Action> {
    match event {
        Event::Key(key) if key.kind != KeyEventKind::Release => key_action(key, typing),
        Event::Mouse(mouse) => {
            let at = Position::new(mouse.column, mouse.row);
            match mouse.kind {
                MouseEventKind::Down(MouseButton::Left) => Some(Action::Click(at)),
                MouseEventKind::Drag(MouseButton::Left) => Some(Action::Drag(at)),
                MouseEventKind::Down(MouseButton::Right)
                | MouseEventKind::Drag(MouseButton::Right) => Some(Action::RightClick(at)),
                MouseEventKind::ScrollLeft => Some(Action::Pan(Direction::Back)),
                MouseEventKind::ScrollRight => Some(Action::Pan(Direction::Forward)),
                MouseEventKind::ScrollUp => Some(Action::Wheel(at, Direction::Back)),
                MouseEventKind::ScrollDown => Some(Action::Wheel(at, Direction::Forward)),
                _ => None,
            }
        }
        _ => None,
    }
}

fn key_action(key: &KeyEvent, typing: bool) -> Option<Action> {
    use Direction::{Back, Forward};
    use KeyCode::{
        BackTab, Backspace, Char, Down, End, Enter, Esc, Home, Left, PageDown, PageUp, Right, Tab,
        Up,
    };
    if key.modifiers.contains(KeyModifiers::CONTROL) && !key.modifiers.contains(KeyModifiers::ALT) {
        return match key.code {
            Char('c') => Some(Action::Quit),
            Char('u') if typing => Some(Action::EraseAll),
            _ => None,
        };
    }
    let is_shifted = key.modifiers.contains(KeyModifiers::SHIFT);
    Some(match key.code {
        Enter => Action::Confirm,
        Esc => Action::Cancel,
        Backspace if typing => Action::Erase,
        Char(character) if typing => Action::Type(character),
        _ if typing => return None,
        Char('q') => Action::Quit,
        Char('?') => Action::Help,
        Left if is_shifted => Action::Pan(Back),
        Right if is_shifted => Action::Pan(Forward),
        Char('H') => Action::Pan(Back),
        Char('L') => Action::Pan(Forward),
        Char('a') => Action::Hold(Marker::A),
        Char('b') => Action::Hold(Marker::B),
        Char('x') => Action::ClearMarkers,
        Char('y') => Action::Copy,
        Char('&') => Action::Ask(Question::Filter),
        Char('o') => Action::Ask(Question::Picture),
        Char('e') => Action::Ask(Question::Excerpt),
        Up | Char('k') => Action::Vertical(Back),
        Down | Char('j') => Action::Vertical(Forward),
        Left | Char('h') => Action::Horizontal(Back),
        Right | Char('l') => Action::Horizontal(Forward),
        PageUp => Action::Page(Back),
        PageDown => Action::Page(Forward),
        Home | Char('g') => Action::Extreme(Back),
        End | Char('G') => Action::Extreme(Forward),
        Char('N') => Action::Finding(Back),
        Char('n') => Action::Finding(Forward),
        Char('S' | '[') => Action::SettledScreen(Back),
        Char('s' | ']') => Action::SettledScreen(Forward),
        Char('F') => Action::Match(Back),
        Char('f') => Action::Match(Forward),
        BackTab => Action::Pane(Back),
        Tab => Action::Pane(Forward),
        Char('-') => Action::Zoom(Back),
        Char('+' | '=') => Action::Zoom(Forward),
        Char('<' | ',') => Action::Speed(Back),
        Char('>' | '.') => Action::Speed(Forward),
        Char(' ') => Action::Play,
        Char('p') => Action::Pick,
        Char('d') => Action::Drawing,
        Char('c') => Action::Spares,
        Char('w') => Action::Setup,
        Char('/') => Action::Ask(Question::Search),
        Char('t' | ':') => Action::Ask(Question::Time),
        _ => return None,
    })
}
