//! `lcdscope modules`.

use super::{CommandResult, print};
use crate::Module;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The module to print as TOML
    name: Option<String>,
}

pub(super) fn run(args: &Args) -> CommandResult {
    if let Some(name) = &args.name {
        return print(Module::built_in_source(name)?);
    }
    let mut list = String::new();
    for name in Module::built_in_names() {
        let module = Module::named(name)?;
        let size = module
            .geometry
            .map_or("any".to_owned(), |geometry| geometry.size().to_string());
        list += &format!("{name:<18}  {size:<7}  {}\n", module.description);
    }
    print(list)
}
