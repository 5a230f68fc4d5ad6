use std::path::Path;

use crate::{Result, Texture, Weights};

use super::Context;
use super::args::Blend;
use super::job::{Job, refuse_clashes};

pub fn run(arguments: &Blend, context: &Context) -> Result<()> {
    let sources = arguments.synthesis.reading.list(&arguments.synthesis.sources, context)?;
    let weights = match (&arguments.weights, arguments.gradient, &arguments.masks[..]) {
        (Some(weights), ..) => weights.clone(),
        (_, Some(gradient), _) => Weights::gradient(gradient.into()),
        (.., []) => Weights::equal(),
        (.., masks) => Weights::masks(masks.iter().map(Texture::open_data).collect::<Result<Vec<_>>>()?),
    };
    weights.check(sources.len())?;
    let mut job = Job::blending(&arguments.synthesis, &sources, None, context)?;
    job.protect(&arguments.masks);
    let synthesizer = &job.synthesizer;
    let destination = job.claim_output(&arguments.output, synthesizer.size(&weights), arguments.export)?;
    let paths_of = |folder| {
        synthesizer
            .materials()
            .enumerate()
            .map(move |(index, like)| like.paths_under(folder, &index.to_string()))
    };
    let layer_paths: Vec<_> = arguments.layers.iter().flat_map(paths_of).collect();
    job.claim(&layer_paths.concat())?;

    let numbered = |folder| (0..sources.len()).map(move |index| Path::join(folder, format!("{index}.png")));
    let coverage_paths: Vec<_> = arguments.coverage.as_deref().into_iter().flat_map(numbered).collect();
    job.claim(&coverage_paths)?;
    refuse_clashes(&[&destination.files[..], &layer_paths.concat(), &coverage_paths].concat())?;

    let layers = arguments
        .layers
        .as_ref()
        .or(arguments.coverage.as_ref())
        .map(|_| synthesizer.layers(&weights))
        .transpose()?;
    let blend = layers.as_ref().map_or_else(|| synthesizer.run(&weights), |layers| layers.run(&weights))?;
    let mut files = destination.save(&blend.material)?;
    if let Some(layers) = layers {
        for &source in layers.sources().iter().filter(|_| arguments.layers.is_some()) {
            layers.layer(source)?.save_as(&layer_paths[source])?;
            files.extend_from_slice(&layer_paths[source]);
        }
        if arguments.coverage.is_some() {
            layers
                .coverage(&weights)?
                .iter()
                .zip(&coverage_paths)
                .try_for_each(|(share, path)| share.save(path))?;
            files.extend(coverage_paths);
        }
    }
    job.scale_by(&blend.scales);
    job.report(&files, blend.alignment);
    Ok(())
}
