use std::array::from_fn;
use std::fmt;
use std::sync::Arc;

use super::mix::Bands;
use super::progress::Progress;
use super::scales::{Features, Scale};
use super::source::{Look, Source};
use super::weights::Shares;
use super::{Cancel, Layers, Method, Settings, Weights, align, patches};
use crate::backend::kernels::Kernels;
use crate::backend::{Backend, Engine, Traffic};
use crate::features::{Raster, Size};
use crate::memo::Memo;
use crate::texture::{Depth, Format, MIN_SIDE, Map, Material, Texture, check_sides};
use crate::{Error, Result};

/// The most sources that can have a weight in one blend.
pub const MAX_SOURCES: usize = 64;
/// Of all layers together: two at the largest size, or eight at 8K.
const MOST_LAYER_PIXELS: usize = 1 << 29;
/// Sets of sources whose measures and plans are kept: enough for a square's sides and its inside.
const KEPT_FEATURES: usize = 8;
/// The shares of a job's time, roughly, that planning and mixing take.
const PLANNING: f64 = 0.15;
const MIXING: f64 = 0.1;

/// Blends a fixed set of sources at any weights, reusing what does not depend on them.
///
/// Clones share that work. The CPU back end runs on rayon's current thread pool.
#[derive(Clone)]
pub struct Synthesizer {
    shared: Arc<Shared>,
    pub(super) cancel: Cancel,
}

struct Shared {
    sources: Vec<Source>,
    settings: Settings,
    engine: Engine,
    features: Memo<(Vec<usize>, Size), Features>,
}

impl Synthesizer {
    /// Takes [`Texture`]s or [`Material`]s, and opens the back end.
    pub fn new(
        sources: impl IntoIterator<Item = impl Into<Material>>,
        mut settings: Settings,
    ) -> Result<Self> {
        settings.check()?;
        let mut materials: Vec<Material> = sources.into_iter().map(Into::into).collect();
        if materials.is_empty() {
            return Err(Error::Setting("there is nothing to blend; give at least one source".into()));
        }
        let unnamed = settings.names.len()..materials.len();
        settings.names.extend(unnamed.map(|index| format!("source {index}")));
        for (material, name) in materials.iter().zip(&settings.names) {
            let (width, height) = material.main().sides();
            check_sides("a source", width.into(), height.into(), MIN_SIDE)
                .map_err(|why| Error::content(name.as_ref(), why))?;
        }
        Material::harmonise(&mut materials, &settings.names).iter().for_each(|note| (settings.on_note)(note));
        if settings.method == Method::Patches && materials[0].maps().count() > 1 {
            return Err(needs_layers("a material with several maps"));
        }
        // Float colour is linear light, so if any source is float, all must be.
        let like_the_others = |map: Map, texture: &Texture| match common_format(&materials, map).depth {
            Depth::Float => texture.converted(Format { depth: Depth::Float, ..texture.format() }),
            _ => texture.clone(),
        };
        let sources = materials
            .iter()
            .map(|material| Source::new(material.map(like_the_others), settings.method))
            .collect();
        let engine = Engine::open(settings.backend, settings.on_note.clone())?;
        let shared = Shared { sources, settings, engine, features: Memo::new(KEPT_FEATURES) };
        Ok(Self { shared: Arc::new(shared), cancel: Cancel::new() })
    }

    /// A clone whose jobs stop when `cancel` is set.
    #[must_use]
    pub fn cancellable(&self, cancel: Cancel) -> Self {
        Self { shared: self.shared.clone(), cancel }
    }

    /// Makes a texture that tiles. For materials, this is the colour map.
    pub fn blend(&self, weights: &Weights) -> Result<Texture> {
        match self.settings().method {
            Method::Layers => self.layers(weights)?.mix(weights),
            Method::Patches => Ok(self.blend_material(weights)?.main().clone()),
        }
    }

    /// Makes every map of the sources' materials, in one layout.
    pub fn blend_material(&self, weights: &Weights) -> Result<Material> {
        match self.settings().method {
            Method::Layers => self.layers(weights)?.mix_material(weights),
            Method::Patches => Progress::track(self, |progress| {
                self.paint(weights, self.size(weights).into(), false, progress)
            }),
        }
    }

    /// Makes one aligned layer per source, which can be mixed again and again.
    pub fn layers(&self, weights: &Weights) -> Result<Layers> {
        Progress::track(self, |progress| self.layers_within(weights, self.size(weights).into(), progress))
    }

    /// The size of a blend at these weights: as set, or else that of the smallest source in it.
    pub fn size(&self, weights: &Weights) -> (u32, u32) {
        let sizes = self
            .sources()
            .iter()
            .enumerate()
            .filter(|(index, _)| !weights.drops(*index))
            .map(|(_, source)| source.size());
        self.settings().size.unwrap_or_else(|| {
            sizes.min_by_key(|size| size.area()).unwrap_or(self.sources()[0].size()).sides()
        })
    }

    /// The sources as they are blended: each with the same maps as the others.
    pub fn materials(&self) -> impl ExactSizeIterator<Item = &Material> {
        self.sources().iter().map(|source| &source.material)
    }

    /// Where the kernels run now: [`Backend::Gpu`] or [`Backend::Cpu`].
    pub fn backend(&self) -> Backend {
        self.engine().backend()
    }

    /// What has been asked of the GPU so far, if there is one.
    pub fn traffic(&self) -> Option<Traffic> {
        self.engine().traffic()
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.shared.settings
    }

    pub(crate) fn engine(&self) -> &Engine {
        &self.shared.engine
    }

