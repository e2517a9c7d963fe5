//! A whole capture as an animated GIF. Drawing is slowed until it can be seen, and long pauses are cut.

use std::io::{self, Write};

use itertools::Itertools;

use super::picture::{Picture, colour_table};
use crate::Time;
use crate::controller::{Display, Effect, Event};
use crate::module::{Geometry, Glass, Module, Rom};
use crate::screen::{Raster, Screen, Settling};

/// Past these, every second frame is dropped, so that any capture takes the same memory.
const MOST_SETTLED: usize = 300;
const MOST_PASSING: usize = 120;
/// In hundredths of a second.
const SHORTEST_FRAME: i64 = 5;
const LONGEST_FRAME: i64 = 200;
const LAST_FRAME: i64 = 280;
const BLINK_PHASE: i64 = 38;

/// Keeps an even selection of however many displays it is offered.
struct Selection {
    kept: Vec<Display>,
    most: usize,
    stride: u64,
    offered: u64,
}

impl Selection {
    fn new(most: usize) -> Selection {
        Selection {
            kept: Vec::new(),
            most,
            stride: 1,
            offered: 0,
        }
    }

    fn offer(&mut self, display: &Display, time: Time) {
        if self.offered.is_multiple_of(self.stride) {
            self.kept.push(Display {
                time,
                ..display.clone()
            });
        }
        self.offered += 1;
        if self.kept.len() > self.most {
            self.kept = self.kept.drain(..).step_by(2).collect();
            self.stride *= 2;
        }
    }
}

pub(crate) struct Film {
    display: Display,
    settling: Settling,
    settled: Selection,
    passing: Selection,
}

impl Film {
    pub(crate) fn new(module: &Module, geometry: &Geometry, pause: Time) -> Film {
        Film {
            display: Display::new(module, geometry),
            settling: Settling::new(pause, geometry),
            settled: Selection::new(MOST_SETTLED),
            passing: Selection::new(MOST_PASSING),
        }
    }

    pub(crate) fn event(&mut self, event: &Event) {
        if let Some(time) = self.settling.before(event) {
            self.settled.offer(&self.display, time);
        }
        self.scroll_until(event.time());
        self.display.apply(event);
        if event.effect() != Effect::None {
            self.passing.offer(&self.display, event.time());
        }
    }

    /// Adds the frames of a scroll that runs from the last event until `time`.
    pub(crate) fn scroll_until(&mut self, time: Time) {
        const SHORTEST_STEP: Time = Time::ms(50);
        if !self.display.chips.is_scrolling() {
            return;
        }
        let step = (time - self.display.time)
            .scaled(1.0 / MOST_PASSING as f64)
            .max(SHORTEST_STEP);
        let moments = std::iter::successors(Some(self.display.time + step), |&moment| {
            Some(moment + step)
        });
        for moment in moments.take_while(|&moment| moment < time) {
            self.passing.offer(&self.display.as_at(moment), moment);
        }
    }

    /// Takes the film to the end of the capture.
    pub(crate) fn end(&mut self, time: Time) {
        self.scroll_until(time);
        self.display = self.display.as_at(time).into_owned();
    }

    /// An even selection of the settled screens, the last among them, and how many there were.
    pub(crate) fn settled_screens(&self, geometry: &Geometry, rom: Rom) -> (Vec<Screen>, u64) {
        let displays = self.settled.kept.iter().chain([&self.display]);
        (
            displays
                .map(|display| Screen::of(display, geometry, rom))
                .collect(),
            self.settled.offered + 1,
        )
    }

    pub(crate) fn write(
        self,
        out: impl Write,
        geometry: &Geometry,
        rom: Rom,
        glass: &Glass,
    ) -> io::Result<()> {
        let displays = self
            .passing
            .kept
            .iter()
            .merge_by(&self.settled.kept, |a, b| a.time <= b.time)
            .chain([&self.display]);
        let mut screens: Vec<Screen> = displays
            .map(|display| Screen::of(display, geometry, rom))
            .collect();
        screens.dedup_by(|later, earlier| {
            later.backlight == earlier.backlight
                && later.content == earlier.content
                && later.chips_on == earlier.chips_on
        });
        screens.drain(
            ..screens
                .iter()
                .position(|screen| !screen.is_wholly_unknown())
                .unwrap_or(0),
        );
        let rows_of_dots = screens
            .iter()
            .map(|screen| Raster::of(screen, false).height)
            .max()
            .unwrap_or(0);

        let size = Picture::of(&screens[0], glass, false, rows_of_dots);
        let mut encoder = gif::Encoder::new(
            out,
            size.width as u16,
            size.height as u16,
            &colour_table(glass),
        )
        .map_err(io::Error::other)?;
        encoder
            .set_repeat(gif::Repeat::Infinite)
            .map_err(io::Error::other)?;
        let mut previous = None;
        for (index, screen) in screens.iter().enumerate() {
            let lasts = screens.get(index + 1).map_or(LAST_FRAME, |next| {
                ((next.time - screen.time).as_nanos() / 10_000_000)
                    .clamp(SHORTEST_FRAME, LONGEST_FRAME)
            });
            let blinks = screen
                .text()
                .is_some_and(|text| text.cursors.iter().any(|cursor| cursor.blink));
            let phases = if blinks {
                (lasts / BLINK_PHASE).max(1)
            } else {
                1
            };
            for phase in 0..phases {
                let picture = Picture::of(screen, glass, phase % 2 == 1, rows_of_dots);
                encoder
                    .write_frame(&changed_rows(
                        &picture,
                        previous.as_ref(),
                        (lasts / phases) as u16,
                    ))
                    .map_err(io::Error::other)?;
                previous = Some(picture);
            }
        }
        encoder.into_inner().map_err(io::Error::other)?.flush()
    }
}

/// A frame that holds only the band of rows in which two pictures differ.
fn changed_rows<'a>(
    picture: &'a Picture,
    previous: Option<&Picture>,
    delay: u16,
) -> gif::Frame<'a> {
    let width = picture.width;
    let differs = |&row: &usize| {
        previous.is_none_or(|previous| {
            previous.indices[row * width..][..width] != picture.indices[row * width..][..width]
        })
    };
    let (top, bottom) = (
        (0..picture.height).find(differs).unwrap_or(0),
        (0..picture.height).rfind(differs).unwrap_or(0) + 1,
    );
    let buffer = picture.indices[top * width..bottom * width].into();
    gif::Frame {
        delay,
        top: top as u16,
        width: width as u16,
        height: (bottom - top) as u16,
        buffer,
        dispose: gif::DisposalMethod::Keep,
        ..gif::Frame::default()
    }
}
