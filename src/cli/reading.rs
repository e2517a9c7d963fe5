//! The flags of every command that reads a capture.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::Stop;
use super::terminal::ProgressDisplay;
use crate::analysis::Preview;
use crate::capture::Input;
use crate::discover::BackpackHints;
use crate::error::Result;
use crate::finding::Window;
use crate::link::{Address, Pins};
use crate::module::{Oscillator, Rom, Size};
use crate::sampling::RateChoice;
use crate::time::TimeUnit;
use crate::{Analysis, Error, Module, Options, Time};

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the capture")]
pub(super) struct ReadingArgs {
    /// A built-in module or a TOML file [default: the generic one that the traffic calls for]
    #[arg(long, value_name = "NAME|FILE")]
    module: Option<PathBuf>,
    /// Columns by rows, such as 20x4 or 128x64 [default: the module's, or a guess]
    #[arg(long)]
    size: Option<Size>,
    /// Check and replay as a module with this oscillator, which loses what arrives while it is busy
    #[arg(long, value_name = "140kHz")]
    oscillator: Option<Oscillator>,
    /// The character ROM: A00, A02 or cyrillic; for an ST7920, gb2312 or big5 [default: the module's]
    #[arg(long, value_name = "NAME")]
    rom: Option<Rom>,
    /// For a dot-matrix display that is mounted upside down
    #[arg(long, value_name = "180", value_parser = ["0", "180"], hide_possible_values = true)]
    rotate: Option<String>,
    /// Lines: E E2 RS RW DB0..DB7 DB CS1 CS2 CS3 RST BL VDD SDA SCL SID SCLK CS DC LATCH WR RD. A channel is a name, `!name` to invert it, `low` or `high`
    #[arg(long, value_name = "LINE=CHANNEL,...")]
    map: Vec<String>,
    /// Overrides what the file says or suggests; for `live`, the analyzer's rate
    #[arg(long, value_name = "24MHz|exact")]
    sample_rate: Option<RateChoice>,
    /// The unit of times where the file names none: s, ms, us, ns, ps or fs
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<TimeUnit>,
    /// When the supply rose, such as 0s, so that the wait after power-on is checked with no probe on VDD
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    power_on: Option<Time>,
    /// The backpack's 7-bit address, such as 0x27
    #[arg(long, value_name = "ADDRESS")]
    i2c_address: Option<Address>,
    /// The pins of the expander or shift register: ywrobot, mjkdz, lcdxio, adafruit-i2c, adafruit-shield, adafruit-spi, sr3w, or a list such as RS=P0,RW=P1,E=P2,BL=P3,DB4=P4,...
    #[arg(long, visible_alias = "pins", value_name = "BOARD|PINS")]
    i2c_pins: Option<Pins>,
}

impl ReadingArgs {
    pub(super) fn module_argument(&self) -> Option<String> {
        self.module.as_ref().map(|name| name.display().to_string())
    }

    pub(super) fn options(&self) -> Result<Options> {
        let map = (!self.map.is_empty())
            .then(|| self.map.join(",").parse())
            .transpose()
            .map_err(|error: Error| error.in_file("--map"))?;
        Ok(Options {
            module: self.module.as_deref().map(module).transpose()?,
            size: self.size,
            oscillator: self.oscillator,
            rom: self.rom,
            is_upside_down: self.rotate.as_deref() == Some("180"),
            map: map.unwrap_or_default(),
            rate: self.sample_rate,
            time_unit: self.time_unit,
            power_on: self.power_on,
            backpack: BackpackHints {
                address: self.i2c_address,
                pins: self.i2c_pins,
            },
            ..Options::default()
        })
    }
}

/// A built-in name wins over a file of that name, which can be given as `./name`.
fn module(name: &Path) -> Result<Module> {
    let looks_like_a_file =
        name.exists() || name.extension().is_some() || name.components().count() > 1;
    Module::named(&name.to_string_lossy()).or_else(|unknown| {
        if looks_like_a_file {
            Module::from_path(name)
        } else {
            Err(unknown)
        }
    })
}

#[derive(clap::Args)]
pub(super) struct WindowArgs {
    /// Only from this time on, such as 1.27s; a replay still starts at the beginning
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    from: Option<Time>,
    /// Only up to this time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    to: Option<Time>,
}

impl WindowArgs {
    pub(super) fn window(&self) -> Result<Window> {
        match (self.from, self.to) {
            (Some(from), Some(to)) if from > to => {
                Err(Error::new(format!("--from {from:#} is after --to {to:#}")))
            }
            (from, to) => Ok(Window::new(from, to)),
        }
    }
}

#[derive(clap::Args)]
pub(super) struct SettleArgs {
    /// How long a screen must stay unchanged to count as settled
    #[arg(long, value_name = "TIME", default_value = "20ms", value_parser = pause)]
    pub settle: Time,
}

fn pause(text: &str) -> Result<Time> {
    Some(text.parse()?)
        .filter(|&pause| pause >= Time::ZERO)
        .ok_or_else(|| Error::new("a pause cannot be negative"))
}

/// Opens a capture, with a progress bar for as long as the second value lives.
pub(super) fn open(path: &Path, options: &Options) -> Result<(Analysis, ProgressDisplay)> {
    let input = Input::open(path)?;
    let progress = ProgressDisplay::start(&input.progress);
    Ok((Analysis::of(input, options)?, progress))
}

/// Opens a capture that may be live. Until its wiring is settled, each pause of a pipe gives
/// `preview` what has come so far, and a way to ask whether the pipe stays silent.
pub(super) fn open_live(
    input: Input,
    options: &Options,
    mut preview: impl FnMut(&mut Analysis, &mut dyn FnMut(Duration) -> bool) -> Result<(), Stop>,
) -> Result<Analysis, Stop> {
    let mut stop = None;
    let opened = Analysis::or_unread(
        input,
        &Options {
            live: true,
            ..options.clone()
        },
        &mut |shown| {
            if let Preview::Display(mut so_far, feed) = shown
                && so_far.setup.is_sure_enough_to_start()
            {
                stop = preview(&mut so_far, &mut |patience| feed.stays_silent(patience)).err();
            }
            if stop.is_some() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        },
    );
    stop.map_or(Ok(()), Err)?;
    Ok(opened?.map_err(|unread| unread.error)?)
}
