use motex::{Result, Texture, Weights};

use super::Context;
use super::args::Blend;
use super::choices::Method;
use super::job::{Job, save};

pub fn run(arguments: &Blend, context: &Context) -> Result<()> {
    let sources = arguments.synthesis.list(context)?;
    let weights = match (&arguments.weights, arguments.gradient, &arguments.masks[..]) {
        (Some(weights), ..) => weights.clone(),
        (_, Some(gradient), _) => Weights::gradient(gradient.into()),
        (.., []) => Weights::equal(),
        (.., masks) => Weights::masks(masks.iter().map(Texture::open_data).collect::<Result<Vec<_>>>()?),
    };
    weights.check(sources.len())?;
    let mut job = Job::open(&arguments.synthesis, &sources, None, context)?;
    job.protect(&arguments.masks);
    let synthesizer = &job.synthesizer;
    let mut files = job.claim_output(&arguments.output, synthesizer.size(&weights))?;
    let paths_of = |folder| {
        synthesizer
            .materials()
            .enumerate()
            .map(move |(index, like)| like.paths_under(folder, &index.to_string()))
    };
    let layer_paths: Vec<_> = arguments.layers.iter().flat_map(paths_of).collect();
    job.claim(&layer_paths.concat())?;

    if arguments.synthesis.method == Method::Patches && arguments.layers.is_none() {
        save(&synthesizer.blend_material(&weights)?, &files)?;
        job.report(&files, None);
        return Ok(());
    }
    let layers = synthesizer.layers(&weights)?;
    save(&layers.mix_material(&weights)?, &files)?;
    for (source, paths) in
        layer_paths.into_iter().enumerate().filter(|(source, _)| layers.sources().contains(source))
    {
        save(&layers.layer(source)?, &paths)?;
        files.extend(paths);
    }
    job.report(&files, Some(layers.alignment()));
    Ok(())
}
