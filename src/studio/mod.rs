//! `motex studio`: one page on loopback, over the library's synthesis and mix.

mod brush;
mod export;
mod guard;
mod recipe;
mod routes;
mod shelf;
mod workshop;

use std::net::{Ipv4Addr, TcpListener};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::anyhow;
use motex::{Backend, Error, Settings};
use serde_json::json;

use crate::cli::args::Studio;
use crate::cli::{Context, list_sources, name_of};
use recipe::Recipe;
use shelf::Shelf;
use workshop::Workshop;

const DEFAULT_SIZE: (u32, u32) = (512, 512);

/// All that the server holds. It outlives the page, so a reload loses nothing.
struct State {
    shelf: Mutex<Shelf>,
    /// The page's latest.
    recipe: Mutex<Recipe>,
    workshop: Workshop,
    /// The flags that the exported command must repeat.
    flags: Vec<String>,
    /// The files of the latest export.
    downloads: Mutex<Vec<export::Download>>,
}

pub fn run(arguments: &Studio, context: &Context) -> anyhow::Result<()> {
    let rendering = &arguments.rendering;
    let recipe = Recipe::blank(rendering.size.unwrap_or(DEFAULT_SIZE), context.seed);
    recipe.check_settings().map_err(|cause| Error::Setting(cause.to_string()))?;
    if Backend::from(rendering.working.backend) == Backend::Gpu
        && motex::devices().iter().all(|device| device.backend != Backend::Gpu)
    {
        return Err(Error::NoAdapter.into());
    }
    let mut shelf = Shelf::default();
    for path in list_sources(&arguments.sources, context)? {
        shelf.add_file(&path)?;
    }
    let settings =
        Settings::new().quality(rendering.working.quality.into()).backend(rendering.working.backend.into());
    let choices = [
        ("--quality", name_of(rendering.working.quality), "normal"),
        ("--backend", name_of(rendering.working.backend), "auto"),
    ];
    let flags = choices
        .into_iter()
        .filter(|(_, value, default)| value != default)
        .flat_map(|(flag, value, _)| [flag.into(), value]);
    let state = State {
        shelf: Mutex::new(shelf),
        recipe: Mutex::new(recipe),
        workshop: Workshop::new(settings, context.reporter.clone()),
        flags: flags.collect(),
        downloads: Mutex::default(),
    };

    let port = arguments.port.unwrap_or(0);
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(|cause| {
        anyhow!("cannot listen on port {port}: {cause}; choose another with --port, or leave it out")
    })?;
    listener.set_nonblocking(true)?;
    let port = listener.local_addr()?.port();
    let url = format!("http://127.0.0.1:{port}/");
    context.reporter.result(&json!({ "url": url }), &format!("{url}\n"));
    context.reporter.note(format!("the studio is at {url} until you press Ctrl-C"));
    if !arguments.no_open && open::that_detached(&url).is_err() {
        context.reporter.note("no browser could be opened; open that address yourself");
    }
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        Ok(axum::serve(tokio::net::TcpListener::from_std(listener)?, routes::router(Arc::new(state), port))
            .await?)
    })
}

/// One failed request must not lock the artist out of the work in hand.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
