//! The commands: each reads its flags, calls the library, and reports.
//!
//! They live in this crate so that the Python wheel can run them too. Nothing here is stable API.

mod args;
mod barycenter;
mod batch;
mod blend;
mod devices;
mod fill;
mod flags;
mod grid;
mod idle;
mod interrupt;
mod manual;
mod morph;
mod render;
mod report;
mod run;
mod sources;
mod studio;
mod tile;
mod tileset;
mod values;
mod wildcards;

use std::ffi::OsString;
use std::sync::Arc;
use std::time::Duration;

use clap::FromArgMatches;

use crate::frontend::Reporter;
use crate::{Cancel, Error, transport};
use args::{Arguments, Command};

/// How long an interrupted job gets to remove its temporary file.
const GRACE: Duration = Duration::from_secs(1);

/// What every command has.
struct Context {
    pub reporter: Arc<Reporter>,
    pub seed: Option<u64>,
    pub cancel: Cancel,
}

/// Runs a command line, once in a process, and returns its exit status.
pub fn main(words: impl IntoIterator<Item = OsString>) -> u8 {
    let Arguments { mut command, global } =
        Arguments::from_arg_matches(&args::command().get_matches_from(words))
            .unwrap_or_else(|error| error.exit());
    wildcards::expand(&mut command);
    sources::want_maps_for_export(&mut command);
    let context = Context {
        reporter: Reporter::new(global.quiet, global.json),
        seed: global.seed,
        cancel: Cancel::new(),
    };
    // The studio saves its project when it is interrupted.
    if !matches!(command, Command::Studio(_)) {
        stop_on_interrupt(context.cancel.clone());
    }
    let Err(error) = run(command, global.threads, &context) else { return 0 };
    context.reporter.fail(&error);
    match error.downcast_ref() {
        Some(Error::Setting(_) | Error::Transport(transport::Error::Weights(_))) => 2,
        _ => 1,
    }
}

fn run(command: Command, threads: Option<u16>, context: &Context) -> anyhow::Result<()> {
    rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0).into()).build_global()?;
    idle::of_any(&command, threads, context);
    match command {
        Command::Blend(arguments) => blend::run(&arguments, context)?,
        Command::Grid(arguments) => grid::run(&arguments, context)?,
        Command::Morph(arguments) => morph::run(&arguments, context)?,
        Command::Tile(arguments) => tile::run(&arguments, context)?,
        Command::Material(arguments) => tile::run_on_photos(arguments, context)?,
        Command::Tileset(arguments) => tileset::run(&arguments, context)?,
        Command::Fill(arguments) => fill::run(&arguments, context)?,
        Command::Render(arguments) => render::run(&arguments, context)?,
        Command::Studio(arguments) => studio::run(&arguments, context)?,
        Command::Barycenter(arguments) => barycenter::run(&arguments, context)?,
        Command::Devices => devices::run(context),
        Command::Completions { shell } => manual::completions(shell),
        Command::Man => manual::man_page()?,
    }
    Ok(())
}

fn stop_on_interrupt(cancel: Cancel) {
    // Without a handler an interrupt still leaves every output whole, so a failure here is harmless.
    let _ = interrupt::on_interrupt(move || {
        cancel.cancel();
        std::thread::sleep(GRACE);
        std::process::exit(1);
    });
}
