//! The `motex` command.

mod cli;
mod studio;

use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use motex::{Cancel, Error, transport};

use cli::args::{Arguments, Command};
use cli::{Context, Reporter};

/// How long an interrupted job gets to remove its temporary file.
const GRACE: Duration = Duration::from_secs(1);

fn main() -> ExitCode {
    quieten_mesa();
    let Arguments { command, global } = Arguments::parse();
    let context = Context {
        reporter: Reporter::new(global.quiet, global.json),
        seed: global.seed,
        cancel: Cancel::new(),
    };
    // The studio has no file to tidy up, and ends at once.
    if !matches!(command, Command::Studio(_)) {
        stop_on_interrupt(context.cancel.clone());
    }
    match run(command, global.threads, &context) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            context.reporter.fail(&error);
            let is_usage = matches!(
                error.downcast_ref(),
                Some(Error::Setting(_) | Error::Transport(transport::Error::Weights(_)))
            );
            ExitCode::from(if is_usage { 2 } else { 1 })
        }
    }
}

fn run(command: Command, threads: Option<u16>, context: &Context) -> anyhow::Result<()> {
    rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0).into()).build_global()?;
    match command {
        Command::Blend(arguments) => cli::blend::run(&arguments, context)?,
        Command::Grid(arguments) => cli::grid::run(&arguments, context)?,
        Command::Morph(arguments) => cli::morph::run(&arguments, context)?,
        Command::Tile(arguments) => cli::tile::run(&arguments, context)?,
        Command::Fill(arguments) => cli::fill::run(&arguments, context)?,
        Command::Studio(arguments) => studio::run(&arguments, context)?,
        Command::Barycenter(arguments) => cli::barycenter::run(&arguments, context)?,
        Command::Devices => cli::devices::run(context),
        Command::Completions { shell } => cli::manual::completions(shell),
        Command::Man => cli::manual::man_page()?,
    }
    Ok(())
}

fn stop_on_interrupt(cancel: Cancel) {
    // Without a handler an interrupt still leaves every output whole, so a failure here is harmless.
    let _ = ctrlc::set_handler(move || {
        cancel.cancel();
        std::thread::sleep(GRACE);
        std::process::exit(1);
    });
}

/// Outside a desktop session, Mesa's adapter-sorting layer prints errors about the missing display.
fn quieten_mesa() {
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread exists yet, so none can be reading the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}
