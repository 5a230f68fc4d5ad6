use std::path::Path;

use serde_json::json;

use super::Context;
use super::args::Render;
use super::job::{deliver, refuse_file_as_folder, refuse_overwriting};
use crate::frontend::name_of;
use crate::output::extension;
use crate::studio::{Project, export, naming, synthesize};
use crate::texture::is_archive;
use crate::{Error, Settings, Texture};

/// Nothing in the project decides where a file is written.
pub fn run(arguments: &Render, context: &Context) -> anyhow::Result<()> {
    let (output, mut project) = (&arguments.output, Project::open(&arguments.project)?.as_shown());
    if context.seed != 0 {
        (project.recipe.seed, project.recipe.is_from_version_1, project.layout) = (context.seed, false, None);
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
        .backend(arguments.backend.into())
        .on_note(move |note| on_note.note(note))
        .on_progress(move |done| on_progress.progress(done));
    let preview = synthesize(&project, None, settings, &context.cancel)
        .map_err(|cause| naming(&arguments.project, cause))?;
    let made = export::files(&project, &preview, Path::new(output), &context.cancel)?;
    made.losses.iter().for_each(|loss| context.reporter.note(loss));
    let paths: Vec<_> = made.files.iter().map(|file| file.0.clone()).collect();
    refuse_overwriting(&paths, &protected)?;
    deliver(made.files)?;
    let report = json!({ "backend": name_of(preview.backend()), "seconds": context.reporter.seconds() });
    context.reporter.finish(&paths, report, "");
    Ok(())
}
