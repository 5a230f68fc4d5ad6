//! Reporting a job's progress, and learning that it was cancelled.

use std::sync::Mutex;

use super::context::Context;
use crate::Result;
use crate::memo::lock;

/// Roughly, the shares of a job's time that planning the transport and the first mix take. They only pace the
/// progress bar.
pub const PLANNING_SHARE: f64 = 0.15;
pub const MIXING_SHARE: f64 = 0.1;

/// A share of one job.
#[derive(Clone, Copy)]
pub(crate) struct Progress<'a> {
    context: &'a Context,
    done: &'a Mutex<f64>,
    share: f64,
}

impl Progress<'_> {
    /// Runs a whole job, which ends at a progress of exactly one.
    pub(super) fn track<T>(context: &Context, job: impl FnOnce(Progress<'_>) -> Result<T>) -> Result<T> {
        let whole = Progress { context, done: &Mutex::new(0.0), share: 1.0 };
        whole.advance(0.0)?;
        let result = job(whole)?;
        (context.settings.on_progress)(1.0);
        Ok(result)
    }

    pub fn part(self, fraction: f64) -> Self {
        Self { share: self.share * fraction, ..self }
    }

    /// Reports this fraction of the share as done, or fails if the job was cancelled.
    pub fn advance(self, fraction: f64) -> Result<()> {
        self.context.cancel.check()?;
        let mut done = lock(self.done);
        *done += self.share * fraction;
        (self.context.settings.on_progress)(done.min(1.0));
        Ok(())
    }
}
