//! `motex studio`: one page on loopback, over the library's synthesis and mix.

mod arrivals;
mod brush;
mod easel;
mod editing;
pub mod export;
mod first_routes;
mod guard;
mod project;
mod recipe;
mod routes;
mod saving;
mod shelf;
mod state;
mod view;
mod workshop;

use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;
use std::sync::{Arc, Mutex};

use anyhow::{Result, anyhow};
use axum::serve::ListenerExt;
use serde_json::json;

use crate::cli::Context;
use crate::cli::args::Studio;
use crate::cli::choices::Quality;
use crate::output::extension;
use crate::{Backend, Error, Settings};
pub use easel::synthesize;
use editing::History;
pub use project::Project;
use recipe::Recipe;
use saving::Saver;
use shelf::Shelf;
use state::State;
use workshop::Workshop;

pub fn run(arguments: &Studio, context: &Context) -> Result<()> {
    let port = arguments.port.unwrap_or(0);
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(|cause| {
        anyhow!("cannot listen on port {port}: {cause}; choose another with --port, or leave it out")
    })?;
    listener.set_nonblocking(true)?;
    let state = Arc::new(open(arguments, context)?);
    let (saving, ending) = (state.clone(), state.clone());
    std::thread::spawn(move || saving.keep_saving());
    ctrlc::set_handler(move || {
        let outcome = ending.save_for_good().inspect_err(|failure| ending.reporter.fail(failure));
        std::process::exit(outcome.is_err().into());
    })?;

    let url = format!("http://127.0.0.1:{}/", listener.local_addr()?.port());
    context.reporter.result(&json!({ "url": url }), &format!("{url}\n"));
    context.reporter.note(format!("the studio is at {url} until you press Ctrl-C"));
    if !arguments.no_open && open::that_detached(&url).is_err() {
        context.reporter.note("no browser could be opened; open that address yourself");
    }
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        // The end of a picture must not wait for more to send.
        let listener =
            tokio::net::TcpListener::from_std(listener)?.tap_io(|stream| drop(stream.set_nodelay(true)));
        Ok(axum::serve(listener, routes::router(state)).await?)
    })
}

/// The project that is named or a new one, with the sources and the settings of the command line.
fn open(arguments: &Studio, context: &Context) -> Result<State> {
    let working = &arguments.rendering.working;
    if Backend::from(working.backend) == Backend::Gpu
        && crate::devices().iter().all(|device| device.backend != Backend::Gpu)
    {
        return Err(Error::NoAdapter.into());
    }
    let (projects, sources): (Vec<_>, Vec<_>) =
        arguments.sources.iter().partition(|path| extension(path) == project::ENDING && !path.is_dir());
    if projects.len() > 1 {
        return Err(Error::Setting("the studio works on one project at a time; name only one".into()).into());
    }
    let workshop = Workshop::new(Settings::new().backend(working.backend.into()), context.reporter.clone());
    let (mut shelf, named) = (Shelf::default(), projects.first().map(|path| path.as_path()));
    let (mut recipe, existing) = (Recipe::default(), named.filter(|path| path.symlink_metadata().is_ok()));
    let path = named.map_or_else(|| Path::new("untitled").with_extension(project::ENDING), Path::to_path_buf);
    let saver = existing.map_or_else(|| Saver::of_new_work(&path), Saver::of_file);
    if let Some(path) = existing {
        let project = Project::open_onto(path, &mut shelf)?;
        project.layout.into_iter().for_each(|layout| workshop.layouts.put(project.recipe.setup(), layout));
        recipe = project.recipe;
    } else if let Some(stem) = named.and_then(Path::file_stem) {
        let name = stem.to_string_lossy().replace(recipe::is_barred_from_names, "_");
        recipe.export.name = name.chars().take(recipe::LONGEST_NAME).collect();
    }

    let mut history = History::of(recipe.clone());
    for source in sources {
        for file in arrivals::named(source, context)? {
            let source = shelf.add(file, &recipe.sources)?;
            source.notes.iter().for_each(|note| context.reporter.note(note));
            recipe.add(&source);
        }
    }
    (recipe.width, recipe.height) = arguments.rendering.size.unwrap_or((recipe.width, recipe.height));
    recipe.seed = if context.seed == 0 { recipe.seed } else { context.seed };
    recipe.quality = if working.quality == Quality::Normal { recipe.quality } else { working.quality };
    recipe.check().map_err(|cause| Error::Setting(cause.to_string()))?;
    match named {
        // For a project that has a name, these are changes to save.
        Some(_) => history.change(None, |own| {
            *own = recipe;
            Ok(())
        })?,
        None => history = History::of(recipe),
    }
    Ok(State {
        session: format!("{:016x}", fastrand::u64(..)),
        shelf: Mutex::new(shelf),
        history: Mutex::new(history),
        workshop,
        saver,
        reporter: context.reporter.clone(),
        downloads: Mutex::default(),
        adding: Mutex::default(),
    })
}
