//! The session over HTTP on loopback: the page's files, and a route for each message.

use std::net::TcpListener;
use std::sync::Arc;

use axum::extract::rejection::BytesRejection;
use axum::extract::{DefaultBodyLimit, Path, Query, Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::serve::ListenerExt;
use axum::{Json, Router};
use bytes::Bytes;
use serde::Deserialize;
use serde_json::Value;

use super::editing::Edit;
use super::message::{Message, Reply};
use super::session::{MOST_DROP_BYTES, MOST_IMAGE_BYTES, Session};
use super::view::Detail;

const MOST_RECIPE_BYTES: usize = 8 << 20;
const POLICY: &str = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

type Shared = State<Arc<Session>>;
type Upload = Result<Bytes, BytesRejection>;

macro_rules! scripts {
    ($($name:literal)*) => {
        [$((concat!("/", $name, ".js"), "text/javascript; charset=utf-8", include_str!(concat!("page/", $name, ".js"))),)*]
    };
}

const SCRIPTS: &[(&str, &str, &str)] = &scripts!(
    "brush" "dom" "dropping" "errors" "exporting" "flat" "gestures" "lit" "looks" "lying" "main" "pad" "picture" "picking" "renderer" "server" "settings"
    "shaders" "sources" "stage" "store"
);
const PAGE: &[(&str, &str, &str)] = &[
    ("/", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("/icon.svg", "image/svg+xml", include_str!("page/icon.svg")),
    ("/style.css", "text/css; charset=utf-8", include_str!("page/style.css")),
    ("/panel.css", "text/css; charset=utf-8", include_str!("page/panel.css")),
];

/// Answers requests and saves the work, until the process ends.
pub fn serve(listener: TcpListener, session: Arc<Session>) -> anyhow::Result<()> {
    let saving = session.clone();
    std::thread::spawn(move || saving.keep_saving());
    listener.set_nonblocking(true)?;
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        // The end of a picture must not wait for more to send.
        let listener =
            tokio::net::TcpListener::from_std(listener)?.tap_io(|stream| drop(stream.set_nodelay(true)));
        Ok(axum::serve(listener, router(session)).await?)
    })
}

fn router(session: Arc<Session>) -> Router {
    let serve = |router: Router<_>, &(path, kind, text): &(&str, &'static str, &'static str)| {
        router.route(path, get(move || async move { ([(header::CONTENT_TYPE, kind)], text) }))
    };
    (PAGE.iter().chain(SCRIPTS).fold(Router::new(), serve))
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
        .layer(middleware::from_fn_with_state(session.id.clone(), own_page_only))
        .with_state(session)
}

/// The session works off the server's thread. Its failure becomes words for the page.
async fn send(State(session): Shared, message: Message) -> Response {
    match tokio::task::spawn_blocking(move || session.handle(message)).await {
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

/// Keeps other sites out. Any page in the browser can send requests to loopback, and one whose name resolves to
/// 127.0.0.1 could even read the answers.
async fn own_page_only(State(session): State<String>, request: Request, next: Next) -> Response {
    let mut response = if !is_from_own_page(&request) {
        (StatusCode::FORBIDDEN, "The studio answers only its own page, at 127.0.0.1 or localhost.")
            .into_response()
    } else if request.headers().get("x-session").is_some_and(|given| *given != session) {
        (StatusCode::GONE, "This page belongs to an earlier run of the studio; reload it.").into_response()
    } else {
        next.run(request).await
    };
    // Refusals too, or a browser would remember them.
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

fn is_from_own_page(request: &Request) -> bool {
    let text = |name: &str| request.headers().get(name).map(|value| value.to_str().unwrap_or("?"));
    let host = text("host").unwrap_or_default();
    // At any port, since a forwarded one has another number.
    let name =
        host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok()).map_or(host, |(name, _)| name);
    let is_own_host = ["127.0.0.1", "localhost", "[::1]"].contains(&name);
    let is_own_origin = text("origin").is_none_or(|origin| origin == format!("http://{host}"));
    // A link from elsewhere may open the page itself, and nothing more.
    let is_own_site = request.uri().path() == "/"
        || text("sec-fetch-site").is_none_or(|site| ["same-origin", "none"].contains(&site));
    is_own_host && is_own_origin && is_own_site
}
