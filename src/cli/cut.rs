//! `lcdscope cut`.

use std::path::PathBuf;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::reading::{ReadingArgs, WindowArgs};
use super::{CommandResult, Status, gate, output, terminal};
use crate::analysis::excerpt::Excerpt;
use crate::capture::Input;
use crate::output_file::has_extension;
use crate::report::vcd;
use crate::text::{counted, printable};
use crate::{Error, Options};

/// PulseView keeps every sample in memory.
const MOST_SIGROK_SAMPLES: i64 = 2_000_000_000;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A VCD, FST, CSV, .sr, .sal, .dsl or .kvdat file; `-` for standard input
    capture: PathBuf,
    /// A new .vcd file, or .vcd.gz for a smaller one
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    window: WindowArgs,
    #[command(flatten)]
    reading: ReadingArgs,
}

pub(super) fn run(args: &Args) -> CommandResult {
    let (path, is_packed) = (&args.output, has_extension(&args.output, "gz"));
    if !is_packed && !has_extension(path, "vcd") {
        return Err(Error::new("an excerpt's name must end in .vcd or .vcd.gz")
            .in_file(path.display())
            .into());
    }
    output::require_new(path)?;
    let options = Options {
        window: args.window.window()?,
        ..args.reading.options()?
    };
    let input = Input::open(&args.capture)?;
    let (name, progress) = (
        input.name.clone(),
        terminal::ProgressDisplay::start(&input.progress),
    );
    let excerpt = Excerpt::of(input, &options).map_err(|error| error.in_file(&name))?;
    drop(progress);
    let header = &excerpt.header;
    gate::require_real_times(header, &name)?;
    output::save(path, "the excerpt", |out| match is_packed {
        true => {
            let mut packer = std::io::BufWriter::new(GzEncoder::new(out, Compression::default()));
            vcd::write(&mut packer, &excerpt)?;
            packer
                .into_inner()
                .map_err(|error| error.into_error())?
                .finish()
                .map(drop)
        }
        false => vcd::write(out, &excerpt),
    })?;
    let left_out = header
        .channels
        .iter()
        .filter(|channel| excerpt.probes.watch.slot_of(channel.signal).is_none())
        .count();
    let kilobytes = path.metadata().map_or(0, |file| file.len().div_ceil(1000));
    let ticks = (excerpt.end - excerpt.start).as_picos() / excerpt.step;
    let remarks = [
        Some(format!(
            "{} has {} to {}, in {kilobytes} kB.",
            printable(&path.display().to_string()),
            excerpt.start,
            excerpt.end
        )),
        (left_out > 0).then(|| {
            format!(
                "It leaves out {}, of which none is named like a display's line; --map keeps one.",
                counted(left_out as u64, "signal")
            )
        }),
        header
            .channels
            .iter()
            .any(|channel| channel.in_volts)
            .then(|| "Channels in volts are saved as logic levels, so the excerpt cannot show slow edges (e-edge) or weak levels (logic-level).".to_owned()),
        excerpt.has_glitches.then(|| "Pulses that begin and end at one timestamp are left out, so the excerpt cannot show them (e-high).".to_owned()),
        excerpt.cut.as_ref().map(|cut| format!("The capture is {cut}. The excerpt is a whole file, so it cannot show that (cut-short).")),
        (ticks > MOST_SIGROK_SAMPLES).then(|| format!("sigrok takes each of its {ticks} time steps for a sample; import it with -I vcd:compress=100000 to shorten the pauses.")),
    ];
    terminal::notify(None, header.notices.iter().chain(remarks.iter().flatten()));
    Ok(Status::Success)
}
