//! `lcdscope.toml`: the traces of a project, each with its flags of `check`. Users keep these
//! files, so a key never changes its meaning.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{CommandFactory, Parser};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::gate::GateArgs;
use crate::error::Result;
use crate::screen::deadlines::Margin;
use crate::text::printable;
use crate::{Error, Module};

pub(super) const FILE_NAME: &str = "lcdscope.toml";
const FORMAT: &str = "1";

#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
struct Flags {
    #[command(flatten)]
    gate: GateArgs,
    #[arg(long)]
    timing: Option<Margin>,
}

pub(super) struct Trace {
    pub file: PathBuf,
    pub gate: GateArgs,
    /// The margin with which an update records deadlines.
    pub timing: Option<Margin>,
}

struct SuiteReader<'a> {
    text: &'a str,
    folder: &'a Path,
}

/// Keys, each with the words that it would be on the command line.
type Settings = Vec<(String, Vec<OsString>)>;

pub(super) fn read(path: &Path) -> Result<Vec<Trace>> {
    let folder = path.parent().unwrap_or(Path::new(""));
    let traces = crate::small_file::read_small_file(path).and_then(|text| {
        SuiteReader {
            text: &text,
            folder,
        }
        .traces()
    });
    traces.map_err(|error| error.in_file(path.display()))
}

impl SuiteReader<'_> {
    fn error(&self, offset: usize, cause: impl Into<String>) -> Error {
        Error::new(cause)
            .at_line(self.text.get(..offset).unwrap_or("").matches('\n').count() as u64 + 1)
    }

    fn traces(&self) -> Result<Vec<Trace>> {
        let mut top = DeTable::parse(self.text)
            .map_err(|error| {
                self.error(error.span().map_or(0, |span| span.start), error.message())
            })?
            .into_inner();
        // The version is read first, so that a newer file is not blamed for its new keys.
        match top.remove("format").map(|format| format.span()) {
            Some(span) if &self.text[span.clone()] == FORMAT => {}
            Some(span) => {
                return Err(self.error(
                    span.start,
                    format!(
                        "this is format {}, and this lcdscope reads format {FORMAT}",
                        printable(&self.text[span.clone()])
                    ),
                ));
            }
            None => {
                return Err(self.error(0, format!("the file must start with `format = {FORMAT}`")));
            }
        }
        let (traces, defaults) = (top.remove("trace"), self.settings(&top)?);
        let Some(DeValue::Array(tables)) = traces
            .as_ref()
            .map(Spanned::get_ref)
            .filter(|value| value.as_array().is_some_and(|all| !all.is_empty()))
        else {
            return Err(self.error(
                traces.map_or(0, |traces| traces.span().start),
                "there is no [[trace]], so nothing would be checked",
            ));
        };
        tables
            .iter()
            .map(|table| self.trace(table, &defaults))
            .collect()
    }

    fn trace(&self, table: &Spanned<DeValue>, defaults: &Settings) -> Result<Trace> {
        let mistake = |cause: &str| self.error(table.span().start, cause);
        let mut keys = table
            .get_ref()
            .as_table()
            .cloned()
            .ok_or_else(|| mistake("write each trace as a [[trace]] table"))?;
        let (file, own) = (keys.remove("file"), self.settings(&keys)?);
        let file = file
            .as_ref()
            .and_then(|file| file.get_ref().as_str())
            .ok_or_else(|| mistake("this trace needs a `file`, in quotes"))?;
        let inherited = defaults
            .iter()
            .filter(|(key, _)| own.iter().all(|(other, _)| other != key));
        let flags = Flags::try_parse_from(inherited.chain(&own).flat_map(|(_, words)| words))
            .map_err(|error| mistake(&cause_of(&error)))?;
        flags
            .gate
            .check_values()
            .map_err(|error| mistake(&error.to_string()))?;
        Ok(Trace {
            file: self.folder.join(if file == "-" { "./-" } else { file }),
            gate: flags.gate,
            timing: flags.timing,
        })
    }

    fn settings(&self, table: &DeTable) -> Result<Settings> {
        let command = Flags::command();
        let known = || {
            command
                .get_arguments()
                .flat_map(|argument| argument.get_long_and_visible_aliases())
                .flatten()
                .map(|flag| flag.replace('-', "_"))
        };
        let setting = |(key, value): (&Spanned<std::borrow::Cow<str>>, &Spanned<DeValue>)| {
            let (name, mistake) = (key.get_ref().as_ref(), |cause: String| {
                self.error(key.span().start, cause)
            });
            if !known().any(|known| known == name) {
                let nearest = known()
                    .chain(["file".into()])
                    .find(|known| known != name && strsim::jaro(name, known) > 0.85);
                let hint =
                    nearest.map_or(String::new(), |known| format!(" (did you mean `{known}`?)"));
                return Err(mistake(format!(
                    "there is no key `{}` here{hint}; a key is a flag of `check`, with _ for -",
                    printable(name)
                )));
            }
            let values = value
                .get_ref()
                .as_array()
                .map_or(std::slice::from_ref(value), |all| all);
            let words: Vec<OsString> = values
                .iter()
                .filter_map(|value| self.word(name, value))
                .collect();
            let flags = Flags::try_parse_from(&words)
                .map_err(|error| mistake(format!("`{name}`: {}", cause_of(&error))))?;
            flags
                .gate
                .check_values()
                .map_err(|error| mistake(error.to_string()))?;
            Ok((name.to_owned(), words))
        };
        table.iter().map(setting).collect()
    }

    fn word(&self, key: &str, value: &Spanned<DeValue>) -> Option<OsString> {
        let mut word = OsString::from(format!("--{}", key.replace('_', "-")));
        let is_a_path = |text: &str| {
            matches!(key, "expect" | "baseline")
                || key == "module"
                    && Module::built_in_source(text).is_err()
                    && (text.contains(['.', '/']) || self.folder.join(text).exists())
        };
        let text: OsString = match value.get_ref() {
            DeValue::Boolean(is_on) if *is_on || matches!(key, "strict" | "resolved") => {
                return is_on.then_some(word);
            }
            DeValue::Boolean(_) => return Some(word),
            DeValue::String(text) if is_a_path(text) => self.folder.join(text.as_ref()).into(),
            DeValue::String(text) => text.as_ref().into(),
            _ => self.text[value.span()].into(),
        };
        word.extend([OsString::from("="), text]);
        Some(word)
    }
}

pub(super) fn cause_of(error: &clap::Error) -> String {
    error
        .to_string()
        .lines()
        .next()
        .unwrap_or_default()
        .trim_start_matches("error: ")
        .to_owned()
}
