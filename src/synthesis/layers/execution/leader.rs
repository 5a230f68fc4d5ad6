//! The leader's layer, and what its followers and the mix take from it.

use std::sync::Arc;

use super::attempts::{self, Outcome, Subject};
use super::cache::Leader;
use super::group::Group;
use crate::Result;
use crate::features::structure::{Courses, Periods};
use crate::features::{Raster, Size};
use crate::synthesis::kind::Strategy;
use crate::synthesis::layers::layer::Wall;
use crate::synthesis::layers::placing::{Dealing, Purpose, StoneLayout};
use crate::synthesis::layers::plan::LeaderPlan;
use crate::synthesis::progress::Progress;

impl Leader {
    pub(super) fn new(group: &Group<'_>, plan: &LeaderPlan, progress: Progress<'_>) -> Result<Self> {
        let rank = plan.rank;
        if let Some(finished) = &group.layers[rank] {
            let layout = finished.source.whole_stones().map(|_| StoneLayout::of(finished, group.size()));
            // Only in place does a source have its own periods in the output.
            let periods = finished.source.structure().periods.clone().filter(|_| finished.is_in_place());
            return Ok(Self { layer: finished.clone(), layout, periods });
        }
        // Whichever attempt wins, the user hears what fitting the source takes.
        group.fitted(rank);
        let mut searched = None;
        let search = || Ok(searched.insert(Self::searched(group, rank, progress)?).layer.clone());
        let (source, canvas) = (group.given(rank), group.workspace.canvas);
        let subject = Subject { source, canvas, vary: group.vary(), seed: group.seed(rank) };
        let Outcome { layer, note } = attempts::best(plan, &subject, search)?;
        if let Some((index, note)) = group.participant(rank).source().zip(note) {
            group.workspace.context.note(index, &note);
        }
        if searched.is_none() {
            progress.advance(1.0)?;
        }
        Ok(match searched {
            Some(searched) if layer.strategy == Strategy::Leading => searched,
            _ => Self { layer, layout: None, periods: None },
        })
    }

    /// PatchMatch leaves some stones in pieces, so whole ones are dealt into what it lays.
    fn searched(group: &Group<'_>, rank: usize, progress: Progress<'_>) -> Result<Self> {
        let fitted = group.fitted(rank);
        let source = &fitted.source;
        let layer = group.align(&[rank], source.built_kind().view(), progress)?.remove(0);
        let layer = Arc::new(layer.made_as(group.plan.kinds[rank], Strategy::Leading));
        let periods = group.periods(&fitted);
        if source.whole_stones().is_none() {
            return Ok(Self { layer, layout: None, periods });
        }
        let mut layout = StoneLayout::of(&layer, group.size());
        // Stones cannot follow a layout image without tearing, so they take their tones from it.
        if let Some(image) = group.layout_image() {
            layout.tone_as(&image.source);
        }
        let purpose = Purpose::Mend { layer: &layer, lattice: periods.as_ref().and_then(Periods::lattice) };
        let warp = layout.deal(source, &Dealing { purpose, vary: group.vary(), seed: group.seed(rank) });
        Ok(Self { layer: layer.warped(warp).into(), layout: Some(layout), periods })
    }

    pub(super) fn rows(&self) -> Option<Courses> {
        self.periods
            .as_ref()
            .and_then(Periods::courses)
            .cloned()
            .or_else(|| self.layout.as_ref()?.rows.clone())
    }

    /// Its stones, or else its rows. They change source in a random order, or from dark to light under a layout image.
    pub(super) fn wall(&self, group: &Group<'_>) -> Option<Wall> {
        let size = group.size();
        let mut rng = fastrand::Rng::with_seed(group.workspace.context.settings.job.seed);
        let Some(layout) = &self.layout else {
            let Courses { axis, lines, .. } = self.rows()?;
            let mut order: Vec<u32> = (0..lines.len() as u32).collect();
            rng.shuffle(&mut order);
            let row = |at: usize| order[lines.partition_point(|&line| line < at as f32 + 0.5) % lines.len()];
            let grid = if axis == 0 { Size::new(size.width, 64) } else { Size::new(64, size.height) };
            return Some(Wall::new(Raster::from_fn(grid, |x, y| row([x, y][axis])), 1.0));
        };
        let count = layout.tones.len();
        let mut order: Vec<u32> = layout.tones.iter().map(|rank| (rank * count as f32) as u32).collect();
        if group.layout_image().is_none() {
            rng.shuffle(&mut order);
        }
        Some(layout.wall(|stone| order[stone]))
    }
}
