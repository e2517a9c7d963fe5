//! Prints each screen as it settles, for `screen --all` and `live --format`.

use std::io::{BufWriter, StdoutLock, Write};
use std::time::Duration;

use super::console::{self, Console, Markup};
use super::{Stop, terminal};
use crate::analysis::{Flow, Summary};
use crate::capture::Input;
use crate::finding::Window;
use crate::module::Size;
use crate::report::{screen_csv, screen_json};
use crate::screen::file::Pattern;
use crate::screen::{NamedRegion, Region, Screen, Settled};
use crate::{Analysis, Options, Time};

/// A silent bus sends no timestamps, so only the wall clock can show that its last screen has
/// settled. This is long enough that a pipe which stalls in the middle of a screen rarely passes for that.
const SILENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum Format {
    Text,
    Json,
    Csv,
}

impl Format {
    pub(super) fn markup(self) -> Markup {
        if self == Format::Json {
            Markup::Json
        } else {
            Markup::Text
        }
    }
}

pub(super) struct LogSettings {
    pub format: Format,
    pub regions: Vec<String>,
    pub settle: Time,
    pub window: Window,
    /// In text, each screen's time comes before it.
    pub with_times: bool,
    pub with_wall_time: bool,
}

struct ScreenLog<'a> {
    settings: &'a LogSettings,
    out: BufWriter<Console<StdoutLock<'static>>>,
    /// The size that the regions were read for. The first use also prints the heading.
    size: Option<Size>,
    regions: Vec<NamedRegion>,
    last: Option<Pattern>,
    /// A preview shows screens before the replay reaches them, and each is printed only once.
    printed_until: Time,
}

impl ScreenLog<'_> {
    fn start(&mut self, analysis: &Analysis) -> Result<Settled, Stop> {
        let (settings, viewer) = (self.settings, analysis.foreseeing_viewer());
        let size = viewer.screen().size_of_rows();
        let before = self.size.replace(size);
        if let Some(before) = before.filter(|&before| before != size) {
            terminal::notify(
                None,
                [&format!(
                    "More of the capture shows a {size} display, not a {before}. Give --size {size} to get the same size throughout."
                )],
            );
        }
        self.regions = match &settings.regions[..] {
            [] if settings.format == Format::Csv => NamedRegion::rows_of(&Region::whole(size)),
            texts => {
                NamedRegion::parse_all(texts, size).map_err(|error| error.in_file("--region"))?
            }
        };
        // More rows are more columns, which need a heading of their own.
        let is_new =
            before.is_none_or(|before| settings.regions.is_empty() && before.rows != size.rows);
        if settings.format == Format::Csv && is_new {
            screen_csv::header(&mut self.out, &self.regions, settings.with_wall_time)?;
        }
        Ok(Settled::new(viewer, settings.settle))
    }

    fn print(&mut self, screen: &Screen) -> Result<(), Stop> {
        let settings = self.settings;
        if screen.time <= self.printed_until || !settings.window.contains(screen.time) {
            return Ok(());
        }
        self.printed_until = screen.time;
        let mut pattern = Pattern::of(screen);
        if !settings.regions.is_empty() {
            pattern.keep_only(&self.regions);
        }
        if self.last.as_ref() == Some(&pattern) {
            return Ok(());
        }
        let wall_time = settings
            .with_wall_time
            .then(|| format!("{:.3}", jiff::Timestamp::now()));
        match settings.format {
            Format::Text => {
                let header = if self.last.is_none() {
                    format!("{}\n", pattern.header())
                } else {
                    String::new()
                };
                let time = if settings.with_times {
                    format!("# at {:#}\n", screen.time)
                } else {
                    String::new()
                };
                write!(self.out, "{header}\n{time}{pattern}")?
            }
            Format::Json => screen_json::write(&mut self.out, screen, &self.regions, wall_time)?,
            Format::Csv => screen_csv::write(&mut self.out, screen, &self.regions, wall_time)?,
        }
        self.last = Some(pattern);
        Ok(())
    }

    /// Prints up to the end of an analysis, or its next pause.
    fn follow(&mut self, analysis: &mut Analysis, settled: &mut Settled) -> Result<Flow, Stop> {
        loop {
            let mut written = Ok(());
            let flow = analysis.advance(&mut |step| {
                if let Some(screen) = settled.event(&step.event).filter(|_| written.is_ok()) {
                    written = self.print(&screen);
                }
            });
            written?;
            self.out.flush()?;
            if let flow @ (Flow::Pause | Flow::End) = flow? {
                return Ok(flow);
            }
        }
    }

    fn print_last(&mut self, settled: &Settled) -> Result<(), Stop> {
        settled
            .at_end()
            .map_or(Ok(()), |screen| self.print(&screen))?;
        Ok(self.out.flush()?)
    }

    fn preview(
        &mut self,
        so_far: &mut Analysis,
        mut settled: Settled,
        stays_silent: &mut dyn FnMut(Duration) -> bool,
    ) -> Result<(), Stop> {
        self.follow(so_far, &mut settled)?;
        let settle = self.settings.settle;
        let has_settled = settled.at_end().is_some_and(|last| {
            so_far.stream.reached - last.time >= settle
                || stays_silent(SILENCE.max(Duration::from_nanos(settle.as_nanos().unsigned_abs())))
        });
        if has_settled {
            self.print_last(&settled)
        } else {
            Ok(())
        }
    }
}

pub(super) fn print_all(
    input: Input,
    options: &Options,
    settings: &LogSettings,
) -> Result<Summary, Stop> {
    let out = BufWriter::new(console::stdout(settings.format.markup()));
    let mut log = ScreenLog {
        settings,
        out,
        size: None,
        regions: Vec::new(),
        last: None,
        printed_until: Time::MIN,
    };
    let mut analysis = super::reading::open_live(input, options, |so_far, stays_silent| {
        let settled = log.start(so_far)?;
        log.preview(so_far, settled, stays_silent)
    })?;
    let mut settled = log.start(&analysis)?;
    while log.follow(&mut analysis, &mut settled)? == Flow::Pause {
        log.preview(&mut analysis.preview(), settled.clone(), &mut |patience| {
            analysis.stream.stays_silent(patience)
        })?;
    }
    log.print_last(&settled)?;
    let summary = analysis.summary(None);
    let (shown, fitting) = (settled.viewer.geometry.size(), summary.geometry.size());
    let remarks = [
        log.last.is_none().then(|| "No screen with a known cell or dot settles in that time, so there is none to print.".to_owned()),
        (shown != fitting).then(|| format!("These screens are {shown}, as the start of the capture suggests; later text needs --size {fitting}.")),
    ];
    terminal::notify(None, remarks.iter().flatten());
    Ok(summary)
}
