//! How the time of this process divides among the stages of its jobs.
//!
//! Threads may be in several stages at once. Each moment then counts for those in equal parts, so that the
//! stages' times add up to the time that has passed.

use std::sync::Mutex;
use std::time::Instant;

use crate::memo::lock;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Reading,
    /// Finding the sources' joints and periods, scaling them, and building their pyramids.
    Analysis,
    /// Sampling patches, and finding their barycenter.
    Plan,
    /// Also all time that no stage claims.
    Synthesis,
    Mix,
    Writing,
}

impl Stage {
    pub const ALL: [Self; 6] =
        [Self::Reading, Self::Analysis, Self::Plan, Self::Synthesis, Self::Mix, Self::Writing];

    /// The stage runs until the result is dropped.
    #[must_use]
    pub fn enter(self) -> Running {
        let mut clock = lock(&CLOCK);
        clock.catch_up();
        clock.entered[self as usize] += 1;
        Running(self)
    }
}

pub struct Running(Stage);

impl Drop for Running {
    fn drop(&mut self) {
        let mut clock = lock(&CLOCK);
        clock.catch_up();
        clock.entered[self.0 as usize] -= 1;
    }
}

/// In the order of [`Stage::ALL`], since the first stage was entered.
pub fn seconds() -> [f64; 6] {
    let mut clock = lock(&CLOCK);
    clock.catch_up();
    clock.seconds
}

static CLOCK: Mutex<Clock> = Mutex::new(Clock { last_change: None, entered: [0; 6], seconds: [0.0; 6] });

struct Clock {
    last_change: Option<Instant>,
    entered: [usize; 6],
    seconds: [f64; 6],
}

impl Clock {
    fn catch_up(&mut self) {
        // WebAssembly has no clock.
        if !cfg!(target_family = "wasm") {
            self.advance(Instant::now());
        }
    }

    fn advance(&mut self, now: Instant) {
        let passed = self.last_change.replace(now).map_or(0.0, |then| (now - then).as_secs_f64());
        let mut running: Vec<Stage> =
            Stage::ALL.into_iter().filter(|&stage| self.entered[stage as usize] > 0).collect();
        if running.is_empty() {
            running.push(Stage::Synthesis);
        }
        for &stage in &running {
            self.seconds[stage as usize] += passed / running.len() as f64;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn stages_that_overlap_share_the_time() {
        let start = Instant::now();
        let mut clock = Clock { last_change: Some(start), entered: [0, 3, 0, 0, 1, 0], seconds: [0.0; 6] };
        clock.advance(start + Duration::from_secs(4));
        clock.entered = [0; 6];
        clock.advance(start + Duration::from_secs(5));
        assert_eq!(clock.seconds, [0.0, 2.0, 0.0, 1.0, 2.0, 0.0]);
    }
}
