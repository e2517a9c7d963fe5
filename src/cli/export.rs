//! `lcdscope export`.

use std::io;
use std::path::PathBuf;

use super::reading::{ReadingArgs, WindowArgs};
use super::terminal::ProgressDisplay;
use super::{CommandResult, Status, gate, output};
use crate::analysis::Flow;
use crate::analysis::excerpt::Excerpt;
use crate::capture::Origin;
use crate::output_file::has_extension;
use crate::report::decode_signals::DecodeSignals;
use crate::report::vcd;
use crate::{Analysis, Error, Options};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A VCD, FST, CSV, .sr, .sal, .dsl or .kvdat file; `-` for standard input
    capture: PathBuf,
    /// A new .vcd file
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    window: WindowArgs,
    #[command(flatten)]
    reading: ReadingArgs,
}

pub(super) fn run(args: &Args) -> CommandResult {
    let path = &args.output;
    if !has_extension(path, "vcd") {
        return Err(Error::new("an export's name must end in .vcd")
            .in_file(path.display())
            .into());
    }
    output::require_new(path)?;
    let (options, origin) = (args.reading.options()?, Origin::of(&args.capture)?);
    // The size and some findings are known only at the end, so the capture is replayed twice.
    let input = origin.open()?;
    let progress = ProgressDisplay::start(&input.progress);
    let mut first_pass = Analysis::of(input, &options)?;
    gate::require_real_times(&first_pass.setup.header, &first_pass.setup.name)?;
    first_pass.run_in_blocks(&mut ())?;
    let summary = first_pass.summary(None);
    let excerpt = Excerpt::of(
        origin.open()?,
        &Options {
            window: args.window.window()?,
            ..options.clone()
        },
    )
    .map_err(|error| error.in_file(&summary.setup.name))?;
    let (mut analysis, mut signals) = (
        Analysis::of(origin.open()?, &options)?,
        DecodeSignals::new(&summary),
    );
    let (names, mut flow) = (signals.names(), Ok(Flow::More));
    let pieces = std::iter::from_fn(|| {
        (flow == Ok(Flow::More)).then(|| {
            let mut changes = Vec::new();
            flow = analysis.advance(&mut |step| changes.extend(signals.step(step)));
            changes.extend(if flow == Ok(Flow::End) {
                signals.end()
            } else {
                Vec::new()
            });
            changes
        })
    });
    let mut texts = pieces
        .flatten()
        .take_while(|change| change.time <= excerpt.end)
        .peekable();
    // Of what comes before --from, only each signal's last value is kept.
    let blank = |signal| vcd::TextChange {
        time: excerpt.start,
        signal,
        text: String::new(),
    };
    let mut opening: Vec<_> = (0..names.len()).map(blank).collect();
    while let Some(change) = texts.next_if(|change| change.time <= excerpt.start) {
        let signal = change.signal;
        opening[signal] = change;
    }
    output::save(path, "the export", |out| -> io::Result<()> {
        vcd::write_with_text(out, &excerpt, &names, opening.into_iter().chain(texts))
    })?;
    flow?;
    drop(progress);
    super::screen::notify(&summary);
    Ok(Status::Success)
}
