//! The page's files, and the requests that the page makes.

use std::io::Cursor;
use std::net::TcpListener;
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::rejection::BytesRejection;
use axum::extract::{DefaultBodyLimit, Path, Query};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::serve::ListenerExt;
use axum::{Json, Router, middleware};
use serde::Deserialize;
use serde_json::{Value, json};

use super::editing::Edit;
use super::recipe::{MaskFile, Stroke};
use super::requests::{Answer, Shared, whole_body, work};
use super::state::{Download, MOST_DROP_BYTES, MOST_IMAGE_BYTES, State};
use super::view::{self, Detail};
use super::{export, first_routes, guard, import};
use crate::frontend::shell;
use crate::memo::lock;
use crate::{Cancel, Texture};

const MOST_RECIPE_BYTES: usize = 8 << 20;

macro_rules! scripts {
    ($($name:literal)*) => {
        [$((concat!("/", $name, ".js"), "text/javascript; charset=utf-8", include_str!(concat!("page/", $name, ".js"))),)*]
    };
}

const SCRIPTS: &[(&str, &str, &str)] = &scripts!(
    "brush" "dom" "dropping" "errors" "exporting" "flat" "gestures" "lit" "looks" "main" "pad" "picture" "renderer" "server" "settings"
    "shaders" "sources" "stage" "store"
);
const PAGE: &[(&str, &str, &str)] = &[
    ("/", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("/icon.svg", "image/svg+xml", include_str!("page/icon.svg")),
    ("/style.css", "text/css; charset=utf-8", include_str!("page/style.css")),
    ("/panel.css", "text/css; charset=utf-8", include_str!("page/panel.css")),
];

/// Answers requests and saves the work, until the process ends.
pub fn serve(listener: TcpListener, state: Arc<State>) -> anyhow::Result<()> {
    let saving = state.clone();
    std::thread::spawn(move || saving.keep_saving());
    listener.set_nonblocking(true)?;
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        // The end of a picture must not wait for more to send.
        let listener =
            tokio::net::TcpListener::from_std(listener)?.tap_io(|stream| drop(stream.set_nodelay(true)));
        Ok(axum::serve(listener, router(state)).await?)
    })
}

fn router(state: Arc<State>) -> Router {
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
        .route("/api/mask", post(mask).layer(DefaultBodyLimit::max(MOST_IMAGE_BYTES)))
        .route("/api/sources/{id}", get(thumbnail))
        .route("/api/view", get(view))
        .route("/api/finish", post(|state| work(state, |state| finish(state).map(Json))))
        .route("/api/export/{index}", get(download))
        .route("/api/project", get(project))
        .route("/api/progress", get(|state: Shared| async move { Json(state.jobs.progress()) }))
        .route("/api/cancel", post(|state: Shared| async move { state.jobs.cancel() }))
        .route("/api/go-back", post(|state| described(state, go_back)))
        .layer(DefaultBodyLimit::max(MOST_RECIPE_BYTES))
        .layer(middleware::from_fn_with_state(state.session.clone(), guard::own_page_only))
        .with_state(state)
}

/// Answers with the state after the job.
async fn described(
    state: Shared,
    job: impl FnOnce(&State) -> anyhow::Result<()> + Send + 'static,
) -> Answer<Json<Value>> {
    work(state, |state| job(state).map(|()| Json(state.describe(false)))).await
}

#[derive(Deserialize)]
struct Change {
    step: Option<String>,
    edit: Edit,
}

async fn edit(state: Shared, Json(Change { step, edit }): Json<Change>) -> Answer<Json<Value>> {
    described(state, |state| {
        let store = lock(&state.store).clone();
        state.change(step, |recipe| recipe.apply(edit, &store))
    })
    .await
}

/// Gives up the layout that is being made, for the last one that was finished.
fn go_back(state: &State) -> anyhow::Result<()> {
    state.jobs.synthesis.cancel();
    let Some(setup) = state.jobs.finished_setup() else { return Ok(()) };
    state.change(None, |recipe| {
        *recipe = recipe.clone().with_setup(&setup);
        Ok(())
    })
}

#[derive(Deserialize)]
struct UploadQuery {
    replace: Option<u32>,
}

