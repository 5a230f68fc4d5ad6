//! The one place that tells the methods apart: what each needs, what it can do, and which code runs.

use std::sync::Arc;

use super::anchor::AnchorCache;
use super::context::{Blend, Context};
use super::layers::{Layer, LayerSynthesis, Layers, SavedLayer};
use super::memory_estimate::{self, WorkingBytes};
use super::patches::PatchSynthesis;
use super::progress::{MIXING_SHARE, Progress};
use super::restoring::{self, Knowledge};
use super::source::Analysis;
use super::weights::Weights;
use crate::features::Size;
use crate::job::{Method, Mix, Settings, Vary, Wrap};
use crate::texture::Texture;
use crate::{Error, Result};

/// What a method asks of the code below it.
pub struct Needs {
    pub analysis: Analysis,
    pub working_bytes: WorkingBytes,
}

impl Needs {
    /// Refuses settings that their method cannot follow.
    pub fn of(settings: &Settings) -> Result<Self> {
        match settings.job.method {
            Method::Layers => {
                Ok(Self { analysis: Analysis::Structure, working_bytes: memory_estimate::layers_bytes })
            }
            Method::Patches if settings.job.keep.is_some() || settings.layout.is_some() => {
                Err(needs_layers("keeping a source or following a layout"))
            }
            Method::Patches if settings.job.vary != Vary::None => {
                Err(needs_layers("mirroring or turning pieces"))
            }
            Method::Patches if settings.job.wrap != Wrap::Both => Err(needs_layers("leaving borders free")),
            Method::Patches if settings.job.adjustments().next().is_some() => {
                Err(needs_layers("adjusting a source"))
            }
            Method::Patches if settings.job.mix == Mix::Cover => Err(needs_layers("covering")),
            Method::Patches => {
                Ok(Self { analysis: Analysis::TilingOnly, working_bytes: memory_estimate::patches_bytes })
            }
        }
    }
}

/// What blends at many weights can have in common.
pub(crate) enum SharedPlan {
    Layers(Box<Layers>),
    /// The plan at equal weights, which the method keeps.
    Patches,
}

/// The chosen method, with what it keeps between blends.
#[derive(Clone)]
pub enum ChosenMethod {
    Layers { synthesis: Arc<LayerSynthesis>, anchors: Arc<AnchorCache> },
    Patches(Arc<PatchSynthesis>),
}

impl ChosenMethod {
    pub fn new(context: &Context) -> Result<Self> {
        match context.settings.job.method {
            Method::Layers => Ok(Self::Layers {
                synthesis: LayerSynthesis::new(context.sources.len()).into(),
                anchors: AnchorCache::new().into(),
            }),
            Method::Patches if context.template().maps().count() > 1 => {
                Err(needs_layers("a material with several maps"))
            }
            Method::Patches => Ok(Self::Patches(PatchSynthesis::new().into())),
        }
    }

    /// The layers method, or an error that says that `job` needs it.
    pub fn layer_synthesis(&self, job: &str) -> Result<&LayerSynthesis> {
        match self {
            Self::Layers { synthesis, .. } => Ok(synthesis),
            Self::Patches(_) => Err(needs_layers(job)),
        }
    }

    /// Does once what many blends at a time would otherwise each begin.
    pub fn prepare(&self, context: &Context, size: Size, progress: Progress<'_>) -> Result<()> {
        if let Self::Layers { synthesis, anchors } = self {
            synthesis.prepare(context, anchors.at_size(context, size, progress)?.as_deref(), size);
        }
        Ok(())
    }

    pub fn layers(
        &self,
        context: &Context,
        weights: &Weights,
        size: Size,
        progress: Progress<'_>,
    ) -> Result<Layers> {
        let Self::Layers { synthesis, anchors } = self else {
            return Err(needs_layers("saving or remixing layers"));
        };
        let weights = context.resolve(weights, size)?;
        let anchor = anchors.at_size(context, size, progress)?;
        synthesis.layers(context, anchor.as_deref(), weights, size, progress)
    }

    /// The layers that all frames of a morph are mixed from. They may be larger than the frames.
    pub fn morph_layers(&self, context: &Context, size: Size, progress: Progress<'_>) -> Result<Layers> {
        let synthesis = self.layer_synthesis("a morph")?;
        let can_zoom = !context.settings.has_anchor()
            && context.settings.job.mix == Mix::Average
            && context.settings.job.wrap == Wrap::Both;
        let (weights, size) =
            can_zoom.then(|| synthesis.zoomable(context, size)).flatten().unwrap_or((Weights::equal(), size));
        self.layers(context, &weights, size, progress)
    }

