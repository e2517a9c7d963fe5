//! The timeline browser.

mod action;
mod app;
mod choices;
mod filter;
#[cfg(any(test, feature = "bench"))]
pub(crate) mod headless;
mod hits;
mod layout;
mod modes;
mod moment;
mod output;
mod panes;
mod search;
mod terminal;
mod theme;
mod timeline;
mod waveform_view;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crossterm::event;
use signal_hook::consts::TERM_SIGNALS;

use self::app::App;
use self::output::Request;
use self::terminal::Takeover;
use self::theme::Theme;
use self::timeline::{Loader, Loading};
use crate::Severity;
use crate::capture::Origin;
use crate::error::Result;

pub(crate) use choices::Choices;

const FRAME: Duration = Duration::from_millis(33);
/// 102,400 clocks at 270 kHz.
const BLINK_MILLIS: u128 = 379;

/// The capture is read again for each change of the `choices`.
pub(crate) fn browse(origin: &Origin, choices: &mut Choices, colour: bool) -> Result<()> {
    let input = origin.open()?;
    let (mut app, is_piped) = (App::new(&input.name, choices.clone()), input.is_pipe());
    let mut loader = Loader::start(input, choices.options()?)?;
    // A small or unusable file is done before the screen is taken, so nothing flashes by.
    for _ in 0..40 {
        if take_news(&mut app, &mut loader)? && app.pages.timeline.loading != Loading::Going {
            break;
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    let signalled = Arc::new(AtomicBool::new(false));
    for &signal in TERM_SIGNALS {
        signal_hook::flag::register(signal, signalled.clone())?;
    }
    let outcome = run(
        &mut app,
        &mut loader,
        origin,
        &mut Takeover::new(is_piped)?,
        Theme::detect(colour),
        &signalled,
    );
    *choices = app.choices;
    outcome?;
    match app.pages.timeline.loading {
        Loading::Failed(error) => Err(error),
        _ => Ok(()),
    }
}

/// Fails if the file cannot be read at all, so that there is not even a channel to show.
fn take_news(app: &mut App, loader: &mut Loader) -> Result<bool> {
    let Some(timeline) = loader.news()? else {
        return Ok(false);
    };
    let is_unreadable = timeline.summary.is_none() && timeline.raw.is_none() && !app.has_chosen;
    if let (Loading::Failed(error), true) = (&timeline.loading, is_unreadable) {
        return Err(error.clone());
    }
    app.load(timeline);
    Ok(true)
}

fn run(
    app: &mut App,
    loader: &mut Loader,
    origin: &Origin,
    takeover: &mut Takeover,
    theme: Theme,
    signalled: &AtomicBool,
) -> Result<()> {
    let (opened, mut ticked, mut stale) = (Instant::now(), Instant::now(), true);
    let mut saving: Vec<std::thread::JoinHandle<Result<String>>> = Vec::new();
    while !app.quit && !signalled.load(Ordering::Relaxed) && takeover.holds() {
        if std::mem::take(&mut app.wants_reload) {
            match app.choices.options() {
                Ok(options) => *loader = Loader::start(origin.open()?, options)?,
                Err(error) => app.message = Some((Severity::Error, error.to_string())),
            }
        }
        // An excerpt from late in a large file takes a while.
        for done in saving.extract_if(.., |thread| thread.is_finished()) {
            let outcome = done
                .join()
                .unwrap_or_else(|_| Err(crate::Error::new("saving stopped on an internal fault")));
            app.message = Some(outcome.map_or_else(
                |error| (Severity::Error, error.to_string()),
                |text| (Severity::Note, text),
            ));
            stale = true;
        }
        stale |= takeover.reclaim()?;
        stale |= take_news(app, loader)?;
        stale |= app.tick(std::mem::replace(&mut ticked, Instant::now()).elapsed());
        let (progress, blink_phase) = (
            (loader.progress.bytes(), loader.progress.total),
            opened.elapsed().as_millis() / BLINK_MILLIS % 2 == 1,
        );
        let blinks = app
            .moment
            .as_ref()
            .and_then(|moment| moment.screen.text())
            .is_some_and(|text| !text.cursors.is_empty());
        stale |= progress != app.progress || blinks && blink_phase != app.blink_phase;
        (app.progress, app.blink_phase) = (progress, blink_phase);
        if std::mem::take(&mut stale) {
            takeover
                .terminal
                .draw(|frame| app.drawn(panes::draw(frame, app, theme)))?;
        }
        // Keys that have piled up are all taken before the next frame.
        let mut patience = if app.is_scanning() {
            Duration::ZERO
        } else {
            FRAME
        };
        while !app.quit && event::poll(patience)? {
            let event = event::read()?;
            let action = action::action(&event, app.prompt.is_some());
            action.into_iter().for_each(|action| app.act(action));
            match app.request.take() {
                Some(Request::Copy(text)) => output::copy(&text)?,
                Some(Request::Save(path, saved)) => {
                    let (origin, options) = (origin.clone(), app.choices.options());
                    saving.push(
                        std::thread::Builder::new()
                            .spawn(move || saved.save(&path, &origin, options?))?,
                    );
                }
                None => {}
            }
            (stale, patience) = (
                stale || action.is_some() || event.is_resize(),
                Duration::ZERO,
            );
        }
    }
    saving
        .into_iter()
        .filter_map(|thread| thread.join().ok())
        .try_for_each(|saved| saved.map(drop))?;
    loader.news().map(drop)
}

#[cfg(test)]
mod tests;
