//! Keeps other sites out. Any page in the browser can send requests to loopback, and one whose name
//! resolves to 127.0.0.1 could even read the answers.

use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

const POLICY: &str = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub async fn same_origin_only(State(port): State<u16>, request: Request, next: Next) -> Response {
    if !is_from_own_page(&request, port) {
        return (
            StatusCode::FORBIDDEN,
            format!("The studio answers only its own page, at http://127.0.0.1:{port}/"),
        )
            .into_response();
    }
    let mut response = next.run(request).await;
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

fn is_from_own_page(request: &Request, port: u16) -> bool {
    let text = |name: &str| request.headers().get(name).map(|value| value.to_str().unwrap_or("?"));
    let host = text("host").unwrap_or_default();
    let is_own_host = ["127.0.0.1", "localhost"]
        .iter()
        .any(|name| host == format!("{name}:{port}") || port == 80 && host == *name);
    let is_own_origin = text("origin").is_none_or(|origin| origin == format!("http://{host}"));
    // A link from elsewhere may open the page itself, and nothing more.
    let is_own_site = request.uri().path() == "/"
        || text("sec-fetch-site").is_none_or(|site| ["same-origin", "none"].contains(&site));
    is_own_host && is_own_origin && is_own_site
}
