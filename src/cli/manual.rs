//! `lcdscope man`: one page for all commands, made from the same text as `--help`.

use std::io::{self, Write};

use clap::Command;
use clap_mangen::Man;

/// The flags that every reading command has are given once, with the main command.
fn own_arguments(command: &Command) -> Command {
    let is_shared =
        |argument: &clap::Arg| argument.get_help_heading().is_some() || argument.get_id() == "help";
    command.clone().mut_args(|argument| {
        if is_shared(&argument) {
            argument.hide(true)
        } else {
            argument
        }
    })
}

pub(super) fn page(mut main: Command) -> io::Result<Vec<u8>> {
    main = main.disable_help_subcommand(true);
    main.build();
    let (man, mut page) = (Man::new(main.clone()), Vec::new());
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    writeln!(
        page,
        ".SH SYNOPSIS\n\\fBlcdscope\\fR [\\fIOPTIONS\\fR] \\fICAPTURE\\fR\n.br\n\\fBlcdscope\\fR \\fICOMMAND\\fR [\\fIOPTIONS\\fR] [\\fICAPTURE\\fR...]"
    )?;
    man.render_description_section(&mut page)?;
    man.render_options_section(&mut page)?;
    writeln!(page, ".SH COMMANDS")?;
    for command in main.get_subcommands() {
        let (man, mut body) = (Man::new(own_arguments(command)), Vec::new());
        man.render_description_section(&mut body)?;
        man.render_options_section(&mut body)?;
        writeln!(page, ".SS {}", command.get_name())?;
        for line in body.split_inclusive(|&byte| byte == b'\n').filter(|line| {
            !line.starts_with(b".SH") && !line.starts_with(b".ie") && !line.starts_with(b".el")
        }) {
            page.write_all(line)?;
        }
    }
    writeln!(
        page,
        ".SH ENVIRONMENT\n\\fBNO_COLOR\\fR turns colour off. \\fBCOLORTERM\\fR and \\fBTERM\\fR say how many colours the browser may use."
    )?;
    writeln!(
        page,
        ".SH SEE ALSO\n\\fBsigrok\\-cli\\fR(1). \\fBlcdscope explain\\fR lists the rules."
    )?;
    Ok(page)
}
