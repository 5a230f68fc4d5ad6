//! Everything that one mix depends on.

use crate::job::{Adjustment, Lying};
use crate::synthesis::layers::heaping::Laying;
use crate::synthesis::mix::CoverRequest;

/// The lists go by rank.
pub(super) struct Request<'a> {
    pub cover: CoverRequest<'a>,
    pub adjustments: Vec<Adjustment>,
    pub lyings: Vec<Lying>,
    /// For a tile: the weight of a rank at any place from zero to one, so that its neighbours agree on its borders.
    pub tile: Option<&'a (dyn Fn(usize, [f32; 2]) -> f32 + Sync)>,
}

/// The maps that a mix is to make.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Maps {
    Main,
    All,
}

impl Request<'_> {
    /// Whether one layer has all of the weight. A painting's pixels must not depend on that.
    pub fn is_pure(&self) -> bool {
        self.cover.ground.is_none() && self.cover.weights.iter().any(|weight| weight.data == [1.0])
    }

    pub fn is_adjusted(&self) -> bool {
        self.adjustments.iter().any(|adjustment| *adjustment != Adjustment::new())
    }

    /// Does some work with the request for what lies under any pieces.
    pub fn under<T>(&self, laying: Option<&Laying<'_>>, work: impl FnOnce(&Request<'_>) -> T) -> T {
        let Some(laying) = laying else { return work(self) };
        let ground = self.cover.ground.map(|ground| laying.bed_weights_for(ground));
        let cover = CoverRequest { weights: &laying.bed_weights, ground: ground.as_deref(), ..self.cover };
        work(&Request {
            cover,
            adjustments: self.adjustments.clone(),
            lyings: self.lyings.clone(),
            tile: self.tile,
        })
    }
}
