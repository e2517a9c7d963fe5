//! What the drivers of a paged controller send.

use std::marker::PhantomData;

use super::{Model, Survey, survey};
use crate::Time;
use crate::controller::traffic::{Config, FirstTraffic, Given, TrafficModel};
use crate::error::Result;
use crate::link::Interface;
use crate::link::parallel::Strobe;
use crate::model::LogOdds;
use crate::model::grammar::Grammar;
use crate::module::{Dialect, DotLayout, Geometry, Panel, Size};

pub(super) struct FamilyTraffic<M>(pub PhantomData<fn() -> M>);

impl<M: Model> FamilyTraffic<M> {
    const GRAMMAR: &'static Grammar = &Grammar {
        arguments: |code| {
            M::commands(false)
                .iter()
                .find(|command| command.holds(code) && command.is_known_to(Dialect::Plain))
                .map_or(0, |command| command.arguments)
        },
        ..Grammar::of_dots(|code| M::odds(code).exp(), survey::structure::<M>)
    };
}

impl<M: Model> TrafficModel for FamilyTraffic<M> {
    fn grammar(&self) -> &'static Grammar {
        Self::GRAMMAR
    }

    fn prior(&self, interface: Interface) -> Option<LogOdds> {
        M::INTERFACES
            .iter()
            .find(|(own, _)| *own == interface)
            .map(|&(_, prior)| prior)
    }

    fn configure(&self, traffic: &FirstTraffic, given: Given) -> Result<Config> {
        let (opening, size) = (
            traffic.latches(),
            given.geometry.map(|geometry| geometry.size()),
        );
        let is_too_large = |size: Size| size.columns > M::COLUMNS.into() || size.rows > 64;
        let relative = M::relative(&survey::survey::<M>(&opening, Dialect::Plain).0);
        let dialect = relative.or(size
            .filter(|&size| is_too_large(size) && M::PAGES >= 8)
            .map(|_| Dialect::Larger));
        let module = given.module_or(traffic.family, dialect.unwrap_or_default())?;
        let (survey, _) = survey::survey::<M>(&opening, module.dialect);
        let usual = match survey.last.has_unknown_scan() {
            true => written_area(&survey, size),
            false => M::glass(&survey, size),
        };
        let layout = DotLayout {
            guessed_frame_start: frame_start(
                traffic.strobes,
                usual.size.columns * usual.size.rows / 8,
            ),
            ..mounted(usual, &survey, module.panel)
        };
        let is_usual = (
            layout.columns_reversed,
            layout.rows_reversed,
            layout.top_line,
        ) == (usual.columns_reversed, usual.rows_reversed, 0);
        let notice = match module.dialect {
            Dialect::Sh1107 => Some(
                "The driver is for an SH1107 or a larger relative, which is replayed by its page and column commands. Its start line, offset and scan direction are not, and its glass is often mounted on its side.",
            ),
            Dialect::Larger => Some(
                "The driver is for a larger controller, such as an SH1107 or a UC1609, and the traffic does not show which. The replay follows its page and column commands, so the glass may show this picture shifted or mirrored, and its other commands and limits are not checked.",
            ),
            _ if module.panel.columns_reversed.is_none()
                && !(is_usual && M::HAS_A_USUAL_WAY_UP) =>
            {
                Some(
                    "The capture cannot show which way up the glass is mounted, so the driver's settings are assumed to suit it. With the right --module, the replay also shows a picture that is mirrored or shifted.",
                )
            }
            _ => None,
        };
        Ok(Config::new(
            module,
            Geometry::Dots(layout),
            opening,
            Vec::from_iter(notice.map(str::to_owned)),
        ))
    }
}

/// The glass of a relative whose modules are not known: the area that the driver writes.
fn written_area(survey: &Survey, size: Option<Size>) -> DotLayout {
    let (first, last) = survey.span.unwrap_or((0, 127));
    let pages = (u16::BITS - survey.pages.leading_zeros()) as usize;
    let written = Size {
        columns: (usize::from(last - first) + 1).max(32),
        rows: pages.max(2) * 8,
    };
    DotLayout {
        first_column: first,
        ..DotLayout::plain(size.unwrap_or(written), 1)
    }
}

/// Which way up the glass is: as the module says, or else as the driver draws.
fn mounted(usual: DotLayout, survey: &Survey, panel: Panel) -> DotLayout {
    let first = survey.first.unwrap_or(survey.last);
    // What a start-up leaves alone is as a reset has left it.
    let by_reset = first.has_started().then_some(false);
    DotLayout {
        first_column: panel.first_column.unwrap_or(usual.first_column),
        columns_reversed: panel
            .columns_reversed
            .or(first.columns_reversed)
            .or(by_reset)
            .unwrap_or(usual.columns_reversed),
        rows_reversed: panel
            .rows_reversed
            .or(first.look.rows_reversed)
            .or(by_reset)
            .unwrap_or(usual.rows_reversed),
        top_line: panel.top_line.map_or(usual.top_line, |line| line % 64),
        ..usual
    }
}

/// Where a capture has data and no command, two bursts of exactly a frame's length show where a frame starts.
fn frame_start(strobes: &[Strobe], frame_bytes: usize) -> Option<Time> {
    let bursts = strobes.chunk_by(|before, next| next.fall - before.fall < super::frames::PAUSE);
    let mut frames = bursts.filter(|burst| burst.len() == frame_bytes);
    let first = frames.next()?[0].fall;
    (frames.next().is_some() && strobes.iter().all(Strobe::is_data)).then_some(first)
}
