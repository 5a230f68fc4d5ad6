//! What the handlers of all routes share.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::rejection::BytesRejection;
use axum::http::StatusCode;

use super::state::State;

pub type Shared = axum::extract::State<Arc<State>>;
pub type Answer<T> = Result<T, (StatusCode, String)>;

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

pub fn whole_body(body: Result<Bytes, BytesRejection>, limit: usize) -> Answer<Bytes> {
    body.map_err(|cause| {
        (cause.status(), format!("the file did not arrive whole; uploads may be up to {} MB", limit >> 20))
    })
}
