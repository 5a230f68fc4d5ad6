use std::sync::Mutex;

use super::Synthesizer;
use crate::memo::lock;
use crate::{Error, Result};

/// A share of one job, through which its parts report progress and learn of cancellation.
#[derive(Clone, Copy)]
pub(crate) struct Progress<'a> {
    synthesizer: &'a Synthesizer,
    done: &'a Mutex<f64>,
    share: f64,
}

impl Progress<'_> {
    /// Runs a whole job, which ends at a progress of exactly one.
    pub fn track<T>(synthesizer: &Synthesizer, job: impl FnOnce(Progress<'_>) -> Result<T>) -> Result<T> {
        let whole = Progress { synthesizer, done: &Mutex::new(0.0), share: 1.0 };
        whole.advance(0.0)?;
        let result = job(whole)?;
        (synthesizer.settings().on_progress)(1.0);
        Ok(result)
    }

    pub fn part(self, fraction: f64) -> Self {
        Self { share: self.share * fraction, ..self }
    }

    pub fn advance(self, fraction: f64) -> Result<()> {
        if self.synthesizer.cancel.is_cancelled() {
            return Err(Error::Cancelled);
        }
        let mut done = lock(self.done);
        *done += self.share * fraction;
        (self.synthesizer.settings().on_progress)(done.min(1.0));
        Ok(())
    }
}
