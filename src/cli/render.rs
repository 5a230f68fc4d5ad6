use std::path::Path;

use super::args::Render;
use super::run::{deliver, refuse_file_as_folder, refuse_overwriting};
use super::{Context, report};
use crate::job::{DrawingRules, Job};
use crate::output::extension;
use crate::studio::{Project, export, naming, synthesize};
use crate::synthesis::Reuse;
use crate::texture::is_archive;
use crate::{Error, Settings, Texture};

/// Nothing in the project decides where a file is written.
pub fn run(arguments: &Render, context: &Context) -> anyhow::Result<()> {
    let (output, mut project) = (&arguments.output, Project::open(&arguments.project)?.as_shown());
    if let Some(seed) = context.seed.filter(|&seed| seed != 0) {
        (project.recipe.job.seed, project.recipe.drawing, project.layout) =
            (seed, DrawingRules::default(), None);
    }
    if project.sources.is_empty() {
        return Err(
            Error::content(&arguments.project, "it has no sources yet; add some in the studio").into()
        );
    }
    let protected = [arguments.project.clone()];
    refuse_overwriting(std::slice::from_ref(output), &protected)?;
    if project.is_material() && !is_archive(output) {
        refuse_file_as_folder(output)?;
        crate::prepare_output(output.join("map"))?;
    } else if project.is_material() || extension(output).is_empty() && !output.is_dir() {
        crate::prepare_output(output)?;
    } else {
        Texture::check_destination(output, project.recipe.exported_size(), [])?;
    }

    let (on_note, on_progress) = (context.reporter.clone(), context.reporter.clone());
    let settings = Settings::new()
        .backend(arguments.backend.unwrap_or_default())
        .on_note(move |note| on_note.note(note))
        .on_progress(move |done| on_progress.progress(done));
    let preview = synthesize(&project, None, &settings, &Reuse::new(), &context.cancel)
        .map_err(|cause| naming(&arguments.project, cause))?;
    let made = export::files(&project, &preview, Path::new(output), &context.cancel)?;
    made.losses.iter().for_each(|loss| context.reporter.note(loss));
    let paths: Vec<_> = made.files.iter().map(|file| file.0.clone()).collect();
    refuse_overwriting(&paths, &protected)?;
    deliver(made.files)?;
    let scales = preview.scales().into_iter().enumerate();
    let scales: Vec<_> =
        scales.map(|(place, scale)| scale.map(|factor| factor * project.recipe.scale(place))).collect();
    let mut report = report::summary(preview.synthesizer(), &scales, context);
    report["job"] = Job { backend: settings.job.backend, ..project.recipe.job }.values().into();
    context.reporter.finish(&paths, report, "");
    Ok(())
}
