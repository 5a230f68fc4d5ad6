//! The files of a finished picture, for the page and for `motex render` alike.

use std::path::{Path, PathBuf};

use super::Shown;
use crate::features::plane::Plane;
use crate::features::{Size, estimation};
use crate::output::{Encoded, extension};
use crate::texture::{Format, archive_of, is_archive};
use crate::{Depth, Error, Result, Texture};

pub struct Made {
    pub files: Vec<Encoded>,
    /// What the formats could not hold.
    pub losses: Vec<String>,
    /// Of the only file, if its name came without one.
    pub ending: String,
}

/// `output` is an image's name; for a material, a folder's or an archive's. An image that is named
/// without an ending has the project's format.
pub fn files(shown: &Shown, output: &Path) -> Result<Made> {
    let (project, picture) = (&shown.project, shown.result()?);
    let settings = &project.recipe.export;
    let (mut losses, usual) =
        (Vec::new(), if picture.main().depth() == Depth::Float { "exr" } else { "png" });
    if !project.is_material() {
        let given = Some(extension(output)).filter(|ending| !ending.is_empty());
        let ending = given.or(settings.format.clone()).unwrap_or(usual.into());
        let name = output.with_extension(&ending);
        let files = vec![(output.into(), picture.main().encode(&name)?)];
        return Ok(Made { files, losses: Texture::losses(&name, picture.main().format())?, ending });
    }
    let folder = if is_archive(output) { output.with_extension("") } else { output.into() };
    let is_flat = !project.recipe.drawing.estimates_maps && estimation::is_plain(&picture);
    let mut files = if let (Some(preset), true) = (settings.preset, is_flat) {
        losses.push(
            "the project has only colours, so its other maps are flat; a new layout gets estimated ones"
                .into(),
        );
        picture.packed_for(&folder, preset)?
    } else if let Some(preset) = settings.preset {
        losses = picture.export_notes(preset);
        picture.exported(&folder, preset)?
    } else {
        let in_format = |path: PathBuf| {
            settings.format.as_ref().map_or(path.clone(), |format| path.with_extension(format))
        };
        let paths: Vec<_> = picture.maps().map(|(map, _)| in_format(picture.path(&folder, map))).collect();
        for ((_, texture), path) in picture.maps().zip(&paths) {
            losses
                .extend(Texture::losses(Path::new(path.file_name().unwrap_or_default()), texture.format())?);
        }
        picture.encoded(&paths, "")?
    };
    if is_archive(output) {
        let entry = |(path, bytes): Encoded| {
            (path.file_name().unwrap_or_default().to_string_lossy().into_owned(), bytes)
        };
        let entries: Vec<_> = files.into_iter().map(entry).collect();
        files = vec![(output.into(), archive_of(&entries).map_err(Error::write(output))?)];
    }
    Ok(Made { files, losses, ending: "zip".into() })
}

/// As `motex blend --masks` takes it, with exactly the values that its file holds.
pub fn mask(weights: &Plane, size: Size) -> Texture {
    let format = Format::grey_data(Depth::Sixteen);
    Texture::from_pixels(size.sides(), format, |at| {
        [(weights.at_or_single(at) * 65535.0).round() / 65535.0; 4]
    })
}