    /// The layers of all sources as a project saved them, which were made for these weights. None if they do not fit.
    pub fn restored_layers(
        &self,
        context: &Context,
        saved: &[SavedLayer],
        weights: &Weights,
        progress: Progress<'_>,
    ) -> Result<Option<Layers>> {
        let Self::Layers { synthesis, anchors } = self else { return Ok(None) };
        let (size, saved) = (context.size(weights), saved.iter().cloned().map(Some).collect::<Vec<_>>());
        let finish = |layers| synthesis.finished(context, &layers, context.resolve(weights, size)?, size);
        restoring::restored(context, anchors, &saved, Knowledge::Saved, size, progress)?
            .map(finish)
            .transpose()
    }

    /// The `saved` layers, and new ones that follow them where there are none. None if they do not fit.
    pub fn joined_layers(
        &self,
        context: &Context,
        saved: &[Option<SavedLayer>],
        progress: Progress<'_>,
    ) -> Result<Option<Vec<SavedLayer>>> {
        let Self::Layers { synthesis, anchors } = self else { return Ok(None) };
        let size = context.size(&Weights::equal());
        // The sources are analysed anew here, and the stored tones would not fit their stones.
        let shapes: Vec<_> = saved
            .iter()
            .map(|saved| saved.clone().map(|saved| SavedLayer { retoning: None, ..saved }))
            .collect();
        let Some(finished) =
            restoring::restored(context, anchors, &shapes, Knowledge::SoughtAnew, size, progress)?
        else {
            return Ok(None);
        };
        let anchor = restoring::anchor(context, anchors, &finished, size, progress)?;
        let layers = synthesis.joined(context, anchor.as_deref(), &finished, size, progress)?;
        let saved_layer = |(index, layer): (usize, &Arc<Layer>)| match &saved[index] {
            Some(saved) => SavedLayer { wall: layer.wall.clone(), ..saved.clone() },
            None => SavedLayer::of(layer, &context.sources[index]),
        };
        Ok(Some(layers.iter().enumerate().map(saved_layer).collect()))
    }

    /// Also returns the share of `progress` that is left for the blends.
    pub fn share_plan<'p>(
        &self,
        context: &Context,
        size: Size,
        progress: Progress<'p>,
    ) -> Result<(SharedPlan, Progress<'p>)> {
        if let Self::Patches(_) = self {
            return Ok((SharedPlan::Patches, progress));
        }
        let layers = self.layers(context, &Weights::equal(), size, progress.part(1.0 - MIXING_SHARE))?;
        Ok((SharedPlan::Layers(layers.into()), progress.part(MIXING_SHARE)))
    }

    /// Every map of a blend.
    pub fn blend(
        &self,
        context: &Context,
        weights: &Weights,
        size: Size,
        shared: Option<&SharedPlan>,
        progress: Progress<'_>,
    ) -> Result<Blend> {
        match (self, shared) {
            (_, Some(SharedPlan::Layers(layers))) => progress.advance(1.0).and_then(|()| layers.run(weights)),
            (Self::Layers { .. }, _) => self.layers(context, weights, size, progress)?.run(weights),
            (Self::Patches(_), _) if !weights.is_uniform() => Err(needs_layers("a mask or gradient")),
            (Self::Patches(synthesis), _) => {
                let plan_weights = if shared.is_some() { &Weights::equal() } else { weights };
                synthesis.blend(context, plan_weights, weights, size, progress)
            }
        }
    }

    /// The main map of a blend, without the work for any other.
    pub fn main_map(&self, context: &Context, weights: &Weights, progress: Progress<'_>) -> Result<Texture> {
        let size = context.size(weights);
        match self {
            Self::Layers { .. } => self.layers(context, weights, size, progress)?.mix(weights),
            Self::Patches(_) => {
                Ok(self.blend(context, weights, size, None, progress)?.material.main().clone())
            }
        }
    }
}

fn needs_layers(what: &str) -> Error {
    Error::Setting(format!("{what} needs the layers method; the patches method cannot do it"))
}
