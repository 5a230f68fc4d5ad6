//! What one synthesizer leaves to the next: the open device, and what is known of the sources.

use std::sync::{Arc, Mutex};

use rayon::prelude::*;

use super::kind::SourceKind;
use super::source::{Analysis, Source};
use crate::Result;
use crate::backend::{self, Backend, Engine, OnNote};
use crate::memo::{Memo, lock};
use crate::texture::Material;

pub(crate) struct Reuse {
    /// By the back end that was asked for, and by whether the job is small.
    engine: Memo<(Backend, bool), Engine>,
    /// Those of the latest synthesizer, and any that have been analysed since.
    sources: Mutex<Vec<Arc<Source>>>,
}

impl Reuse {
    pub fn new() -> Self {
        Self { engine: Memo::new(1), sources: Mutex::default() }
    }

    /// A later synthesizer takes over the analysis, if it needs the material as it is.
    pub fn kind_of(&self, material: Material) -> SourceKind {
        let source = self.known(Source::new(material, Analysis::Structure));
        lock(&self.sources).push(source.clone());
        source.lone_kind()
    }

    /// For a job of so many pixels in all its layers.
    pub(super) fn engine(&self, backend: Backend, pixels: usize, on_note: &OnNote) -> Result<Arc<Engine>> {
        let key = (backend, backend == Backend::Auto && backend::is_small(pixels));
        self.engine.get_or_try(key, || Engine::open(backend, pixels, on_note.clone()))
    }

    /// Each source, or an equal one that is known already. All others are forgotten.
    pub(super) fn sources(&self, sources: Vec<Source>) -> Vec<Arc<Source>> {
        let sources: Vec<_> =
            sources.into_par_iter().map(|source| self.known(source).with_estimates()).collect();
        lock(&self.sources).clone_from(&sources);
        sources
    }

    fn known(&self, source: Source) -> Arc<Source> {
        let known = lock(&self.sources).clone();
        known.into_iter().find(|known| known.is_same_as(&source)).unwrap_or_else(|| source.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::texture::{Format, Texture};

    #[test]
    fn the_engine_and_equal_sources_are_taken_over_and_others_are_not() {
        let source = |level: f32| {
            let texture = Texture::from_pixels((16, 16), Format::RGB8, |at| [level * (at % 3) as f32; 4]);
            Source::new(texture.into(), Analysis::Structure)
        };
        let reuse = Reuse::new();
        let first = reuse.sources(vec![source(0.1), source(0.2)]);
        let second = reuse.sources(vec![source(0.2), source(0.3)]);
        assert!(Arc::ptr_eq(&first[1], &second[0]) && !Arc::ptr_eq(&first[0], &second[1]));
        assert!(!Arc::ptr_eq(&first[0], &reuse.sources(vec![source(0.1)])[0]));

        let on_note: OnNote = Arc::new(|_| {});
        let [first, second] = [(); 2].map(|()| reuse.engine(Backend::Cpu, 1, &on_note).unwrap());
        assert!(Arc::ptr_eq(&first, &second));
    }
}
