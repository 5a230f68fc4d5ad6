use std::net::{Ipv4Addr, TcpListener};

use anyhow::{Result, anyhow};
use serde_json::json;

use super::args::Studio;
use super::{Context, flags};
use crate::studio::{self, Opening};

pub fn run(arguments: &Studio, context: &Context) -> Result<()> {
    let port = arguments.port.unwrap_or(0);
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(|cause| {
        anyhow!("cannot listen on port {port}: {cause}; choose another with --port, or leave it out")
    })?;
    // The back end belongs to the session, and is not saved.
    let mut settings = flags::given(&arguments.rendering, context);
    settings.remove("--backend");
    let backend = arguments.rendering.working.backend.unwrap_or_default();
    let opening = Opening { paths: &arguments.sources, backend, settings };
    let session = opening.open(context.reporter.clone())?;
    let (ending, reporter) = (session.clone(), context.reporter.clone());
    super::interrupt::on_interrupt(move || {
        let outcome = ending.save_for_good().inspect_err(|failure| reporter.fail(failure));
        std::process::exit(outcome.is_err().into());
    })?;

    let url = format!("http://127.0.0.1:{}/", listener.local_addr()?.port());
    context.reporter.result(&json!({ "url": url }), &format!("{url}\n"));
    context.reporter.note(format!("the studio is at {url} until you press Ctrl-C"));
    if !arguments.no_open && open::that_detached(&url).is_err() {
        context.reporter.note("no browser could be opened; open that address yourself");
    }
    studio::serve(listener, session)
}
