//! The page's files, and the requests that the page makes.

use std::io::Cursor;
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::rejection::BytesRejection;
use axum::extract::{DefaultBodyLimit, Path, Query};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router, middleware};
use serde::Deserialize;
use serde_json::{Value, json};

use super::editing::Edit;
use super::view::{self, Detail};
use super::{State, arrivals, export, first_routes, guard};
use crate::Cancel;
use crate::cli::shell;
use crate::memo::lock;

pub type Shared = axum::extract::State<Arc<State>>;
pub type Answer<T> = Result<T, (StatusCode, String)>;

/// Of one drop: a folder, an archive or some images.
pub const MOST_DROP_BYTES: usize = 1 << 30;
const MOST_RECIPE_BYTES: usize = 8 << 20;

macro_rules! scripts {
    ($($name:literal)*) => {
        [$((concat!("/", $name, ".js"), "text/javascript; charset=utf-8", include_str!(concat!("page/", $name, ".js"))),)*]
    };
}

const SCRIPTS: &[(&str, &str, &str)] = &scripts!(
    "brush" "dom" "dropping" "errors" "exporting" "flat" "lit" "main" "pad" "picture" "renderer" "server" "settings"
    "shaders" "sources" "stage" "store"
);
const PAGE: &[(&str, &str, &str)] = &[
    ("/", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("/icon.svg", "image/svg+xml", include_str!("page/icon.svg")),
    ("/style.css", "text/css; charset=utf-8", include_str!("page/style.css")),
];

pub struct Download {
    pub name: String,
    pub bytes: Bytes,
}

pub fn router(state: Arc<State>) -> Router {
    let serve = |router: Router<_>, &(path, kind, text): &(&str, &'static str, &'static str)| {
        router.route(path, get(move || async move { ([(header::CONTENT_TYPE, kind)], text) }))
    };
    (PAGE.iter().chain(SCRIPTS).fold(first_routes::router(), serve))
        .route("/api/state", get(|state| work(state, |state| Ok(Json(state.describe(true))))))
        .route("/api/brief", get(|state| described(state, |_| Ok(()))))
        .route("/api/edit", post(edit))
        .route("/api/undo", post(|state| described(state, |state| state.travel(true))))
        .route("/api/redo", post(|state| described(state, |state| state.travel(false))))
        .route("/api/drop", post(upload).layer(DefaultBodyLimit::max(MOST_DROP_BYTES)))
        .route("/api/sources/{id}", get(thumbnail))
        .route("/api/view", get(view))
        .route("/api/finish", post(|state| work(state, |state| finish(state).map(Json))))
        .route("/api/export/{index}", get(download))
        .route("/api/project", get(project))
        .route("/api/progress", get(|state: Shared| async move { Json(state.workshop.progress()) }))
        .route("/api/cancel", post(|state: Shared| async move { state.workshop.cancel() }))
        .route("/api/go-back", post(|state| described(state, go_back)))
        .layer(DefaultBodyLimit::max(MOST_RECIPE_BYTES))
        .layer(middleware::from_fn_with_state(state.session.clone(), guard::own_page_only))
        .with_state(state)
}

/// Runs work off the server's thread, and turns its failure into words for the page.
pub async fn work<T: Send + 'static>(
    state: Shared,
    job: impl FnOnce(&State) -> anyhow::Result<T> + Send + 'static,
) -> Answer<T> {
    match tokio::task::spawn_blocking(move || job(&state)).await {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(error)) if matches!(error.downcast_ref(), Some(crate::Error::Cancelled)) => {
            Err((StatusCode::CONFLICT, error.to_string()))
        }
        Ok(Err(error)) => Err((StatusCode::UNPROCESSABLE_ENTITY, error.to_string())),
        Err(_) => Err((
            StatusCode::INTERNAL_SERVER_ERROR,
            "something went wrong in motex; your work is kept".into(),
        )),
    }
}

/// Answers with the state after the job.
async fn described(
    state: Shared,
    job: impl FnOnce(&State) -> anyhow::Result<()> + Send + 'static,
) -> Answer<Json<Value>> {
    work(state, |state| job(state).map(|()| Json(state.describe(false)))).await
}

pub fn whole_body(body: Result<Bytes, BytesRejection>, limit: usize) -> Answer<Bytes> {
    body.map_err(|cause| {
        (cause.status(), format!("the file did not arrive whole; uploads may be up to {} MB", limit >> 20))
    })
}

