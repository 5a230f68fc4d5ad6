//! Projects of format versions 1 and 2, as projects of today. No other file knows those versions.
//!
//! They did not store what was found in their sources, so that is found again here, as their releases did it.
//! A change to the detection must leave these steps as they are; the fixtures of both releases see to that.

use std::io::Cursor;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;
use serde::Deserialize;
use serde_json::Value;

use super::archive::{Archive, DAMAGED};
use super::index::{Entry, FORMAT, Index, VERSION};
use super::layer::{self, FrameEntry};
use super::{DAMAGED_LAYOUT, Opened};
use crate::features::profile::Profile;
use crate::features::resample::Matrix;
use crate::features::structure::{self, Cues, Framing, Periods, Structure, exact_lattice, wrapping};
use crate::features::{Size, pixel_art};
use crate::job::{Adjustment, DrawingRules, EdgeStyle, Job, SourceOptions};
use crate::project::{Layout, Output, Project, Recipe, SourceState, Stroke};
use crate::synthesis::{
    Canvas, Extension, Fitting, Retoning, SavedAnalysis, SavedLayer, Source, SourceKind, Strategy, Wall,
};
use crate::texture::Package;
use crate::{Backend, Map, Material, Mix, Quality, Synthesizer};

const RULES_OF_VERSION_1: DrawingRules = DrawingRules {
    derives_relief: false,
    keeps_copied_values: false,
    histogram_tolerance: 0.1,
    edges: EdgeStyle { grain: 0.0, antialiasing: 1.0, softness_exponent: 1.0 },
    least_brush_fade: 0.0,
    ..RULES_OF_VERSION_2
};
const RULES_OF_VERSION_2: DrawingRules = DrawingRules {
    derives_relief: true,
    keeps_copied_values: true,
    histogram_tolerance: 0.15,
    edges: EdgeStyle { grain: 0.18, antialiasing: 0.38, softness_exponent: 1.5 },
    least_brush_fade: 0.04,
    makes_room: false,
    splits_long_stones: false,
    evens_joints: false,
    shows_walls_alone: false,
    turns_about_mean_lean: false,
    smooths_steps: false,
    scales_art_in_blocks: false,
    reads_kept_heights: false,
    rounds_relief: false,
    estimates_maps: false,
};

const CORRECTED_RELIEF: &str = "This cover was made by motex's second release. Its height and normals now differ from what that exported, since bare ground keeps its own relief. Its layout, paint and other maps are as they were.";

/// What has a default here came with version 2.
#[derive(Deserialize)]
struct OldIndex {
    version: u64,
    sources: Vec<OldEntry>,
    recipe: OldRecipe,
    #[serde(default)]
    masks: Vec<usize>,
}

#[derive(Deserialize)]
struct OldEntry {
    name: String,
    material: bool,
    #[serde(default)]
    sized_by_first_map: bool,
    layer: Option<OldLayer>,
}

#[derive(Deserialize)]
struct OldLayer {
    width: u32,
    height: u32,
    retoned: bool,
    #[serde(default)]
    frame: Option<OldFrame>,
    #[serde(default)]
    warped: bool,
    #[serde(default)]
    in_wall: bool,
}

#[derive(Deserialize)]
struct OldFrame {
    map: [[f32; 2]; 3],
    tiles: [bool; 2],
}

#[derive(Deserialize)]
struct OldRecipe {
    sources: Vec<u32>,
    weights: Vec<f64>,
    scales: Vec<f64>,
    #[serde(default)]
    looks: Vec<OldLook>,
    strokes: Vec<Arc<Stroke>>,
    width: u32,
    height: u32,
    seed: u64,
    mix: Mix,
    softness: f64,
    keep: Option<usize>,
    quality: Quality,
    export: Output,
    /// Set in a project of version 1 that was saved again as version 2.
    #[serde(default)]
    is_from_version_1: bool,
}

#[derive(Clone, Copy, Default, Deserialize)]
struct OldLook {
    #[serde(flatten)]
    adjustment: Adjustment,
    #[serde(flatten)]
    state: SourceState,
}

