//! The page's files, and the requests that the page makes.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::rejection::BytesRejection;
use axum::extract::{DefaultBodyLimit, Path, Query};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{delete, get, post};
use axum::{Json, Router, middleware};
use motex::Texture;
use serde::Deserialize;
use serde_json::{Value, json};

use super::recipe::{LARGEST_SIDE, Recipe};
use super::shelf::{MOST_SOURCES, MOST_UPLOAD_BYTES, Source};
use super::{State, export, guard, lock};

type Shared = axum::extract::State<Arc<State>>;
type Answer<T> = Result<T, (StatusCode, String)>;

const MOST_RECIPE_BYTES: usize = 8 << 20;
const SCRIPT: &str = "text/javascript; charset=utf-8";
const PAGE: [(&str, &str, &str); 9] = [
    ("/", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("/icon.svg", "image/svg+xml", include_str!("page/icon.svg")),
    ("/style.css", "text/css; charset=utf-8", include_str!("page/style.css")),
    ("/main.js", SCRIPT, include_str!("page/main.js")),
    ("/dom.js", SCRIPT, include_str!("page/dom.js")),
    ("/server.js", SCRIPT, include_str!("page/server.js")),
    ("/renderer.js", SCRIPT, include_str!("page/renderer.js")),
    ("/stage.js", SCRIPT, include_str!("page/stage.js")),
    ("/weights.js", SCRIPT, include_str!("page/weights.js")),
];

pub fn router(state: Arc<State>, port: u16) -> Router {
    let serve = |router: Router<_>, (path, kind, text)| {
        router.route(path, get(move || async move { ([(header::CONTENT_TYPE, kind)], text) }))
    };
    (PAGE.into_iter().fold(Router::new(), serve))
        .route("/api/state", get(describe))
        .route("/api/sources", post(upload).layer(DefaultBodyLimit::max(MOST_UPLOAD_BYTES)))
        .route("/api/sources/{id}", delete(remove).get(thumbnail))
        .route("/api/preview", post(preview))
        .route("/api/exact", post(exact))
        .route("/api/export", post(export))
        .route("/api/export/{index}", get(download))
        .route("/api/progress", get(|state: Shared| async move { Json(state.workshop.progress()) }))
        .route("/api/cancel", post(|state: Shared| async move { state.workshop.cancel() }))
        .layer(DefaultBodyLimit::max(MOST_RECIPE_BYTES))
        .layer(middleware::from_fn_with_state(port, guard::same_origin_only))
        .with_state(state)
}

/// Runs work off the server's thread, and turns its failure into words for the page.
async fn work<T: Send + 'static>(
    state: Shared,
    job: impl FnOnce(&State) -> anyhow::Result<T> + Send + 'static,
) -> Answer<T> {
    match tokio::task::spawn_blocking(move || job(&state)).await {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(error)) if matches!(error.downcast_ref(), Some(motex::Error::Cancelled)) => {
            Err((StatusCode::CONFLICT, error.to_string()))
        }
        Ok(Err(error)) => Err((StatusCode::UNPROCESSABLE_ENTITY, error.to_string())),
        Err(_) => Err((
            StatusCode::INTERNAL_SERVER_ERROR,
            "something went wrong in motex; your work is kept".into(),
        )),
    }
}

async fn describe(state: Shared) -> Answer<Json<Value>> {
    let limits = json!({ "uploadBytes": MOST_UPLOAD_BYTES, "sources": MOST_SOURCES, "leastSide": motex::MIN_SIDE, "mostSide": LARGEST_SIDE });
    work(state, move |state| {
        let sources = lock(&state.shelf).describe();
        Ok(Json(json!({ "sources": sources, "recipe": *lock(&state.recipe), "limits": limits })))
    })
    .await
}

#[derive(Deserialize)]
struct Upload {
    name: String,
}

async fn upload(
    state: Shared,
    Query(upload): Query<Upload>,
    body: Result<Bytes, BytesRejection>,
) -> Answer<()> {
    let refusal = |cause: BytesRejection| {
        (
            cause.status(),
            format!("the file did not arrive whole; uploads may be up to {} MB", MOST_UPLOAD_BYTES >> 20),
        )
    };
    let bytes = body.map_err(refusal)?;
    work(state, move |state| lock(&state.shelf).add_upload(&upload.name, bytes)).await
}

async fn remove(state: Shared, Path(id): Path<u32>) -> Answer<()> {
    work(state, move |state| {
        lock(&state.shelf).remove(id);
        Ok(())
    })
    .await
}

async fn thumbnail(state: Shared, Path(id): Path<u32>) -> Answer<impl IntoResponse> {
    work(state, move |state| {
        Ok(([(header::CONTENT_TYPE, "image/png")], lock(&state.shelf).pick(&[id])?[0].thumbnail.clone()))
    })
    .await
}

/// Checks a recipe and finds its sources.
fn accept(state: &State, recipe: &Recipe) -> anyhow::Result<Vec<Source>> {
    recipe.check()?;
    lock(&state.shelf).pick(&recipe.sources)
}

/// Raw RGBA, which on loopback is quicker than any encoding.
fn pixels(picture: &Texture) -> Response {
    ([("x-width", picture.width().to_string())], picture.to_rgba8()).into_response()
}

async fn preview(state: Shared, Json(recipe): Json<Recipe>) -> Answer<Response> {
    work(state, move |state| {
        let sources = accept(state, &recipe)?;
        lock(&state.recipe).clone_from(&recipe);
        Ok(pixels(&state.workshop.preview(&recipe, &sources)?))
    })
    .await
}

async fn exact(state: Shared, Json(recipe): Json<Recipe>) -> Answer<Response> {
    work(state, move |state| Ok(pixels(&state.workshop.exact(&recipe, &accept(state, &recipe)?)?))).await
}

async fn export(state: Shared, Json(recipe): Json<Recipe>) -> Answer<Json<Value>> {
    work(state, move |state| {
        let sources = accept(state, &recipe)?;
        let (picture, masks) = (state.workshop.exact(&recipe, &sources)?, state.workshop.masks(&recipe)?);
        let (downloads, command) = export::bundle(&recipe, &sources, &picture, &masks, &state.flags)?;
        let answer = json!({ "command": command, "files": downloads.iter().map(|file| &file.name).collect::<Vec<_>>() });
        *lock(&state.downloads) = downloads;
        Ok(Json(answer))
    })
    .await
}

/// The page names the file, so no name ever enters a header.
async fn download(state: Shared, Path(index): Path<usize>) -> Answer<Bytes> {
    lock(&state.downloads)
        .get(index)
        .map(|file| file.bytes.clone())
        .ok_or((StatusCode::NOT_FOUND, "export the picture again".into()))
}
