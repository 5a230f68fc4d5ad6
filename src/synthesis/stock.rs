//! What a synthesizer keeps between blends, since no weight changes it.

use std::sync::Arc;

use rayon::prelude::*;

use super::layers::Layer;
use super::progress::Progress;
use super::scales::Features;
use super::source::{FittedSource, Source};
use super::{Synthesizer, preparation, repair};
use crate::Result;
use crate::features::Size;
use crate::features::views::View;
use crate::memo::Memo;

/// Stands for the layout among the indices of sources.
pub const LAYOUT: usize = usize::MAX;
/// Sets of sources whose measures and plans are kept: enough for a square's sides and its inside.
const KEPT_FEATURES: usize = 8;

pub struct Stock {
    features: Memo<(Vec<usize>, View, Size), Features>,
    fitted: Memo<(usize, Size), FittedSource>,
    /// The layers of built sources that lead alone.
    pub leads: Memo<(usize, Size), Arc<Layer>>,
    /// The layers that cover each other.
    pub apart: Memo<(usize, Size), Arc<Layer>>,
}

impl Stock {
    pub fn new(sources: usize) -> Self {
        Self {
            features: Memo::new(KEPT_FEATURES),
            fitted: Memo::new(sources + 1),
            leads: Memo::new(sources),
            apart: Memo::new(sources),
        }
    }
}

impl Synthesizer {
    /// The kept source or the layout, which stays as it is and decides the arrangement.
    pub(super) fn anchor(&self) -> Option<usize> {
        self.settings().kept.or(self.settings().layout.as_ref().map(|_| LAYOUT))
    }

    /// These sources as they serve this size. The anchor has that very size.
    pub(super) fn fitted(
        &self,
        sources: &[usize],
        size: Size,
        progress: Progress<'_>,
    ) -> Result<Vec<Arc<FittedSource>>> {
        let as_it_is = |source: Arc<Source>| Ok(FittedSource { source, fit: None });
        let fit = |index: usize| match &self.settings().layout {
            Some(image) if index == LAYOUT => as_it_is(preparation::layout(image, size).into()),
            _ if Some(index) == self.anchor() => {
                as_it_is(repair::at_size(self, index, size, progress.part(0.0))?)
            }
            _ => Ok(self.fit(index, size)),
        };
        sources
            .par_iter()
            .map(|&index| self.stock().fitted.get_or_try((index, size), || fit(index)))
            .collect()
    }

    pub(super) fn fit(&self, source: usize, size: Size) -> FittedSource {
        let fitted = FittedSource::new(&self.sources()[source], size);
        fitted.note(size).inspect(|note| self.note(source, note));
        fitted
    }

    /// Does once what many blends at a time would otherwise each begin.
    pub(crate) fn prepare(&self, size: Size, progress: Progress<'_>) -> Result<()> {
        let layout = self.anchor().filter(|&anchor| anchor == LAYOUT);
        self.fitted(&(0..self.sources().len()).chain(layout).collect::<Vec<_>>(), size, progress).map(drop)
    }

    /// Frees the sources' pyramids, so that the mix can have their memory.
    pub(super) fn make_room(&self, size: Size) {
        self.stock().features.clear();
        let fitted = (0..self.sources().len())
            .chain([LAYOUT])
            .filter_map(|index| self.stock().fitted.get(&(index, size)));
        fitted.for_each(|fitted| fitted.source.forget_pyramids());
    }

    pub(super) fn features(
        &self,
        active: &[usize],
        view: View,
        size: Size,
        progress: Progress<'_>,
    ) -> Result<Arc<Features>> {
        self.stock().features.get_or_try((active.to_vec(), view, size), || {
            let fitted = self.fitted(active, size, progress)?;
            let sources: Vec<_> = fitted.iter().map(|fitted| &*fitted.source).collect();
            Features::new(
                &sources,
                active.iter().position(|&index| index == LAYOUT),
                view,
                size,
                self.settings(),
            )
        })
    }
}
