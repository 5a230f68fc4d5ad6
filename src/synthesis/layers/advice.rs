//! Notes on settings that finished layers have no use for, and on a mix that may suit them better.

use std::sync::atomic::Ordering;

use super::drawing::{LayerStack, Roles};
use crate::job::Mix;
use crate::synthesis::context::Demand;
use crate::synthesis::kind::{SourceKind, Strategy};

pub fn give(stack: &LayerStack) {
    let (context, layers) = (&stack.context, &stack.layers);
    let is_whole_job = context.demand != Demand::Grid || layers.len() == context.sources.len();
    if !is_whole_job || context.is_advised.swap(true, Ordering::Relaxed) {
        return;
    }
    let note = |rank: usize, note: &str| context.note(stack.active[rank], note);
    if context.settings.job.mix == Mix::Average {
        let built = layers.iter().position(|layer| layer.kind.is_built());
        let natural = layers.iter().position(|layer| layer.kind == SourceKind::Surface);
        if let Some((built, natural)) = built.zip(natural) {
            let wall = context.name(stack.active[built]);
            note(
                natural,
                &format!("is averaged into the pattern of {wall}; to have it lie on that, use --mix cover"),
            );
        }
        return;
    }
    let given = Roles::given(stack);
    let roles = Roles::new(stack, &given);
    let is_for_all = given.iter().all(|lying| *lying == given[0]) && layers.len() > 1;
    for rank in (0..layers.len()).filter(|&rank| given[rank].is_given() && !roles.lyings[rank].is_given()) {
        if layers[rank].strategy == Strategy::Heaped && !roles.ground.contains(&rank) {
            note(
                rank,
                "is laid as whole pieces, which lie in their own way; for it to lie as asked, use --pieces off",
            );
        } else if !is_for_all {
            note(rank, "is the ground, so nothing changes how it lies");
        }
    }
}
