//! A route for each message, and a status for each reply. The server and the web page's worker both go through them.

use std::sync::Arc;

use axum::extract::rejection::BytesRejection;
use axum::extract::{DefaultBodyLimit, Path, Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use bytes::Bytes;
use serde::Deserialize;
use serde_json::Value;

use super::editing::Edit;
use super::message::{Message, Reply};
use super::session::{MOST_DROP_BYTES, MOST_IMAGE_BYTES, Session};
use super::view::Detail;

const MOST_RECIPE_BYTES: usize = 8 << 20;

type Shared = State<Arc<Session>>;
type Upload = Result<Bytes, BytesRejection>;

pub fn routes(session: Arc<Session>) -> Router {
    Router::new()
        .route("/api/state", get(|to| send(to, Message::Describe { with_strokes: true })))
        .route("/api/brief", get(|to| send(to, Message::Describe { with_strokes: false })))
        .route("/api/edit", post(edit))
        .route("/api/undo", post(|to| send(to, Message::Undo)))
        .route("/api/redo", post(|to| send(to, Message::Redo)))
        .route("/api/drop", post(drop_files).layer(DefaultBodyLimit::max(MOST_DROP_BYTES)))
        .route("/api/mask", post(mask).layer(DefaultBodyLimit::max(MOST_IMAGE_BYTES)))
        .route(
            "/api/sources/{id}",
            get(|to, Path(id)| send(to, Message::Thumbnail(id)))
                .delete(|to, Path(id)| send(to, Message::Discard(id))),
        )
        .route(
            "/api/view",
            get(|to, Query(ViewQuery { view, detail })| send(to, Message::View { view, detail })),
        )
        .route("/api/finish", post(|to| send(to, Message::Finish)))
        // The page names the file, so no name ever enters a header.
        .route("/api/export/{index}", get(|to, Path(index)| send(to, Message::Download(index))))
        .route("/api/project", get(|to| send(to, Message::Project)))
        .route("/api/progress", get(|to| send(to, Message::Progress)))
        .route("/api/cancel", post(|to| send(to, Message::Cancel)))
        .route("/api/go-back", post(|to| send(to, Message::GoBack)))
        .route("/api/seen", post(|to| send(to, Message::Seen)))
        .route("/api/sources", post(add_image).layer(DefaultBodyLimit::max(MOST_IMAGE_BYTES)))
        .route("/api/preview", post(|to, Json(recipe)| send(to, Message::RoughPicture(recipe))))
        .route("/api/exact", post(|to, Json(recipe)| send(to, Message::ExactPicture(recipe))))
        .route("/api/export", post(|to, Json(recipe)| send(to, Message::ExportPicture(recipe))))
        .layer(DefaultBodyLimit::max(MOST_RECIPE_BYTES))
        .with_state(session)
}

/// A failure becomes words for the page.
async fn send(State(session): Shared, message: Message) -> Response {
    // Off the server's thread. A worker has but one, and ends at a panic.
    #[cfg(feature = "cli")]
    let outcome = tokio::task::spawn_blocking(move || session.handle(message)).await;
    #[cfg(not(feature = "cli"))]
    let outcome = Ok::<_, ()>(session.handle(message));
    match outcome {
        Ok(Ok(Reply::Done)) => ().into_response(),
        Ok(Ok(Reply::Json(value))) => Json(value).into_response(),
        Ok(Ok(Reply::File(bytes))) => bytes.into_response(),
        Ok(Ok(Reply::Png(bytes))) => ([(header::CONTENT_TYPE, "image/png")], bytes).into_response(),
        Ok(Ok(Reply::View { pixels, about })) => ([("x-picture", about.to_string())], pixels).into_response(),
        Ok(Ok(Reply::Picture { pixels, width })) => {
            ([("x-width", width.to_string())], pixels).into_response()
        }
        Ok(Ok(Reply::Missing)) => (StatusCode::NOT_FOUND, "export the picture again").into_response(),
        Ok(Err(error)) if matches!(error.downcast_ref(), Some(crate::Error::Cancelled)) => {
            (StatusCode::CONFLICT, error.to_string()).into_response()
        }
        Ok(Err(error)) => (StatusCode::UNPROCESSABLE_ENTITY, error.to_string()).into_response(),
        Err(_) => (StatusCode::INTERNAL_SERVER_ERROR, "something went wrong in motex; your work is kept")
            .into_response(),
    }
}

async fn send_upload(
    to: Shared,
    body: Upload,
    limit: usize,
    message: impl FnOnce(Bytes) -> Message,
) -> Response {
    match body {
        Ok(bytes) => send(to, message(bytes)).await,
        Err(cause) => {
            let words = format!("the file did not arrive whole; uploads may be up to {} MB", limit >> 20);
            (cause.status(), words).into_response()
        }
    }
}

#[derive(Deserialize)]
struct Change {
    step: Option<String>,
    edit: Value,
}

async fn edit(to: Shared, Json(Change { step, edit }): Json<Change>) -> Response {
    match Edit::from_json(edit) {
        Ok(edit) => send(to, Message::Edit { step, edit }).await,
        Err(cause) => (StatusCode::UNPROCESSABLE_ENTITY, cause.to_string()).into_response(),
    }
}

#[derive(Deserialize)]
struct ViewQuery {
    view: String,
    detail: Detail,
}

#[derive(Deserialize)]
struct DropQuery {
    replace: Option<u32>,
}

async fn drop_files(to: Shared, Query(DropQuery { replace }): Query<DropQuery>, body: Upload) -> Response {
    send_upload(to, body, MOST_DROP_BYTES, |files| Message::Drop { files, replace }).await
}

#[derive(Deserialize)]
struct MaskQuery {
    source: u32,
    name: String,
}

async fn mask(to: Shared, Query(MaskQuery { source, name }): Query<MaskQuery>, body: Upload) -> Response {
    send_upload(to, body, MOST_IMAGE_BYTES, |image| Message::Mask { source, name, image }).await
}

#[derive(Deserialize)]
struct ImageQuery {
    name: String,
}

async fn add_image(to: Shared, Query(ImageQuery { name }): Query<ImageQuery>, body: Upload) -> Response {
    send_upload(to, body, MOST_IMAGE_BYTES, |image| Message::AddImage { name, image }).await
}
