//! From what is dropped on the page to sources.

use std::io::Cursor;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use serde::Deserialize;

use crate::Texture;
use crate::project::SourceFile;
use crate::texture::{Package, Repacked, archive_of, is_archive, shared_start};

const CUT_SHORT: &str = "the upload did not arrive whole; try again";

/// The first line of each part of an upload. The files follow it, one after another.
#[derive(Deserialize)]
struct Manifest {
    /// None for loose files.
    folder: Option<String>,
    /// Each one's path in the folder, and its length.
    files: Vec<(String, usize)>,
}

/// Each source, or why it is none. An upload has a part for each folder, and one for the loose files.
pub fn dropped(mut body: Bytes) -> Result<Vec<Result<SourceFile>>> {
    let mut sources = Vec::new();
    loop {
        let head = body.split_to(body.iter().position(|&byte| byte == b'\n').context(CUT_SHORT)? + 1);
        let Manifest { folder, files } = serde_json::from_slice(&head).context(CUT_SHORT)?;
        let take =
            |(name, length): (String, usize)| (length <= body.len()).then(|| (name, body.split_to(length)));
        let files: Vec<(String, Bytes)> =
            files.into_iter().map(take).collect::<Option<_>>().context(CUT_SHORT)?;
        sources.extend(of_part(folder, files));
        if body.is_empty() {
            return Ok(sources);
        }
    }
}

fn of_part(folder: Option<String>, files: Vec<(String, Bytes)>) -> Vec<Result<SourceFile>> {
    let (mut archives, others): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|(name, _)| is_archive(Path::new(name)));
    archives.retain(|(name, _)| !name.contains('/'));
    let mut found = vec![of_files(folder.as_deref(), others, !archives.is_empty())];
    for (name, bytes) in archives {
        let package = Package::of_archive(Path::new(&name), Cursor::new(bytes));
        found.push(package.map_err(Into::into).and_then(|package| materials(&name, package)));
    }
    let mut sources: Vec<Result<SourceFile>> = Vec::new();
    for source in found.into_iter().flat_map(|found| match found {
        Ok(sources) => sources.into_iter().map(Ok).collect(),
        Err(failure) => vec![Err(failure)],
    }) {
        // A download often lies beside the folder that it was unpacked to.
        let is_twin = |new: &SourceFile| {
            new.is_material && sources.iter().flatten().any(|known| known.bytes == new.bytes)
        };
        if !source.as_ref().is_ok_and(is_twin) {
            sources.push(source);
        }
    }
    sources
}

/// Loose files that are a material's maps count as a folder does. Images beside them are sources of their own.
fn of_files(
    folder: Option<&str>,
    mut files: Vec<(String, Bytes)>,
    may_be_empty: bool,
) -> Result<Vec<SourceFile>> {
    let name = folder.map_or_else(|| shared_start(files.iter().map(|file| file.0.clone())), Into::into);
    let mut sources = Vec::new();
    if let Some(archive) = (files.len() > 1).then(|| archive_of(&files).ok()).flatten() {
        let mut package = Package::of_archive(Path::new(&name), Cursor::new(archive))?;
        if package.count() > usize::from(folder.is_some()) {
            let others = package.others();
            files.retain(|file| others.contains(&package.path.join(&file.0)));
            sources.extend(package.split()?.into_iter().map(material));
        } else if package.is_material() {
            return materials(&name, package);
        }
    }
    if folder.is_some() {
        files.retain(|(name, bytes)| !name.contains('/') && Texture::probe(bytes).is_some());
        files.sort_by(|a, b| natord::compare_ignore_case(&a.0, &b.0));
        ensure!(
            may_be_empty || !files.is_empty() || !sources.is_empty(),
            "{name}: the folder holds no images that motex reads; drop a material's folder, its .zip, or images"
        );
    }
    sources.extend(files.into_iter().map(|(name, bytes)| SourceFile::image(name, bytes)));
    Ok(sources)
}

/// A lone material has the package's name.
fn materials(name: &str, mut package: Package) -> Result<Vec<SourceFile>> {
    if package.count() > 1 {
        return Ok(package.split()?.into_iter().map(material).collect());
    }
    Ok(vec![SourceFile::material(name.into(), package.repacked()?.into())])
}

pub fn material(Repacked { name, archive }: Repacked) -> SourceFile {
    SourceFile::material(name, archive.into())
}
