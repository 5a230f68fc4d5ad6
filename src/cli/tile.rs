use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::args::Tile;
use super::run::{Run, refuse_file_as_folder};
use super::{Context, flags};
use crate::job::Job;
use crate::{Error, Result, Settings, Weights};

struct Done {
    files: Vec<PathBuf>,
    summary: Value,
}

pub fn run(arguments: &Tile, context: &Context) -> anyhow::Result<()> {
    let reading = &arguments.reading;

    // Among several, a path that cannot be listed fails in its turn.
    let listed = |path: &PathBuf| match reading.list_library(path, context) {
        Err(Error::Read { .. } | Error::Content { .. }) if arguments.sources.len() > 1 => {
            Ok(vec![path.clone()])
        }
        listed => listed,
    };
    let sources = arguments.sources.iter().map(listed).collect::<Result<Vec<_>>>()?.concat();
    let job = &flags::job(Job::new(sources.len()), arguments, context)?;
    Settings::from(job.clone()).check()?;
    reading.check_mask_count(sources.len())?;
    let is_from_folder =
        !reading.materials && arguments.sources[0].is_dir() && arguments.output.extension().is_none();
    if sources.len() == 1 && !is_from_folder {
        let done = tile(arguments, job, &sources, 0, |_| arguments.output.clone(), context)?;
        context.reporter.finish(&done.files, done.summary, "");
        return Ok(());
    }

    refuse_file_as_folder(&arguments.output)?;
    let (mut files, mut failed, mut summary) = (Vec::new(), Vec::new(), json!({ "sources": [] }));
    let mut names = HashSet::new();
    for (index, source) in sources.iter().enumerate() {
        let name = free_name(source, &mut names);
        let output = |run: &Run<'_>| match reading.materials {
            true => arguments.output.join(&name),
            false => run.synthesizer.template().paths_under(&arguments.output, &name).remove(0),
        };
        match tile(arguments, job, &sources, index, output, context) {
            Ok(mut done) => {
                files.append(&mut done.files);
                let described = [&summary, &done.summary]
                    .map(|summary| summary["sources"].as_array().cloned().unwrap_or_default());
                summary = done.summary;
                summary["sources"] = described.concat().into();
            }
            Err(Error::Cancelled) => return Err(Error::Cancelled.into()),
            Err(error) => {
                context.reporter.fail(&error);
                failed.push(source.to_string_lossy());
            }
        }
    }
    summary["failed"] = json!(failed);
    context.reporter.finish(&files, summary, "");
    anyhow::ensure!(
        failed.is_empty(),
        "{} of {} sources failed: {}",
        failed.len(),
        sources.len(),
        failed.join(", ")
    );
    Ok(())
}

fn tile(
    arguments: &Tile,
    job: &Job,
    sources: &[PathBuf],
    index: usize,
    output: impl Fn(&Run<'_>) -> PathBuf,
    context: &Context,
) -> Result<Done> {
    let reading = arguments.reading.of_source(index);
    let job = Job { sources: vec![job.source(index)], ..job.clone() };
    let mut run = Run::open(job.into(), &reading, &sources[index..=index], None, context)?;
    run.protect(sources);
    run.protect(&arguments.reading.avoid);
    let destination =
        run.claim_output(&output(&run), run.synthesizer.size(&Weights::equal()), arguments.export)?;
    Ok(Done { files: destination.save(&run.synthesizer.tile()?, context)?, summary: run.summary(None) })
}

/// The source's own, with a number if an earlier one has it. Some file systems ignore case.
fn free_name(source: &Path, taken: &mut HashSet<String>) -> String {
    let name = if source.is_dir() { source.file_name() } else { source.file_stem() };
    let name = name.map_or("tiling".into(), |name| name.to_string_lossy());
    let mut candidates =
        (1..).map(|copy| if copy == 1 { name.to_string() } else { format!("{name}-{copy}") });
    candidates.find(|candidate| taken.insert(candidate.to_lowercase())).unwrap_or_default()
}
