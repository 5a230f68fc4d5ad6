//! From what is named on the command line or dropped on the page to sources.

use std::io::Cursor;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use serde::Deserialize;

use super::source_store::SourceFile;
use crate::frontend::Reporter;
use crate::texture::{Package, archive_of, is_archive, read_file};
use crate::{Material, Texture};

pub fn named(path: &PathBuf, reporter: &Reporter) -> Result<Vec<SourceFile>> {
    let source_file = |path: &Path, bytes: Vec<u8>, is_material: bool| {
        let whole = std::path::absolute(path).unwrap_or(path.into());
        let name = whole.file_name().unwrap_or_default().to_string_lossy().into();
        SourceFile {
            is_material,
            path: Some(path.to_string_lossy().into()),
            ..SourceFile::image(name, bytes.into())
        }
    };
    if Material::is_at(path) {
        let package = Package::open(path)?;
        package.notes.iter().for_each(|note| reporter.note(note));
        return Ok(vec![source_file(path, package.repacked()?, true)]);
    }
    let images = reporter.list_images(std::slice::from_ref(path))?;
    images.iter().map(|image| Ok(source_file(image, read_file(image)?, false))).collect()
}

/// The first line of an upload. The files follow it, one after another.
#[derive(Deserialize)]
struct Manifest {
    /// None for loose files.
    folder: Option<String>,
    /// Each one's path in the folder, and its length.
    files: Vec<(String, usize)>,
}

/// Loose files that are one material's maps count as a folder does.
pub fn dropped(mut body: Bytes) -> Result<Vec<SourceFile>> {
    let cut = "the upload did not arrive whole; try again";
    let head = body.split_to(body.iter().position(|&byte| byte == b'\n').context(cut)? + 1);
    let Manifest { folder, files } = serde_json::from_slice(&head).context(cut)?;
    let take =
        |(name, length): (String, usize)| (length <= body.len()).then(|| (name, body.split_to(length)));
    let mut files: Vec<(String, Bytes)> = files.into_iter().map(take).collect::<Option<_>>().context(cut)?;

    let material =
        |name: &str, package: Package| Ok(SourceFile::material(name.into(), package.repacked()?.into()));
    let name = folder.clone().unwrap_or_else(|| shared_start(&files));
    let has_archives = files.iter().any(|(name, _)| is_archive(Path::new(name)));
    if let Some(archive) = (files.len() > 1 && !has_archives).then(|| archive_of(&files).ok()).flatten() {
        let package = Package::of_archive(Path::new(&name), Cursor::new(archive))?;
        if package.is_material() {
            return Ok(vec![material(&name, package)?]);
        }
    }
    if folder.is_some() {
        files.retain(|(name, bytes)| {
            !name.contains('/') && (Texture::probe(bytes).is_some() || is_archive(Path::new(name)))
        });
        files.sort_by(|a, b| natord::compare_ignore_case(&a.0, &b.0));
        ensure!(
            !files.is_empty(),
            "{name}: the folder holds no images that motex reads; drop a material's folder, its .zip, or images"
        );
    }
    let source = |(name, bytes): (String, Bytes)| match is_archive(Path::new(&name)) {
        true => material(&name, Package::of_archive(Path::new(&name), Cursor::new(bytes))?),
        false => Ok(SourceFile::image(name, bytes)),
    };
    files.into_iter().map(source).collect()
}

fn shared_start(files: &[(String, Bytes)]) -> String {
    let letters = files.first().into_iter().flat_map(|file| file.0.char_indices());
    let shared = letters.take_while(|&(at, letter)| {
        files.iter().all(|file| file.0.get(at..).is_some_and(|rest| rest.starts_with(letter)))
    });
    let start: String = shared.map(|(_, letter)| letter).collect();
    Some(start.trim_end_matches(['_', '-', ' ', '.']))
        .filter(|start| !start.is_empty())
        .unwrap_or("material")
        .into()
}
