//! A `.motex` file: a zip archive of the recipe, its sources and its layout. `docs/projects.md` has the format.
//!
//! `index` is the table of contents, and `layer` the part that holds one layer. Only `migration` knows the
//! earlier versions.

mod archive;
mod index;
mod layer;
mod migration;

use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::Path;

use anyhow::{Context, ensure};
use serde_json::Value;

use self::archive::{Archive, DAMAGED, FOREIGN, Readable};
use self::index::{FORMAT, Index, VERSION};
use super::{Host, Project, Recipe};
use crate::output::extension;
use crate::texture::write_archive;
use crate::{Error, Result, Settings};

pub const ENDING: &str = "motex";
const INDEX: &str = "project.json";
const DAMAGED_LAYOUT: &str = "its layout is damaged, or does not fit its sources; open an earlier copy, or give it a new layout with motex render and another --seed";

pub struct Opened {
    /// Its sources have their places as identifiers.
    pub project: Project,
    /// On how it differs from what its own release showed.
    pub note: Option<&'static str>,
}

impl Opened {
    /// One without sources, whose exports are named after the file that it is to be.
    pub fn empty(path: Option<&Path>) -> Self {
        let mut recipe = Recipe::default();
        path.into_iter().for_each(|path| recipe.export.name_after(path));
        Self {
            project: Project { recipe, sources: Vec::new(), host: Host::new(Settings::new()) },
            note: None,
        }
    }
}

pub fn damaged_layout(path: &Path) -> Error {
    Error::content(path, DAMAGED_LAYOUT)
}

/// The studio knows a project by its ending.
pub fn check_name(path: &Path) -> Result<()> {
    if extension(path) == ENDING {
        return Ok(());
    }
    Err(Error::Setting(format!(
        "a project's name ends in .{ENDING}; use {}",
        path.with_extension(ENDING).display()
    )))
}

/// Whether the file holds no more than a blend's job, which its command can make again.
pub fn is_plain_blend(path: &Path) -> bool {
    let index = File::open(path).ok().and_then(|file| index_of(&mut Archive::new(file).ok()?).ok());
    index.is_some_and(|index| {
        index["recipe"]["is_blend"] == true && index["recipe"]["strokes"] == Value::Array(Vec::new())
    })
}

pub fn read(path: &Path) -> Result<Opened> {
    read_from(File::open(path).map_err(Error::read(path))?, path)
}

/// The path is only for errors.
pub fn read_from(file: impl Readable, path: &Path) -> Result<Opened> {
    let mut opened = read_any_version(file).map_err(|problem| Error::content(path, problem.to_string()))?;
    opened.project.host.path = path.into();
    Ok(opened)
}

fn index_of(archive: &mut Archive) -> anyhow::Result<Value> {
    ensure!(archive.has(INDEX), FOREIGN);
    let index: Value = serde_json::from_slice(&archive.entry(INDEX)?).context(DAMAGED)?;
    ensure!(index["format"] == FORMAT, FOREIGN);
    Ok(index)
}

fn read_any_version(file: impl Readable) -> anyhow::Result<Opened> {
    let archive = &mut Archive::new(file)?;
    let index = index_of(archive)?;
    let version = index["version"].as_u64().filter(|&version| version > 0).context(DAMAGED)?;
    ensure!(
        version <= VERSION,
        "a newer motex saved this project, in format {version}, and this one reads up to {VERSION}; update motex"
    );
    if version < VERSION {
        return migration::read(index, archive);
    }
    let index: Index = serde_json::from_value(index).context(DAMAGED)?;
    Ok(Opened { project: index.read(archive)?, note: None })
}

/// With as much of its layout as is made.
pub fn write(project: &Project, out: impl Write + Seek) -> io::Result<()> {
    let (index, mut files) = Index::of(project);
    files.insert(0, (INDEX.into(), serde_json::to_vec(&index)?.into()));
    write_archive(out, &files)
}
