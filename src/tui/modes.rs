//! The terminal's real modes, which another program in a pipeline may have changed under us.

#[cfg(unix)]
mod system {
    use rustix::stdio::stdout;
    use rustix::termios::{
        InputModes, LocalModes, OptionalActions, OutputModes, tcgetattr, tcsetattr,
    };

    pub(in crate::tui) fn is_line_mode() -> bool {
        tcgetattr(stdout()).is_ok_and(|modes| {
            modes
                .local_modes
                .intersects(LocalModes::ICANON | LocalModes::ECHO)
        })
    }

    /// The modes that we found at the start may have been that program's, with no echo.
    pub(in crate::tui) fn make_sane() {
        if let Ok(mut modes) = tcgetattr(stdout()) {
            modes.local_modes |= LocalModes::ICANON | LocalModes::ECHO | LocalModes::ISIG;
            modes.input_modes |= InputModes::ICRNL;
            modes.output_modes |= OutputModes::OPOST;
            tcsetattr(stdout(), OptionalActions::Now, &modes).ok();
        }
    }
}

#[cfg(not(unix))]
mod system {
    pub(in crate::tui) fn is_line_mode() -> bool {
        false
    }

    pub(in crate::tui) fn make_sane() {}
}

pub(super) use system::{is_line_mode, make_sane};
