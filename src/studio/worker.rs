//! The session in a browser's worker, for the crate in `web/`. It may change at any time.
//!
//! There is one thread, and no file system. So the page does the saving, and long work asks it whether to go on.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::Cursor;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use axum::Router;
use axum::body::{Body, to_bytes};
use axum::http::{Request, StatusCode, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use serde::Deserialize;
use serde_json::json;
use tower_service::Service;

use super::history::History;
use super::jobs::Jobs;
use super::routes::routes;
use super::session::Session;
use super::source_store::SourceStore;
use crate::project::file::{self, Opened};
use crate::{Backend, cancel, memory};

/// What only the module around the library can tell.
#[derive(Clone, Copy)]
pub struct Surroundings {
    /// Takes the share that is done.
    pub is_interrupted: fn(f64) -> bool,
    /// Of all allocations.
    pub bytes_in_use: fn() -> u64,
}

/// `web/site/module.js` describes it.
pub struct Answer {
    /// JSON.
    pub head: String,
    /// As over HTTP.
    pub body: Bytes,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Head {
    /// Comes first, and once.
    Open(Opening),
    Request {
        method: String,
        path: String,
    },
}

#[derive(Deserialize)]
struct Opening {
    name: String,
    session: String,
    revision: u64,
    memory: u64,
}

#[derive(Clone)]
struct Open {
    session: Arc<Session>,
    router: Router,
}

thread_local! {
    static OPEN: RefCell<Option<Open>> = const { RefCell::new(None) };
}

/// Handles one message.
pub fn receive(head: &[u8], body: Vec<u8>, surroundings: Surroundings) -> Answer {
    let refusal =
        |error: anyhow::Error| (StatusCode::UNPROCESSABLE_ENTITY, error.to_string()).into_response();
    let (parts, body) = respond(head, body, surroundings).unwrap_or_else(refusal).into_parts();
    let headers: BTreeMap<_, _> = parts
        .headers
        .iter()
        .filter_map(|(name, value)| Some((name.as_str(), value.to_str().ok()?)))
        .collect();
    let (recipe, revision) =
        OPEN.with_borrow(|open| Some(open.as_ref()?.session.recipe())).unwrap_or_default();
    let head = json!({
        "status": parts.status.as_u16(),
        "headers": headers,
        "revision": revision,
        "layouts": recipe.layout.finished_count(),
        "isLaidOut": recipe.is_laid_out(),
    });
    // Every body is in memory already.
    Answer {
        head: head.to_string(),
        body: pollster::block_on(to_bytes(body, usize::MAX)).unwrap_or_default(),
    }
}

fn respond(head: &[u8], body: Vec<u8>, surroundings: Surroundings) -> Result<Response> {
    match serde_json::from_slice(head)? {
        Head::Open(opening) => {
            let session = open(opening, body, surroundings)?;
            OPEN.set(Some(Open { router: routes(session.clone()), session }));
            Ok(().into_response())
        }
        Head::Request { method, path } => {
            let Open { mut router, .. } = OPEN.with_borrow(Clone::clone).context("no project is open")?;
            let request = Request::builder().method(method.as_str()).uri(format!("/api/{path}"));
            let request = request.header(header::CONTENT_TYPE, "application/json").body(Body::from(body))?;
            Ok(pollster::block_on(router.call(request))?)
        }
    }
}

fn open(opening: Opening, project: Vec<u8>, surroundings: Surroundings) -> Result<Arc<Session>> {
    let Opening { name, session: id, revision, memory } = opening;
    memory::ROOM.get_or_init(|| Box::new(move || memory.saturating_sub((surroundings.bytes_in_use)())));
    let Opened { project, note } = match project.is_empty() {
        true => Opened::empty(None),
        false => file::read_from(Cursor::new(project), Path::new(&name))?,
    };
    let mut history = History::of(project.recipe);
    history.revision = revision;
    let jobs = Jobs::new(project.host, Backend::Cpu, Arc::new(|_| {}));
    let session = Arc::new(Session::new(id, SourceStore::of(project.sources), history, jobs, note));

    // It does what the thread of a second request would.
    let watched = session.clone();
    cancel::BEFORE_EACH_STEP.get_or_init(|| {
        Box::new(move || {
            if (surroundings.is_interrupted)(watched.jobs.progress()) {
                watched.jobs.cancel();
            }
        })
    });
    Ok(session)
}
