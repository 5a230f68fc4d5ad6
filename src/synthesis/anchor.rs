//! Bringing a kept source or a layout to the output's size, before any layer is made.

use std::sync::Arc;

use super::context::Context;
use super::layers::{Anchor, Participant};
use super::progress::Progress;
use super::{preparation, repair};
use crate::Result;
use crate::features::Size;
use crate::memo::Memo;

/// Keeps the anchor between blends, since a kept source may have to be extended by synthesis.
pub struct AnchorCache(Memo<Size, Anchor>);

impl AnchorCache {
    pub fn new() -> Self {
        Self(Memo::new(1))
    }

    /// None if the settings have neither a kept source nor a layout.
    pub fn at_size(
        &self,
        context: &Context,
        size: Size,
        progress: Progress<'_>,
    ) -> Result<Option<Arc<Anchor>>> {
        let anchor = match (context.settings.job.keep, &context.settings.layout) {
            (Some(index), _) => self.0.get_or_try(size, || {
                let source = repair::kept_source_at_size(context, index, size, progress.part(0.0));
                source.map(|source| Anchor { participant: Participant::Source(index), source })
            })?,
            (None, Some(image)) => self.0.get_or(size, || Anchor {
                participant: Participant::LayoutImage,
                source: preparation::layout(image, size).into(),
            }),
            (None, None) => return Ok(None),
        };
        Ok(Some(anchor))
    }
}
