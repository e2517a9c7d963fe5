//! The `lcdscope` command.

fn main() -> std::process::ExitCode {
    lcdscope::run()
}
