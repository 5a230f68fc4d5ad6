use std::path::{Path, PathBuf};

use crate::{Error, Gradient, Layers, Material, Method, Result, Synthesizer, Texture, Weights, Wrap};

use super::Context;
use super::args::Blend;
use super::render::claim_project;
use super::run::{Run, note_removed, refuse_clashes};
use crate::output::extension;
use crate::project::{Project, SourceFile};
use crate::texture::{Numbering, Spared, formats};

/// The files that are written beside the blend.
struct Extras {
    /// By source, or empty.
    layers: Vec<Vec<PathBuf>>,
    coverage: Vec<PathBuf>,
    splat: Option<PathBuf>,
}

pub fn run(arguments: &Blend, context: &Context) -> Result<()> {
    let sources = arguments.synthesis.reading.list(&arguments.synthesis.sources, context)?;
    let weights = match (&arguments.weights, arguments.gradient, &arguments.masks[..]) {
        (Some(weights), ..) => weights.clone(),
        (_, Some(gradient), _) => Weights::gradient(gradient),
        (.., []) => Weights::equal(),
        (.., masks) => Weights::masks(masks.iter().map(Texture::open_data).collect::<Result<Vec<_>>>()?),
    };
    weights.check(sources.len())?;
    refuse_conflicts(arguments)?;
    arguments.project.iter().try_for_each(|_| Project::check_method(arguments.synthesis.method))?;
    if let Some(path) = &arguments.splat {
        Texture::check_splat(path, sources.len())?;
    }
    let mut settings = arguments.synthesis.settings(&sources, context)?;
    settings.job.gradient = arguments.gradient;
    if weights.is_uniform() {
        settings.job.weights = weights.values().map_or_else(|| vec![1.0; sources.len()], Vec::from);
    }
    let mut run = Run::blending(settings, &arguments.synthesis, &sources, None, context)?;
    run.uses("masks", &arguments.masks);
    let synthesizer = &run.synthesizer;
    let destination = run.claim_output(&arguments.output, synthesizer.size(&weights), arguments.export)?;
    let extras = Extras::new(arguments, synthesizer.materials());
    let groups = extras.groups();
    groups.iter().try_for_each(|paths| run.claim(paths))?;
    let lit = Vec::from_iter(arguments.lit.clone());
    run.claim(&lit)?;
    for path in &lit {
        Texture::check_destination(path, synthesizer.size(&weights), [])?;
    }
    let project = Vec::from_iter(arguments.project.clone());
    project.iter().try_for_each(|path| claim_project(path, false))?;
    refuse_clashes(&[destination.files.clone(), groups.concat(), lit.clone(), project.clone()].concat())?;

    let needs_layers = groups.iter().chain([&project]).any(|paths| !paths.is_empty());
    let layers = needs_layers.then(|| synthesizer.layers(&weights)).transpose()?;
    let blend = layers.as_ref().map_or_else(|| synthesizer.run(&weights), |layers| layers.run(&weights))?;
    let mut files = destination.save(&blend.material, context)?;
    lit.iter().try_for_each(|path| blend.material.lit().save(path))?;
    files.extend(lit);
    if let Some(layers) = layers {
        files.extend(extras.save(&layers, &weights)?);
        for path in &project {
            project_of(arguments, &sources, synthesizer, &weights)?.with_layers(&layers).save(path)?;
        }
        files.extend(project);
    }
    for folder in arguments.layers.iter().chain(&arguments.coverage) {
        let spared = Spared::new(run.inputs().iter().chain(&files));
        note_removed(&spared.prune(folder, Numbering::Sources, &[])?, context);
    }
    run.scale_by(&blend.scales);
    run.report(&files, blend.alignment);
    Ok(())
}

/// With the sources' own files, so that it can be drawn larger later.
fn project_of(
    arguments: &Blend,
    sources: &[PathBuf],
    synthesizer: &Synthesizer,
    weights: &Weights,
) -> Result<Project> {
    let reading = &arguments.synthesis.reading;
    let files = sources
        .iter()
        .map(|path| SourceFile::read(path, reading.is_material(path)))
        .collect::<Result<_>>()?;
    let (width, height) = synthesizer.size(weights);
    let settings = synthesizer.settings().clone().size(width, height).on_note(|_| {});
    let mut project = Project::of_blend(files, settings, weights)?;
    let export = &mut project.recipe.export;
    export.name_after(&arguments.output);
    export.preset = arguments.export;
    let ending = extension(&arguments.output);
    export.format = (!reading.gives_materials() && formats::written().any(|format| format.ending == ending))
        .then_some(ending);
    Ok(project)
}

/// Those that the settings alone do not show.
fn refuse_conflicts(arguments: &Blend) -> Result<()> {
    let Blend { gradient, masks, layers, coverage, splat, synthesis, .. } = arguments;
    let needs_layers =
        gradient.is_some() || !masks.is_empty() || layers.is_some() || coverage.is_some() || splat.is_some();
    let problem = match (gradient, synthesis.wrap.unwrap_or_default()) {
        _ if needs_layers && synthesis.method == Some(Method::Patches) => {
            "a mask, a gradient, or saving layers or their shares needs the layers method; leave out --method patches"
        }
        (Some(Gradient::Horizontal | Gradient::Corners), Wrap::X)
        | (Some(Gradient::Vertical | Gradient::Corners), Wrap::Y) => {
            "the gradient ends in other sources at the borders that --wrap is to join; turn the gradient, or use --wrap none"
        }
        _ => return Ok(()),
    };
    Err(Error::Setting(problem.into()))
}

impl Extras {
    fn new<'a>(arguments: &Blend, sources: impl Iterator<Item = &'a Material>) -> Self {
        let layer = |folder: &Path, name: &str, like: &Material| match arguments
            .synthesis
            .reading
            .gives_materials()
        {
            true => like.maps().map(|(map, _)| like.path(folder.join(name), map)).collect(),
            false => like.paths_under(folder, name),
        };
        let mut extras = Self { layers: Vec::new(), coverage: Vec::new(), splat: arguments.splat.clone() };
        for (index, like) in sources.enumerate() {
            extras
                .layers
                .extend(arguments.layers.iter().map(|folder| layer(folder, &index.to_string(), like)));
            extras
                .coverage
                .extend(arguments.coverage.iter().map(|folder| folder.join(format!("{index}.png"))));
        }
        extras
    }

    fn groups(&self) -> [Vec<PathBuf>; 3] {
        [self.layers.concat(), self.coverage.clone(), self.splat.as_slice().into()]
    }

    /// Returns the files.
    fn save(self, layers: &Layers, weights: &Weights) -> Result<Vec<PathBuf>> {
        let mut files = Vec::new();
        for &source in layers.sources().iter().filter(|_| !self.layers.is_empty()) {
            layers.layer(source)?.save_as(&self.layers[source])?;
            files.extend_from_slice(&self.layers[source]);
        }
        if self.splat.is_some() || !self.coverage.is_empty() {
            let shares = layers.coverage(weights)?;
            shares.iter().zip(&self.coverage).try_for_each(|(share, path)| share.save(path))?;
            self.splat.iter().try_for_each(|path| Texture::splat(&shares)?.save(path))?;
        }
        Ok(files.into_iter().chain(self.coverage).chain(self.splat).collect())
    }
}
