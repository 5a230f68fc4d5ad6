//! Layers as a project saved them.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::anchor::AnchorCache;
use super::context::Context;
use super::layers::{Anchor, Extension, Layer, Participant, SavedLayer};
use super::margins::Margins;
use super::progress::Progress;
use super::source::{Analysis, Source};
use crate::Result;
use crate::features::Size;
use crate::texture::{Format, Material};

/// By the index of their source.
type Restored = BTreeMap<usize, Arc<Layer>>;

/// What is known of a kept source that was extended.
#[derive(Clone, Copy, PartialEq)]
pub enum Knowledge {
    /// All that drawing needs.
    Saved,
    /// New layers need its periods too, which a project does not store.
    SoughtAnew,
}

/// None if the layers do not fit the context's sources.
pub fn restored(
    context: &Context,
    anchors: &AnchorCache,
    saved: &[Option<SavedLayer>],
    knowledge: Knowledge,
    size: Size,
    progress: Progress<'_>,
) -> Result<Option<Restored>> {
    let new_anchor = || anchors.at_size(context, size, progress);
    let layer = |(index, saved): (usize, &SavedLayer)| {
        let given = &context.sources[index];
        let unframed = match &saved.extension {
            Some(extension) => {
                let material = with_all_maps(extension, &given.material, new_anchor)?;
                let source = Source::new(material, Analysis::Structure);
                if knowledge == Knowledge::Saved {
                    source.with_saved_analysis(&extension.analysis)
                } else {
                    source
                }
                .into()
            }
            None => given.clone(),
        };
        Ok(saved
            .to_layer(&unframed, Margins::of(&context.settings, size).canvas)
            .map(|layer| (index, Arc::new(layer))))
    };
    let saved = saved.par_iter().enumerate().filter_map(|(index, saved)| Some((index, saved.as_ref()?)));
    saved.map(layer).collect()
}

/// A kept source that has a layer stays as that shows it.
pub fn anchor(
    context: &Context,
    anchors: &AnchorCache,
    layers: &Restored,
    size: Size,
    progress: Progress<'_>,
) -> Result<Option<Arc<Anchor>>> {
    match context.settings.job.keep.and_then(|index| layers.get_key_value(&index)) {
        Some((&index, kept)) => {
            Ok(Some(Anchor { participant: Participant::Source(index), source: kept.source.clone() }.into()))
        }
        None => anchors.at_size(context, size, progress),
    }
}

/// A source that has joined since may have brought other maps, which are then taken from a new extension.
fn with_all_maps(
    extension: &Extension,
    like: &Material,
    new_anchor: impl Fn() -> Result<Option<Arc<Anchor>>>,
) -> Result<Material> {
    like.try_map(|map, own| match extension.maps.iter().find(|(name, _)| name == like.name_of(map)) {
        Some((_, texture)) => Ok(texture.converted(Format::common([texture, own]))),
        None => Ok(new_anchor()?.map_or_else(
            || own.resized(extension.maps[0].1.sides()),
            |anchor| anchor.source.map(map).clone(),
        )),
    })
}