/// `index` is of version 1 or 2.
pub fn read(index: Value, archive: &mut Archive) -> Result<Opened> {
    let OldIndex { version, sources: old_sources, recipe, masks } =
        serde_json::from_value(index).context(DAMAGED)?;
    let is_version_1 = version == 1 || recipe.is_from_version_1;
    let mut entries = Vec::new();
    for (place, OldEntry { name, material, sized_by_first_map, .. }) in old_sources.iter().enumerate() {
        let mut origins = None;
        if *material {
            let bytes = Cursor::new(archive.entry(&format!("sources/{place}"))?);
            let read =
                Material::unpack(Package::of_archive(name.as_ref(), bytes)?.into_release_3(), None)?.origins;
            origins =
                Some(if version == 1 || *sized_by_first_map { read.sized_by_first_map() } else { read });
        }
        entries.push(Entry { name: name.clone(), material: *material, origins, ..Entry::default() });
    }
    let recipe = recipe.migrated(if is_version_1 { RULES_OF_VERSION_1 } else { RULES_OF_VERSION_2 })?;
    let index = Index {
        format: FORMAT.into(),
        version: VERSION,
        sources: entries,
        recipe,
        masks,
        weight_masks: 0,
        has_layout_image: false,
    };
    let mut project = index.read(archive)?;

    let layers: Vec<_> = old_sources
        .iter()
        .enumerate()
        .filter_map(|(place, entry)| Some((place, entry.layer.as_ref()?)))
        .collect();
    if !layers.is_empty() {
        ensure!(layers.len() == project.recipe.active_places().len(), DAMAGED);
        let synthesizer = analysed(&project, is_version_1)?;
        let wall = layers
            .iter()
            .any(|(_, old)| old.in_wall)
            .then(|| layer::read_wall("wall", archive))
            .transpose()?;
        let layer = |(rank, &(place, old)): (usize, &(usize, &OldLayer))| {
            Ok((place as u32, old.migrated(&synthesizer, rank, place, wall.as_ref(), archive)?))
        };
        project.recipe.layout =
            Layout::of(layers.iter().enumerate().map(layer).collect::<Result<_>>()?, layers.len()).into();
    }
    let has_relief =
        project.sources.iter().flat_map(|source| &source.maps).any(|map| map == "height" || map == "normal");
    let is_corrected =
        version == 1 && project.recipe.job.mix == Mix::Cover && project.sources.len() > 1 && has_relief;
    Ok(Opened { project, note: is_corrected.then_some(CORRECTED_RELIEF) })
}

impl OldRecipe {
    fn migrated(mut self, drawing: DrawingRules) -> Result<Recipe> {
        if self.looks.is_empty() {
            self.looks = vec![OldLook::default(); self.sources.len()];
        }
        ensure!(self.scales.len() == self.looks.len(), DAMAGED);
        let options = |(&scale, look): (&f64, &OldLook)| SourceOptions {
            scale: (scale != 1.0).then_some(scale),
            adjustment: look.adjustment,
            ..SourceOptions::default()
        };
        let Self {
            sources, weights, strokes, width, height, seed, mix, softness, keep, quality, export, ..
        } = self;
        let job = Job {
            sources: self.scales.iter().zip(&self.looks).map(options).collect(),
            size: Some((width, height)),
            weights,
            seed,
            mix,
            softness,
            keep,
            quality,
            ..Job::default()
        };
        // A source's seed came from its place among those that were not waiting.
        let mut states: Vec<SourceState> = self.looks.iter().map(|look| look.state).collect();
        let mut ranked: Vec<_> = states.iter_mut().collect();
        ranked.sort_by_key(|state| state.is_waiting);
        ranked.into_iter().enumerate().for_each(|(serial, state)| state.serial = serial);
        Ok(Recipe { job, sources, states, strokes, export, drawing, ..Recipe::default() })
    }
}

/// The project's synthesizer, with what its own release found in its sources.
fn analysed(project: &Project, is_version_1: bool) -> Result<Synthesizer> {
    let synthesizer =
        project.clone().with_settings(project.settings().backend(Backend::Cpu))?.synthesizer()?;
    let materials: Vec<&Material> = synthesizer.materials().collect();
    let analysis = if is_version_1 { analysis_of_version_1 } else { analysis_of_version_2 };
    let analyses: Vec<SavedAnalysis> = materials.into_par_iter().map(analysis).collect();
    Ok(synthesizer.with_analyses(&analyses)?)
}