/// Adds all that can be read, and reports the rest.
async fn upload(
    state: Shared,
    Query(UploadQuery { replace }): Query<UploadQuery>,
    body: Result<Bytes, BytesRejection>,
) -> Answer<Json<Value>> {
    let body = whole_body(body, MOST_DROP_BYTES)?;
    described(state, move |state| {
        let files = import::dropped(body)?;
        anyhow::ensure!(
            replace.is_none() || files.len() == 1,
            "one source takes the place of one; choose one image, or one material's maps"
        );
        let added = files.into_iter().map(|file| state.add(file, replace));
        let failures: Vec<String> = added.filter_map(|outcome| Some(outcome.err()?.to_string())).collect();
        anyhow::ensure!(failures.is_empty(), failures.join("\n"));
        Ok(())
    })
    .await
}

#[derive(Deserialize)]
struct MaskQuery {
    source: u32,
    name: String,
}

/// Paints a source wherever the image is white.
async fn mask(
    state: Shared,
    Query(MaskQuery { source, name }): Query<MaskQuery>,
    body: Result<Bytes, BytesRejection>,
) -> Answer<Json<Value>> {
    let body = whole_body(body, MOST_IMAGE_BYTES)?;
    described(state, move |state| {
        let mask = Some(MaskFile::decode(body, &name)?);
        let stroke = Stroke {
            source: Some(source),
            radius: 0.5,
            softness: 0.0,
            opacity: 1.0,
            points: Vec::new(),
            pressures: Vec::new(),
            mask,
        };
        let store = lock(&state.store).clone();
        state.change(None, |recipe| recipe.apply(Edit::Stroke(stroke), &store))
    })
    .await
}

async fn thumbnail(state: Shared, Path(id): Path<u32>) -> Answer<impl IntoResponse> {
    work(state, move |state| {
        Ok(([(header::CONTENT_TYPE, "image/png")], lock(&state.store).get(id)?.thumbnail.clone()))
    })
    .await
}

#[derive(Deserialize)]
struct ViewQuery {
    view: String,
    detail: Detail,
}

async fn view(state: Shared, Query(ViewQuery { view, detail }): Query<ViewQuery>) -> Answer<Response> {
    work(state, move |state| {
        let ((whole, revision), jobs) = (state.project()?, &state.jobs);
        let (project, places) = (whole.as_shown(), whole.recipe.active_places());
        let preview = jobs.preview(&project, &jobs.synthesis.take(project.recipe.setup()))?;
        let cancel = if detail == Detail::Rough { Cancel::new() } else { jobs.refining.take(revision) };
        let (size, full) = (detail.size(&project), preview.size());
        let about = json!({ "width": size.width, "height": size.height, "full": [full.width, full.height], "revision": revision, "depth": if view == "lit" { preview.depth() } else { 0.0 } });
        Ok(([("x-picture", about.to_string())], view::pixels(&project, &preview, &view, &places, size, &cancel)?).into_response())
    })
    .await
}

/// Exports the recipe as it is now, whatever becomes of it meanwhile.
fn finish(state: &State) -> anyhow::Result<Value> {
    let (whole, cancel) = (state.project()?.0, state.jobs.exporting.take(()));
    let project = whole.as_shown();
    let (recipe, preview) = (&project.recipe, state.jobs.preview(&project, &cancel)?);
    let stem = &recipe.export.name;
    let output = if project.is_material() { format!("{stem}.zip") } else { stem.replace('.', "_") };
    let mut made = export::files(&project, &preview, output.as_ref(), &cancel)?;
    let name = format!("{stem}.{}", made.ending);
    let mut downloads = vec![Download { name: name.clone(), bytes: made.files.remove(0).1.into() }];
    if recipe.sources.len() > 1 {
        let coverage: Vec<_> =
            preview.coverage(recipe)?.iter().map(|share| share.resized(recipe.exported_size())).collect();
        let names = whole.recipe.active_places().into_iter().map(|place| format!("{stem}-mask{place}.png"));
        let splat = Texture::splat(&coverage).ok().map(|splat| (format!("{stem}-splat.png"), splat));
        for (name, image) in names.zip(coverage).chain(splat) {
            downloads.push(Download { bytes: image.encode(&name)?.into(), name });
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
