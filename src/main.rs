//! The `motex` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    quieten_mesa();
    ExitCode::from(motex::cli::main(std::env::args_os()))
}

/// Outside a desktop session, Mesa's adapter-sorting layer prints errors about the missing display.
fn quieten_mesa() {
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread exists yet, so none can be reading the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}
