//! What the studio can work with at the speed of a hand.

use anyhow::{Result, ensure};

use crate::MIN_SIDE;
use crate::project::Recipe;

pub const MOST_SOURCES: usize = 8;
pub const LARGEST_SIDE: u32 = 4096;
/// JavaScript's numbers are exact up to here.
const LARGEST_SEED: u64 = (1 << 53) - 1;

/// Refuses a change that goes beyond the limits. A project of `motex blend` may be beyond them already, and can stay so.
pub fn check(recipe: &Recipe, before: &Recipe) -> Result<()> {
    let ((width, height), (old_width, old_height)) = (recipe.size(), before.size());
    let fits = |side: u32, old: u32| side == old || (MIN_SIDE..=LARGEST_SIDE).contains(&side);
    ensure!(
        fits(width, old_width) && fits(height, old_height),
        "the studio makes pictures from {MIN_SIDE} to {LARGEST_SIDE} pixels a side"
    );
    let (job, old_job) = (&recipe.job, &before.job);
    ensure!(
        job.seed <= LARGEST_SEED || job.seed == old_job.seed,
        "the studio takes seeds up to {LARGEST_SEED}"
    );
    ensure!(
        recipe.sources.len() <= MOST_SOURCES.max(before.sources.len()),
        "the studio holds up to {MOST_SOURCES} sources; use fewer"
    );
    let is_sound = |scale: f64| {
        (0.05..=4.0).contains(&scale) || old_job.sources.iter().any(|old| old.scale == Some(scale))
    };
    ensure!(
        job.sources.iter().filter_map(|source| source.scale).all(is_sound),
        "a source's scale is from 5 to 400 %"
    );
    Ok(())
}
