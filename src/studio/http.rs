//! The session over HTTP on loopback: the page's files, and the routes for its own use alone.

use std::net::TcpListener;
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::serve::ListenerExt;

use super::routes::routes;
use super::session::Session;

const POLICY: &str = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

macro_rules! scripts {
    ($($name:literal)*) => {
        [$((concat!("/", $name, ".js"), "text/javascript; charset=utf-8", include_str!(concat!("page/", $name, ".js"))),)*]
    };
}

const SCRIPTS: &[(&str, &str, &str)] = &scripts!(
    "brush" "dom" "dropping" "errors" "exporting" "flat" "gestures" "lit" "looks" "lying" "main" "pad" "picture" "picking" "renderer" "server" "settings"
    "shaders" "sources" "stage" "store" "transport"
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
    let serve = |router: Router, &(path, kind, text): &(&str, &'static str, &'static str)| {
        router.route(path, get(move || async move { ([(header::CONTENT_TYPE, kind)], text) }))
    };
    (PAGE.iter().chain(SCRIPTS).fold(routes(session.clone()), serve))
        .layer(middleware::from_fn_with_state(session.id.clone(), own_page_only))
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