    pub(super) fn sources(&self) -> &[Source] {
        &self.shared.sources
    }

    pub(super) fn name(&self, source: usize) -> &str {
        &self.settings().names[source]
    }

    pub(super) fn main_map(&self) -> Map {
        self.template().maps().next().map_or(Map::Colour, |(map, _)| map)
    }

    /// A material with the maps that every source and every result has.
    pub(crate) fn template(&self) -> &Material {
        &self.sources()[0].material
    }

    /// A format that could hold this map of any of the sources.
    pub(crate) fn common_format(&self, map: Map) -> Format {
        common_format(self.materials(), map)
    }

    pub(super) fn format(&self, map: Map, active: &[usize]) -> Format {
        Format::common(active.iter().map(|&source| self.sources()[source].map(map)))
    }

    pub(crate) fn layers_within(
        &self,
        weights: &Weights,
        size: Size,
        progress: Progress<'_>,
    ) -> Result<Layers> {
        if self.settings().method == Method::Patches {
            return Err(needs_layers("saving or remixing layers"));
        }
        let shares = self.shares(weights, size)?;
        let features = self.features(&shares.active, size)?;
        let mut scales = features.scales(size, [&shares.overall; 2], progress.part(PLANNING))?;
        if self.settings().shuffles_plan {
            scales.iter_mut().for_each(|scale| scale.shuffle_tuples(&mut fastrand::Rng::with_seed(0)));
        }
        let aligning = progress.part(1.0 - PLANNING - MIXING);
        let fields = self.engine().run(
            |gpu| align::synthesize(gpu, &scales, &shares, self.settings(), aligning),
            |cpu| align::synthesize(cpu, &scales, &shares, self.settings(), aligning),
        )?;
        let layers = Layers::new(self.clone(), size, shares, fields)?;
        progress.advance(MIXING).map(|()| layers)
    }

    /// The patches method. With `shares_plan`, on the one plan for all sources at equal weights.
    pub(crate) fn paint(
        &self,
        weights: &Weights,
        size: Size,
        shares_plan: bool,
        progress: Progress<'_>,
    ) -> Result<Material> {
        if !weights.is_uniform() {
            return Err(needs_layers("a mask or gradient"));
        }
        let shares = self.shares(weights, size)?;
        let planned = if shares_plan { &self.shares(&Weights::equal(), size)? } else { &shares };
        // A trace of each source keeps a scale alive that only the absent ones reach.
        let weight = |source: &usize| {
            shares.active.iter().position(|own| own == source).map_or(1e-12, |at| shares.overall[at])
        };
        let own_weights: Vec<f64> = planned.active.iter().map(weight).collect();
        let features = self.features(&planned.active, size)?;
        let scales = features.scales(size, [&planned.overall, &own_weights], progress.part(PLANNING))?;
        let painting = progress.part(1.0 - PLANNING);
        let texture = self.engine().run(
            |gpu| self.paint_on(gpu, &scales, &shares, painting),
            |cpu| self.paint_on(cpu, &scales, &shares, painting),
        )?;
        Ok(self.template().map(|_, _| texture.clone()).with_unit_normals())
    }

    /// Averaging atoms blurs, so the bands get the sources' mean deviations back at the end.
    fn paint_on<K: Kernels>(
        &self,
        kernels: &K,
        scales: &[Scale<'_>],
        shares: &Shares,
        progress: Progress<'_>,
    ) -> Result<Texture> {
        let (image, map) =
            (patches::synthesize(kernels, scales, self.settings(), progress)?, self.main_map());
        let looks: Vec<_> = shares.active.iter().map(|&source| self.sources()[source].look(map)).collect();
        let mean_of = |value: &dyn Fn(&Look) -> f32| {
            looks.iter().zip(&shares.overall).map(|(look, &w)| value(look) * w as f32).sum()
        };
        let look = Look {
            mean: from_fn(|c| mean_of(&|look| look.mean[c])),
            deviations: from_fn(|band| from_fn(|c| mean_of(&|look| look.deviations[band][c]))),
        };
        let whole = [Arc::new(Raster { size: Size::ONE, data: vec![1.0] })];
        Bands::new(kernels, vec![image], scales[0].size, &[look], None)?.mix(
            kernels,
            &whole,
            self.format(map, &shares.active),
        )
    }

    fn shares(&self, weights: &Weights, size: Size) -> Result<Shares> {
        let count = (0..self.sources().len()).filter(|&source| !weights.drops(source)).count();
        let most = MAX_SOURCES.min(MOST_LAYER_PIXELS / size.area());
        if count > most {
            let Size { width, height } = size;
            let problem = format!("{count} sources are too many for one blend of {width}×{height}");
            return Err(Error::Setting(format!(
                "{problem}; the limit is {most}, so use fewer, or a smaller size"
            )));
        }
        weights.shares(self.sources().len(), size)
    }

    fn features(&self, active: &[usize], size: Size) -> Result<Arc<Features>> {
        let sources: Vec<_> = active.iter().map(|&source| &self.sources()[source]).collect();
        self.shared
            .features
            .get_or_try((active.to_vec(), size), || Features::new(&sources, size, self.settings()))
    }
}

fn common_format<'a>(materials: impl IntoIterator<Item = &'a Material>, map: Map) -> Format {
    Format::common(materials.into_iter().filter_map(|material| material.get(map)))
}

fn needs_layers(what: &str) -> Error {
    Error::Setting(format!("{what} needs the layers method; the patches method cannot do it"))
}

impl fmt::Debug for Synthesizer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Synthesizer")
            .field("sources", &self.settings().names)
            .field("settings", self.settings())
            .finish()
    }
}
