//! Keeps other sites out. Any page in the browser can send requests to loopback, and one whose name
//! resolves to 127.0.0.1 could even read the answers.

use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

const POLICY: &str = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub async fn own_page_only(State(session): State<String>, request: Request, next: Next) -> Response {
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
