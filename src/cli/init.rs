//! `lcdscope init`.

use std::path::{Path, PathBuf};

use clap::Parser;

use super::reading::ReadingArgs;
use super::suite::FILE_NAME;
use super::{CommandResult, gate, output, print, test};
use crate::capture::Timebase;
use crate::error::Result;
use crate::module::Dialect;
use crate::{Analysis, Error, Line};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The traces to guard, as your build makes them
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    /// A built-in module or a TOML file [default: guessed from each trace]
    #[arg(long, value_name = "NAME|FILE")]
    module: Option<String>,
    /// Columns by rows, such as 20x4 or 128x64
    #[arg(long)]
    size: Option<String>,
    /// Which channel is which line, as for `check`
    #[arg(long, value_name = "LINE=CHANNEL,...")]
    map: Option<String>,
    /// When the supply rose [default: 0s in a simulation]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    power_on: Option<String>,
}

#[derive(Parser)]
#[command(no_binary_name = true)]
struct InitFlags {
    #[command(flatten)]
    reading: ReadingArgs,
}

const HEAD: &str = "\
# `lcdscope test` checks these traces. After an intended change, `lcdscope test --update-screens`
# records the screens again. Any flag of `lcdscope check` can be a key here, with _ for -.
format = 1

# Fail on warnings too.
strict = true

# Record how soon each screen comes and how long it stays, with this margin.
timing = \"25%\"
";

/// A JSON string is a TOML string too, but for the delete character.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text)
        .to_string()
        .replace('\x7f', "\\u007f")
}

impl Args {
    fn given(&self) -> impl Iterator<Item = (&'static str, &String)> {
        let all = [
            ("module", &self.module),
            ("size", &self.size),
            ("map", &self.map),
            ("power_on", &self.power_on),
        ];
        all.into_iter()
            .filter_map(|(key, value)| Some((key, value.as_ref()?)))
    }

    fn options(&self) -> Result<crate::Options> {
        let words = self
            .given()
            .map(|(key, value)| format!("--{}={value}", key.replace('_', "-")));
        InitFlags::try_parse_from(words)
            .map_err(|error| Error::new(super::suite::cause_of(&error)))?
            .reading
            .options()
    }

    /// The table for a trace whose files are called `stem`.
    fn table(&self, trace: &Path, stem: &str) -> Result<String> {
        let name = trace
            .to_str()
            .filter(|_| trace.is_file() || !trace.exists() && trace != Path::new("-"));
        let name = name.ok_or_else(|| {
            Error::new("a trace must be a file whose name is valid Unicode")
                .in_file(trace.display())
        })?;
        let mut analysis = Analysis::open(trace, &self.options()?)?;
        gate::require_real_times(&analysis.setup.header, &analysis.setup.name)?;
        analysis.run_in_blocks(&mut ())?;
        let (setup, module) = (&analysis.setup, analysis.module());
        let mut table = format!("\n[[trace]]\nfile = {}\n", quoted(name));
        table.extend(
            self.given()
                .map(|(key, value)| format!("{key} = {}\n", quoted(value))),
        );
        if self.module.is_none() && module.dialect != Dialect::Larger {
            table += &format!(
                "# Guessed from the trace. Put your own part here; `lcdscope modules` lists them.\nmodule = {}\n",
                quoted(&module.name)
            );
        }
        if self.power_on.is_none()
            && module.power_on.is_some()
            && setup.discovery.link.wiring.source(Line::Vdd).is_none()
        {
            table += "# When the supply rose, so that the wait after power-on is checked.\n";
            table += if setup.header.timebase == Timebase::Simulated {
                "power_on = \"0s\"\n"
            } else {
                "# power_on = \"0s\"\n"
            };
        }
        Ok(table
            + &format!(
                "# The screens that must show, and the findings that are accepted.\nexpect = {}\nbaseline = {}\n",
                quoted(&format!("{stem}.screens")),
                quoted(&format!("{stem}.baseline"))
            ))
    }
}

pub(super) fn run(args: &Args) -> CommandResult {
    let suite = Path::new(FILE_NAME);
    output::require_new(suite)?;
    let (mut text, mut stems) = (HEAD.to_owned(), Vec::<String>::new());
    for trace in &args.traces {
        let name = trace.file_name().unwrap_or_default().to_string_lossy();
        let base = name
            .split('.')
            .find(|part| !part.is_empty())
            .unwrap_or("trace");
        let mut names =
            std::iter::once(base.to_owned()).chain((2..).map(|number| format!("{base}-{number}")));
        let stem = names.find(|name| !stems.contains(name)).unwrap_or_default();
        for extension in ["screens", "baseline"] {
            output::require_new(Path::new(&format!("{stem}.{extension}")))?;
        }
        text += &args.table(trace, &stem)?;
        stems.push(stem);
    }
    output::save(suite, "the file", |out| out.write_all(text.as_bytes()))?;
    print(format!(
        "Wrote {FILE_NAME}. Read it and the files below, and commit them; from then on, run `lcdscope test`.\n\n"
    ))?;
    test::record_first(suite)
}
