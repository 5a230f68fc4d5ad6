//! Measures and plans as files: CSV, NumPy's `.npy`, and images.

mod csv;
mod density;
mod npy;
mod quirks;
mod row;

use std::fs;
use std::path::{Path, PathBuf};

use crate::output::{extension, write_bytes};
use crate::texture::visible_files;
use crate::transport::{Measure, Plan};
use crate::{Error, Result, Texture, figure, prepare_output};

/// The most points that a file may hold.
pub const MAX_POINTS: usize = 1_000_000;
const MOST_BYTES: u64 = 1 << 30;

/// A measure that was read from a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reading {
    /// The measure.
    pub measure: Measure,
    /// Words on what had to be decided or left out.
    pub notes: Vec<String>,
}

/// What a reader found, before it is checked as a measure.
struct Cloud {
    dimension: usize,
    /// Of the coordinates, if the file has any.
    names: Vec<String>,
    points: Vec<f64>,
    masses: Vec<f64>,
    notes: Vec<String>,
}

/// The measures that a path stands for: a file itself, or a folder's `.csv`, `.tsv` and `.npy` files
/// in natural order. A folder without any stands for its [images](crate::list_images).
pub fn list(path: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
    let path = path.as_ref();
    let mut tables = if path.is_dir() { visible_files(path)? } else { Vec::new() };
    tables.retain(|file| ["csv", "tsv", "npy"].contains(&extension(file).as_str()));
    if tables.is_empty() { Ok(crate::list_images(path)?.images) } else { Ok(tables) }
}

/// Reads a point cloud from CSV or `.npy`, or an image as a density. The format is told from the content.
pub fn read(path: impl AsRef<Path>) -> Result<Reading> {
    checked(read_cloud(path.as_ref())?, path.as_ref())
}

/// Like [`read`]. Where files name the same columns in different orders, the first one's order holds.
pub fn read_all(paths: &[PathBuf]) -> Result<Vec<Reading>> {
    let (mut readings, mut order) = (Vec::new(), Vec::new());
    for path in paths {
        let mut cloud = read_cloud(path)?;
        if order.is_empty() {
            order.clone_from(&cloud.names);
        }
        let places: Option<Vec<usize>> =
            order.iter().map(|name| cloud.names.iter().position(|other| other == name)).collect();
        match places.filter(|places| {
            places.len() == cloud.dimension && (0..places.len()).all(|place| places.contains(&place))
        }) {
            _ if cloud.names == order || cloud.names.is_empty() => {}
            Some(places) => {
                cloud.points = cloud
                    .points
                    .chunks(cloud.dimension)
                    .flat_map(|point| places.iter().map(|&place| point[place]))
                    .collect();
                cloud.notes.push(format!("matched its columns by name, in the order {}", order.join(", ")));
            }
            None => cloud.notes.push(format!(
                "took its columns {} for {}",
                cloud.names.join(", "),
                order.join(", ")
            )),
        }
        readings.push(checked(cloud, path)?);
    }
    Ok(readings)
}

fn read_cloud(path: &Path) -> Result<Cloud> {
    if fs::metadata(path).map_err(Error::read(path))?.len() > MOST_BYTES {
        return Err(Error::content(
            path,
            "the file is larger than the limit of 1 GiB; use a sample of its points",
        ));
    }
    let bytes = fs::read(path).map_err(Error::read(path))?;
    let is_image =
        Texture::probe(&bytes).is_some() || bytes.starts_with(b"\x89PNG") || bytes.starts_with(b"\xFF\xD8");
    let cloud = match &bytes[..] {
        _ if is_image => density::read(&Texture::open_data(path)?),
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => npy::read(&bytes),
        [b'P', b'K', 3, 4, ..] => Err("this is a spreadsheet or an archive; save it as CSV or .npy".into()),
        _ => csv::read(&bytes),
    };
    cloud.map_err(|problem| Error::content(path, problem))
}

fn checked(Cloud { dimension, points, masses, notes, .. }: Cloud, path: &Path) -> Result<Reading> {
    check_count(masses.len()).map_err(|problem| Error::content(path, problem))?;
    let measure =
        Measure::new(dimension, points, masses).map_err(|cause| Error::content(path, cause.to_string()))?;
    Ok(Reading { measure, notes: notes.iter().map(|note| format!("{}: {note}", path.display())).collect() })
}

fn check_count(points: usize) -> Result<(), String> {
    if points > MAX_POINTS {
        return Err(format!(
            "{points} points are more than the limit of {MAX_POINTS}; use a sample, or a smaller image"
        ));
    }
    Ok(())
}

/// Writes `.csv` or `.npy`, with the mass as the last column, or a [`plot`](figure::plot) as `.png`.
pub fn write(measure: &Measure, path: impl AsRef<Path>) -> Result<()> {
    if extension(path.as_ref()) == "png" {
        return figure::plot(measure).save(path);
    }
    let dimension = measure.dimension();
    let name =
        |axis: usize| if dimension <= 3 { ["x", "y", "z"][axis].into() } else { format!("x{}", axis + 1) };
    let rows = measure
        .points()
        .chunks(dimension)
        .zip(measure.masses())
        .flat_map(|(point, mass)| point.iter().chain([mass]));
    write_table(path.as_ref(), (0..dimension).map(name).collect(), &rows.copied().collect::<Vec<_>>())
}

/// Writes `.csv` or `.npy`: for each tuple, its point in each marginal, counted from zero, and its mass.
pub fn write_plan(plan: &Plan, path: impl AsRef<Path>) -> Result<()> {
    let rows = plan.tuples().flat_map(|(tuple, mass)| tuple.iter().map(|&index| index as f64).chain([mass]));
    let names = plan.marginals().iter().map(|marginal| format!("measure{marginal}")).collect();
    write_table(path.as_ref(), names, &rows.collect::<Vec<_>>())
}

/// Checks that [`write()`] can write here, and creates the folder.
pub fn check_destination(path: impl AsRef<Path>) -> Result<()> {
    check_ending(path.as_ref(), &["csv", "npy", "png"]).and_then(|()| prepare_output(path))
}

/// Checks that [`write_plan`] can write here, and creates the folder.
pub fn check_plan_destination(path: impl AsRef<Path>) -> Result<()> {
    check_ending(path.as_ref(), &["csv", "npy"]).and_then(|()| prepare_output(path))
}

fn check_ending(path: &Path, endings: &[&str]) -> Result<()> {
    if endings.contains(&extension(path).as_str()) {
        return Ok(());
    }
    Err(Error::Setting(format!(
        "{}: unknown format; end the name in .{}",
        path.display(),
        endings.join(" or .")
    )))
}

fn write_table(path: &Path, mut names: Vec<String>, values: &[f64]) -> Result<()> {
    check_ending(path, &["csv", "npy"])?;
    names.push("mass".into());
    let bytes = match extension(path).as_str() {
        "npy" => npy::encode(names.len(), values).map_err(Error::write(path))?,
        _ => csv::encode(&names, values),
    };
    write_bytes(path, &bytes)
}
