//! From Python's keywords to settings and weights.

use motex::cli::{Cell, Sizing};
use motex::transport::Algorithm;
use motex::{Adjustment, Backend, Gradient, Material, Method, Mix, Quality, Settings, Vary, Weights, Wrap};
use pyo3::prelude::*;

use crate::material::{Image, Source};
use crate::running::choice;

/// At most one of them is given.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Weighting {
    weights: Option<Vec<f64>>,
    masks: Option<Vec<Image>>,
    gradient: Option<String>,
}

impl Weighting {
    /// Reading the masks is left for later, without the GIL.
    pub fn deferred(self) -> PyResult<impl FnOnce() -> motex::Result<Weights> + Send + 'static> {
        let gradients = [Gradient::Horizontal, Gradient::Vertical, Gradient::Corners];
        let gradient = self.gradient.map(|word| choice("gradient", &word, &gradients)).transpose()?;
        Ok(move || match (self.weights, self.masks, gradient) {
            (Some(numbers), ..) => Weights::new(numbers),
            (_, Some(masks), _) => Ok(Weights::masks(
                masks.into_iter().map(|mask| mask.texture(true)).collect::<motex::Result<Vec<_>>>()?,
            )),
            (.., gradient) => Ok(gradient.map_or_else(Weights::equal, Weights::gradient)),
        })
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct SourceOptions {
    source: Source,
    name: String,
    scale: Option<f64>,
    avoid: Option<Image>,
    tint: [f32; 3],
    brightness: f32,
    roughness: f32,
    elevation: f32,
    relief: f32,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    /// The height and the width.
    size: Option<(u32, u32)>,
    /// `grid` or `tile`, if large sources are to shrink for that.
    cell: Option<String>,
    source_size: Option<u32>,
    corners: Option<[[f32; 2]; 4]>,
    seed: u64,
    mix: String,
    softness: f64,
    keep: Option<usize>,
    layout: Option<Image>,
    even: bool,
    grey: bool,
    wrap: String,
    vary: String,
    method: String,
    algorithm: String,
    refine: usize,
    quality: String,
    backend: String,
}

impl Options {
    /// Those that need no file to be read.
    pub fn settings(&self) -> PyResult<Settings> {
        let settings =
            (Settings::new().seed(self.seed).softness(self.softness).even(self.even).refine(self.refine))
                .mix(choice("mix", &self.mix, &[Mix::Average, Mix::Cover])?)
                .wrap(choice("wrap", &self.wrap, &[Wrap::Both, Wrap::X, Wrap::Y, Wrap::None])?)
                .vary(choice("way to vary", &self.vary, &[Vary::None, Vary::Flip, Vary::Rotate])?)
                .method(choice("method", &self.method, &[Method::Layers, Method::Patches])?)
                .algorithm(choice("algorithm", &self.algorithm, &[Algorithm::Greedy, Algorithm::Reference])?)
                .quality(choice("quality", &self.quality, &[Quality::Draft, Quality::Normal, Quality::Best])?)
                .backend(choice("backend", &self.backend, &[Backend::Auto, Backend::Gpu, Backend::Cpu])?);
        Ok(self.keep.into_iter().fold(settings, Settings::keep))
    }

    pub fn synthesizer(
        self,
        sources: Vec<SourceOptions>,
        mut settings: Settings,
        tell: &dyn Fn(&str),
    ) -> motex::Result<motex::Synthesizer> {
        let size = self.size.map(|(height, width)| (width, height));
        let cell = self.cell.map(|kind| {
            if kind == "grid" { Cell::Grid(size.unwrap_or(Cell::USUAL)) } else { Cell::Tile(size) }
        });
        settings = settings.names(sources.iter().map(|source| &source.name));
        if let Some(layout) = self.layout {
            settings = settings.layout(layout.texture(false)?);
        }
        let mut materials: Vec<Material> = Vec::new();
        for (index, options) in sources.into_iter().enumerate() {
            let SourceOptions {
                source, scale, avoid, tint, brightness, roughness, elevation, relief, ..
            } = options;
            let adjustment = Adjustment::new()
                .tint(tint)
                .brightness(brightness)
                .roughness(roughness)
                .elevation(elevation)
                .relief(relief);
            settings = settings.adjust(index, adjustment);
            if let Some(mask) = avoid {
                settings = settings.avoid(index, mask.texture(true)?);
            }
            let given = source.material(tell)?;
            let is_as_given = self.source_size.is_none() && scale.is_none() && cell.is_none();
            let sized = if is_as_given {
                given.clone()
            } else {
                Sizing { source_size: self.source_size, scale, cell }.applied_to(&given)?
            };
            if let Some(corners) = self.corners {
                let factor = sized.main().width() as f32 / given.main().width() as f32;
                settings = settings.corners(corners.map(|corner| corner.map(|at| factor * at)));
            }
            materials.push(if self.grey { sized.to_grey() } else { sized });
        }
        if let Some((width, height)) = cell.map(|cell| cell.size(materials.iter())).or(size) {
            settings = settings.size(width, height);
        }
        motex::Synthesizer::new(materials, settings)
    }
}
