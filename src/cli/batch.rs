//! Commands that work on each of their sources alone.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::Context;
use super::args::Reading;
use super::run::{Run, refuse_file_as_folder};
use crate::{Error, Result};

pub struct Done {
    pub files: Vec<PathBuf>,
    pub summary: Value,
}

/// Gives the place for a source's result, once that source has been read.
pub type Place<'a> = &'a dyn Fn(&Run<'_>) -> PathBuf;

pub struct Batch<'a> {
    pub sources: Vec<PathBuf>,
    output: &'a Path,
    /// Whether the output is the result itself, rather than a folder of results.
    is_single: bool,
    gives_materials: bool,
}

impl<'a> Batch<'a> {
    pub fn new(paths: &[PathBuf], reading: &Reading, output: &'a Path, context: &Context) -> Result<Self> {
        // Among several, a path that cannot be listed fails in its turn.
        let listed = |path: &PathBuf| match reading.list(std::slice::from_ref(path), context) {
            Err(Error::Read { .. } | Error::Content { .. }) if paths.len() > 1 => Ok(vec![path.clone()]),
            listed => listed,
        };
        let sources = paths.iter().map(listed).collect::<Result<Vec<_>>>()?.concat();
        let gives_materials = reading.gives_materials();
        let is_from_folder = !gives_materials && paths[0].is_dir() && output.extension().is_none();
        Ok(Self { is_single: sources.len() == 1 && !is_from_folder, sources, output, gives_materials })
    }

    /// `work` takes a source's index. One that fails does not stop the others.
    pub fn run(
        &self,
        context: &Context,
        work: impl Fn(usize, Place<'_>) -> Result<Done>,
    ) -> anyhow::Result<()> {
        if self.is_single {
            let done = work(0, &|_| self.output.into())?;
            context.reporter.finish(&done.files, done.summary, "");
            return Ok(());
        }

        refuse_file_as_folder(self.output)?;
        let (mut files, mut failed, mut summary) = (Vec::new(), Vec::new(), json!({ "sources": [] }));
        let mut names = HashSet::new();
        for (index, source) in self.sources.iter().enumerate() {
            let name = free_name(source, &mut names);
            let place = |run: &Run<'_>| match self.gives_materials {
                true => self.output.join(&name),
                false => run.synthesizer.template().paths_under(self.output, &name).remove(0),
            };
            match work(index, &place) {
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
        let (count, names) = (self.sources.len(), failed.join(", "));
        anyhow::ensure!(failed.is_empty(), "{} of {count} sources failed: {names}", failed.len());
        Ok(())
    }
}

/// A file's name without its ending, or a folder's.
pub fn own_name(source: &Path) -> String {
    let name = if source.is_file() { source.file_stem() } else { source.file_name() };
    name.map_or("result".into(), |name| name.to_string_lossy().into())
}

/// The source's own, with a number if an earlier one has it. Some file systems ignore case.
fn free_name(source: &Path, taken: &mut HashSet<String>) -> String {
    let name = own_name(source);
    let mut candidates = (1..).map(|copy| if copy == 1 { name.clone() } else { format!("{name}-{copy}") });
    candidates.find(|candidate| taken.insert(candidate.to_lowercase())).unwrap_or_default()
}