fn analysis_of_version_1(material: &Material) -> SavedAnalysis {
    let edges = wrapping::by_smoothness(material, None);
    let structure = Cues::new(material, None, edges, 1).map_or(Structure::with_edges(edges), |mut cues| {
        let mut structure = cues.joints_and_periods(&[Map::Height, Map::Normal]);
        cues.settle(&mut structure);
        structure
    });
    SavedAnalysis {
        kind: SourceKind::of(&structure, false),
        structure: structure.into(),
        pixel_size: None,
        pieces: None,
    }
}

fn analysis_of_version_2(material: &Material) -> SavedAnalysis {
    let (main, edges) = (material.main(), wrapping::by_all_maps_together(material, None, 0.0));
    let most_growth = 128usize.div_ceil(Size::from(main.sides()).shorter_side());
    let structure =
        Cues::new(material, None, edges, most_growth).map_or(Structure::with_edges(edges), |mut cues| {
            let mut structure = cues.joints_and_periods(&[Map::Height, Map::Normal]);
            cues.add_faint_lattice(&mut structure);
            if let Some(Periods::Lattice(lattice)) = structure.periods.as_mut() {
                *lattice = exact_lattice::refined(*lattice, main, None);
            }
            cues.settle(&mut structure);
            structure.is_ornament = structure.may_be_ornament() && structure::is_orderly(material);
            structure
        });
    let pixel_size = pixel_art::pixel_size(main, &Profile::of(main, None));
    SavedAnalysis {
        kind: SourceKind::of(&structure, false),
        structure: structure.into(),
        pixel_size,
        pieces: None,
    }
}

impl OldLayer {
    /// `rank` is its source's in the synthesizer, and `place` that in the archive.
    fn migrated(
        &self,
        synthesizer: &Synthesizer,
        rank: usize,
        place: usize,
        wall: Option<&Arc<Wall>>,
        archive: &mut Archive,
    ) -> Result<SavedLayer> {
        let job = &synthesizer.settings().job;
        let (given, size) = (synthesizer.source(rank), Size::from(job.size.context(DAMAGED)?));
        let is_kept = job.keep == Some(rank);

        // A kept source was extended anew at every opening, and in version 1 every other was fitted anew.
        let extension = (is_kept && given.size() != size).then(|| synthesizer.extended(rank)).transpose()?;
        let extension = extension.map(|material| Extension::new(&material, analysis_of_version_2(&material)));
        let edges = extension
            .as_ref()
            .map_or(given.structure().edges, |extension| extension.analysis.structure.edges);
        let framing = match self.frame {
            _ if is_kept => Framing::unchanged(size, edges),
            Some(OldFrame { map, tiles }) => {
                FrameEntry { width: self.width, height: self.height, map, tiles }.to_framing()?
            }
            None => Fitting::new(given, Matrix::identity(), Canvas::tiling(size)).framing,
        };
        ensure!(framing.size.sides() == (self.width, self.height), DAMAGED_LAYOUT);

        let field = layer::read_field(&place.to_string(), size, archive)?;
        let retoning = field.as_ref().filter(|_| self.retoned).and_then(|field| {
            let framed = Source::framed(given, &framing, None);
            let structure = framed.structure();
            Some(Retoning::new(field, structure.stone_map(framing.size)?, |_, _| false).into())
        });
        Ok(SavedLayer {
            analysis: given
                .saved_analysis(extension.as_ref().map_or(given.kind(), |extension| extension.analysis.kind)),
            extension: extension.map(Arc::new),
            framing,
            atlas: None,
            // They did not store the strategy, and the mix tells only these apart.
            strategy: if field.is_none() && !self.warped { Strategy::Kept } else { Strategy::Searched },
            field,
            retoning,
            warp: self.warped.then(|| layer::read_warp(&place.to_string(), size, archive)).transpose()?,
            wall: wall.filter(|_| self.in_wall).cloned(),
        })
    }
}
