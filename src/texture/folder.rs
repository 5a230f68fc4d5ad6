//! Finding the images in a folder.

use std::fs;
use std::path::{Path, PathBuf};

use super::read::has_image_header;
use super::{formats, stamp};
use crate::output::extension;
use crate::{Error, Result};

/// Pictures that motex cannot read. Leaving them out deserves a word, unlike leaving out a text file.
const FOREIGN_PICTURES: [&str; 12] =
    ["psd", "psb", "heic", "heif", "avif", "jxl", "jp2", "ktx2", "xcf", "kra", "svg", "dng"];

/// What a path stands for.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Listing {
    /// The images, in natural order: `2.png` comes before `10.png`.
    pub images: Vec<PathBuf>,
    /// Words on the pictures that were left out.
    pub notes: Vec<String>,
}

/// Lists a folder's images; a file stands for itself.
///
/// Hidden files, sub-folders, other kinds of file and images that motex made are left out.
pub fn list_images(path: impl AsRef<Path>) -> Result<Listing> {
    let path = path.as_ref();
    if !fs::metadata(path).map_err(Error::read(path))?.is_dir() {
        return Ok(Listing { images: vec![path.into()], notes: Vec::new() });
    }
    let mut listing = list_folder(path)?;
    let (made, images): (Vec<_>, _) =
        listing.images.into_iter().partition(|image| stamp::read(image).is_some());
    listing.images = images;
    if listing.images.is_empty() {
        let problem = match made.len() {
            0 => {
                "the folder holds no images that motex reads; add PNG, JPEG, TIFF or EXR files, or name another"
            }
            _ => "the folder holds only images that motex made; name the files one by one to use them",
        };
        return Err(Error::content(path, problem));
    }
    let left_out =
        |image: &PathBuf| format!("left out {}, which motex made; name it to use it", image.display());
    listing.notes.extend(made.iter().map(left_out));
    Ok(listing)
}

/// A folder's files in natural order. A dangling link stays in, to be reported when it is opened.
pub(crate) fn visible_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(Error::read(folder))?;
    let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    paths.retain(|path| !name(path).starts_with('.') && (path.is_file() || !path.exists()));
    paths.sort_by(|a, b| natord::compare_ignore_case(&name(a), &name(b)).then_with(|| a.cmp(b)));
    Ok(paths)
}

/// Every image of a folder, including broken ones, so that none is dropped silently.
pub(super) fn list_folder(folder: &Path) -> Result<Listing> {
    let mut listing = Listing::default();
    for path in visible_files(folder)? {
        if formats::by_ending(&path).is_some() || has_image_header(&path) {
            listing.images.push(path);
        } else if FOREIGN_PICTURES.contains(&extension(&path).as_str()) {
            listing
                .notes
                .push(format!("left out {}, which motex cannot read; save it as PNG", path.display()));
        }
    }
    Ok(listing)
}
