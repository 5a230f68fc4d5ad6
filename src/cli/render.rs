use std::path::{Path, PathBuf};

use super::args::Render;
use super::run::{deliver, refuse_clashes, refuse_file_as_folder, refuse_overwriting};
use super::{Context, flags, report};
use crate::job::Job;
use crate::output::extension;
use crate::project::file::{self, Opened};
use crate::project::{Project, Shown, export};
use crate::texture::{Spared, is_archive};
use crate::{Error, Mix, Result, Texture};

/// Nothing in the project decides where a file is written.
pub fn run(arguments: &Render, context: &Context) -> Result<()> {
    let Render { project: path, output, changed_project, .. } = arguments;
    let project = changed(arguments, context)?;
    let size = arguments.size.unwrap_or(project.recipe.exported_size());
    project.recipe.check_resolution(size)?;
    let protected = [path.clone()];
    refuse_overwriting(std::slice::from_ref(output), &protected)?;
    check_output(&project, output, size)?;
    if let Some(changed) = changed_project {
        refuse_clashes(&[output.clone(), changed.clone()])?;
        claim_project(changed, same_file::is_same_file(changed, path).unwrap_or(false))?;
    }

    let shown = project.shown()?.at(size)?;
    let made = export::files(&shown, output)?;
    made.losses.iter().for_each(|loss| context.reporter.note(loss));
    let paths: Vec<_> = made.files.iter().map(|file| file.0.clone()).collect();
    refuse_overwriting(&paths, &protected)?;
    let is_folder = project.is_material() && !is_archive(output);
    let mut files = deliver(made.files, is_folder.then_some(&Spared::NONE), context)?;
    changed_project.iter().try_for_each(|path| project.save(path))?;
    files.extend(changed_project.clone());
    finish(&shown, &files, context);
    Ok(())
}

/// Checks that a project can be saved here. One that holds an artist's own work is replaced only if it `is_continued`.
pub fn claim_project(path: &Path, is_continued: bool) -> Result<()> {
    file::check_name(path)?;
    if path.is_file() && !is_continued && !file::is_plain_blend(path) {
        return Err(Error::Setting(format!(
            "{} holds work that no command can make again; give --project another name, or delete the file",
            path.display()
        )));
    }
    crate::prepare_output(path)
}

/// The project as the flags change it.
fn changed(arguments: &Render, context: &Context) -> Result<Project> {
    let Opened { project, note } = file::read(&arguments.project)?;
    note.iter().for_each(|note| context.reporter.note(note));
    let given = flags::given(arguments, context);
    if let Some(flag) = flags::of_cover(&given).filter(|_| project.job().mix != Mix::Cover) {
        return Err(Error::Setting(format!(
            "{flag} is for a cover, and {} is an average; choose Cover in the studio, or blend again with --mix cover",
            arguments.project.display()
        )));
    }
    let (on_note, on_progress) = (context.reporter.clone(), context.reporter.clone());
    let settings = project
        .settings()
        .on_note(move |note| on_note.note(note))
        .on_progress(move |done| on_progress.progress(done));
    let mut project =
        project.with_settings(settings)?.with_values(&given)?.cancellable(context.cancel.clone());
    if let Some(weights) = &arguments.weights {
        project = project.with_weights(weights)?;
    }
    project.recipe.export.preset = arguments.export.or(project.recipe.export.preset);
    Ok(project)
}

fn check_output(project: &Project, output: &Path, size: (u32, u32)) -> Result<()> {
    if project.is_material() && !is_archive(output) {
        refuse_file_as_folder(output)?;
        crate::prepare_output(output.join("map"))
    } else if project.is_material() || extension(output).is_empty() && !output.is_dir() {
        crate::prepare_output(output)
    } else {
        Texture::check_destination(output, size, []).map(drop)
    }
}

fn finish(shown: &Shown, files: &[PathBuf], context: &Context) {
    let Project { recipe, sources, host } = &shown.project;
    let against_file = |(scale, place): ([f64; 2], usize)| {
        scale.map(|factor| factor * recipe.scale_of(place, &sources[place]))
    };
    let scales: Vec<_> =
        shown.preview().scales().into_iter().zip(recipe.active_places()).map(against_file).collect();
    let mut report = report::summary(shown.preview().synthesizer(), &scales, context);
    report["job"] = Job { backend: host.settings.job.backend, ..recipe.job.clone() }.values().into();
    context.reporter.finish(files, report, "");
}