#[derive(Deserialize)]
struct Change {
    step: Option<String>,
    edit: Edit,
}

async fn edit(state: Shared, Json(Change { step, edit }): Json<Change>) -> Answer<Json<Value>> {
    described(state, |state| {
        let shelf = lock(&state.shelf).clone();
        state.change(step, |recipe| recipe.apply(edit, &shelf))
    })
    .await
}

/// Gives up the layout that is being made, for the last one that was finished.
fn go_back(state: &State) -> anyhow::Result<()> {
    state.workshop.laying.cancel();
    let Some(setup) = state.workshop.finished_setup() else { return Ok(()) };
    state.change(None, |recipe| {
        *recipe = recipe.clone().with_setup(&setup);
        Ok(())
    })
}

/// Adds all that can be read, and reports the rest.
async fn upload(state: Shared, body: Result<Bytes, BytesRejection>) -> Answer<Json<Value>> {
    let body = whole_body(body, MOST_DROP_BYTES)?;
    described(state, |state| {
        let added = arrivals::dropped(body)?.into_iter().map(|file| state.add(file));
        let failures: Vec<String> = added.filter_map(|outcome| Some(outcome.err()?.to_string())).collect();
        anyhow::ensure!(failures.is_empty(), failures.join("\n"));
        Ok(())
    })
    .await
}

async fn thumbnail(state: Shared, Path(id): Path<u32>) -> Answer<impl IntoResponse> {
    work(state, move |state| {
        Ok(([(header::CONTENT_TYPE, "image/png")], lock(&state.shelf).get(id)?.thumbnail.clone()))
    })
    .await
}

#[derive(Deserialize)]
struct Wish {
    view: String,
    detail: Detail,
}

async fn view(state: Shared, Query(Wish { view, detail }): Query<Wish>) -> Answer<Response> {
    work(state, move |state| {
        let ((project, revision), workshop) = (state.project()?, &state.workshop);
        let easel = workshop.easel(&project, &workshop.laying.take(project.recipe.setup()))?;
        let cancel = if detail == Detail::Rough { Cancel::new() } else { workshop.refining.take(revision) };
        let (size, full) = (detail.size(&project), easel.size());
        let about = json!({ "width": size.width, "height": size.height, "full": [full.width, full.height], "revision": revision });
        Ok(([("x-picture", about.to_string())], view::pixels(&project, &easel, &view, size, &cancel)?).into_response())
    })
    .await
}

/// Exports the recipe as it is now, whatever becomes of it meanwhile.
fn finish(state: &State) -> anyhow::Result<Value> {
    let (project, cancel) = (state.project()?.0, state.workshop.exporting.take(()));
    let (recipe, easel) = (&project.recipe, state.workshop.easel(&project, &cancel)?);
    let stem = &recipe.export.name;
    let output = if project.is_material() { format!("{stem}.zip") } else { stem.replace('.', "_") };
    let mut made = export::files(&project, &easel, output.as_ref(), &cancel)?;
    let name = format!("{stem}.{}", made.ending);
    let mut downloads = vec![Download { name: name.clone(), bytes: made.files.remove(0).1.into() }];
    if recipe.is_painted() {
        for (index, mask) in easel.masks(recipe, recipe.exported_size().into()).iter().enumerate() {
            let name = format!("{stem}-mask{index}.png");
            downloads.push(Download { bytes: export::mask(mask).encode(&name)?.into(), name });
        }
    }
    let command = state.save().ok().and_then(|()| std::path::absolute(state.saver.path()).ok()).map(|path| {
        format!(
            "motex render {}{} -o {}",
            shell::quoted(&path.to_string_lossy()),
            state.backend_flag(),
            shell::quoted(&name)
        )
    });
    Ok(json!({ "files": state.offer(downloads), "losses": made.losses, "command": command }))
}

/// The page names the file, so no name ever enters a header.
async fn download(state: Shared, Path(index): Path<usize>) -> Answer<Bytes> {
    lock(&state.downloads)
        .get(index)
        .map(|file| file.bytes.clone())
        .ok_or((StatusCode::NOT_FOUND, "export the picture again".into()))
}

async fn project(state: Shared) -> Answer<Vec<u8>> {
    work(state, |state| {
        let mut bytes = Cursor::new(Vec::new());
        state.project()?.0.write(&mut bytes)?;
        Ok(bytes.into_inner())
    })
    .await
}
