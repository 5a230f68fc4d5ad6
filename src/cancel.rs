use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::{Error, Result};

/// WebAssembly has no other thread that could set a flag, so this gets the chance to.
#[cfg(target_family = "wasm")]
pub(crate) static BEFORE_EACH_STEP: std::sync::OnceLock<Box<dyn Fn() + Send + Sync>> =
    std::sync::OnceLock::new();

/// Stops jobs from another thread. Clones share one flag, which stays set.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// A flag that is not set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes the jobs that watch this flag end with [`Error::Cancelled`](crate::Error::Cancelled) at their next step.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    pub(crate) fn check(&self) -> Result<()> {
        #[cfg(target_family = "wasm")]
        BEFORE_EACH_STEP.get().into_iter().for_each(|look| look());
        if self.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }
}
