//! `lcdscope explain`.

use super::{CommandResult, print, terminal};
use crate::Rule;
use crate::report::rules;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Markdown,
}

#[derive(clap::Args)]
pub(super) struct Args {
    /// The rule's name [default: list them all]
    rule: Option<Rule>,
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
}

pub(super) fn run(args: &Args) -> CommandResult {
    print(match (args.format, args.rule) {
        (Format::Text, None) => rules::overview(terminal::stdout_style()),
        (Format::Text, Some(rule)) => rules::explain(rule, terminal::stdout_style()),
        (Format::Markdown, None) => rules::markdown(Rule::ALL),
        (Format::Markdown, Some(rule)) => rules::markdown(&[rule]),
    })
}
