//! The commands that make things tile, and fill holes.

use std::path::PathBuf;

use clap::Args;
use serde::Serialize;

use super::groups::{Adjusting, Lying, Reading, Working};
use crate::cli::values::{
    choice, parse_corners, parse_number, parse_optional, parse_size, parse_source_side,
};
use crate::{Export, Mix, Pieces, Vary, Wrap};

#[derive(Args, Serialize)]
pub struct Tileset {
    /// One to four images, or folders of them; with --materials, materials or libraries
    #[arg(value_name = "SOURCE", required = true)]
    #[serde(skip)]
    pub sources: Vec<PathBuf>,
    /// The folder for the atlases, Tiled's .tsx, Godot's .tres and a preview
    #[arg(long, short, value_name = "DIR")]
    #[serde(skip)]
    pub output: PathBuf,
    /// Of one tile [default: 128, or the smallest source's if that is less]
    #[arg(long, value_name = "N", value_parser = parse_size)]
    pub size: Option<(u32, u32)>,
    /// Different insides for each tile [default: 1, or 8 for one source]
    #[arg(long, value_name = "N")]
    #[serde(skip)]
    pub variants: Option<usize>,
    /// Extrude each tile by so many pixels, so that filtering does not mix it with its neighbours
    #[arg(long, value_name = "N", default_value_t = 0)]
    #[serde(skip)]
    pub padding: u32,
    /// Pack and name the atlases for an engine; plain images get estimated maps
    #[arg(long, value_parser = choice::<Export>())]
    #[serde(skip)]
    pub export: Option<Export>,
    /// The share of a tile over which one terrain gives way to another: clean near 0, ragged near 1 [default: 0.625]
    #[arg(long, value_name = "0..1", allow_hyphen_values = true, value_parser = parse_number)]
    #[serde(skip)]
    pub border: Option<f64>,
    /// Darken so many pixels of each terrain where it meets an earlier one
    #[arg(long, value_name = "N", default_value_t = 0)]
    #[serde(skip)]
    pub outline: u32,
    /// Let each terrain cast a shadow of so many pixels on the earlier ones
    #[arg(long, value_name = "N", default_value_t = 0)]
    #[serde(skip)]
    pub shadow: u32,
    /// Each terrain covering the other, or one material between them [default: cover]
    #[arg(long, value_parser = choice::<Mix>())]
    pub mix: Option<Mix>,
    /// With --mix cover: from antialiased edges at 0 to broad ones at 1
    #[arg(long, value_name = "0..1", allow_hyphen_values = true, value_parser = parse_number)]
    pub softness: Option<f64>,
    /// Lay pebbles, leaves and the like as whole pieces
    #[arg(long, value_parser = choice::<Pieces>())]
    pub pieces: Option<Pieces>,
    /// Degrees clockwise for each source; auto turns grains to one direction [default: auto]
    #[arg(long, value_name = "auto,90", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_optional)]
    pub rotate: Vec<Option<f64>>,
    /// Let pieces be mirrored, or also turned by quarters, so that less repeats
    #[arg(long, value_parser = choice::<Vary>())]
    pub vary: Option<Vary>,
    #[command(flatten)]
    #[serde(flatten)]
    pub working: Working,
    #[command(flatten)]
    #[serde(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    #[serde(flatten)]
    pub adjusting: Adjusting,
    #[command(flatten)]
    #[serde(flatten)]
    pub lying: Lying,
}

#[derive(Args, Serialize)]
pub struct Tile {
    #[command(flatten)]
    #[serde(flatten)]
    pub tiling: Tiling,
    #[command(flatten)]
    #[serde(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
#[command(
    mut_arg("sources", |sources| sources.value_name("PHOTO").help("Photographs, or folders of them")),
    mut_arg("output", |output| output.value_name("DIR").help("The material's folder; for several, a folder of those"))
)]
pub struct Photo {
    #[command(flatten)]
    pub tiling: Tiling,
    /// Resize the photographs so that their shorter side is N
    #[arg(long, value_name = "N", value_parser = parse_source_side)]
    pub source_size: Option<u32>,
    /// One mask per photograph, or - for none: what is white never appears
    #[arg(long, value_name = "MASK,...", value_delimiter = ',', allow_hyphen_values = true)]
    pub avoid: Vec<PathBuf>,
}

#[derive(Args, Serialize)]
pub struct Tiling {
    /// Images, or folders of them; with --materials, materials or libraries
    #[arg(value_name = "SOURCE", required = true)]
    #[serde(skip)]
    pub sources: Vec<PathBuf>,
    /// The image to write; with --materials, --export or several sources, a folder
    #[arg(long, short, value_name = "OUT")]
    #[serde(skip)]
    pub output: PathBuf,
    /// Pack and name the maps for an engine; plain images get estimated ones
    #[arg(long, value_parser = choice::<Export>())]
    #[serde(skip)]
    pub export: Option<Export>,
    /// As 512, 640x360 or 2K [default: the source's, or the nearest at which its pattern meets itself]
    #[arg(long, value_parser = parse_size)]
    pub size: Option<(u32, u32)>,
    /// The borders that are to meet: x is left and right, and leaves top and bottom as they are
    #[arg(long, value_parser = choice::<Wrap>())]
    pub wrap: Option<Wrap>,
    /// First straighten this quadrilateral: pixels, clockwise from the top left
    #[arg(long, value_name = "X,Y,X,Y,X,Y,X,Y", value_parser = parse_corners, allow_hyphen_values = true)]
    pub corners: Option<[[f32; 2]; 4]>,
    #[command(flatten)]
    #[serde(flatten)]
    pub working: Working,
}

#[derive(Args, Serialize)]
pub struct Fill {
    /// Images, or folders of them; with --materials, materials or libraries
    #[arg(value_name = "SOURCE", required = true)]
    #[serde(skip)]
    pub sources: Vec<PathBuf>,
    /// The image to write; with --materials, --export or several sources, a folder
    #[arg(long, short, value_name = "OUT")]
    #[serde(skip)]
    pub output: PathBuf,
    /// Pack and name the maps for an engine; plain images get estimated ones
    #[arg(long, value_parser = choice::<Export>())]
    #[serde(skip)]
    pub export: Option<Export>,
    /// White marks the hole; or a folder with a mask named after each source [default: the transparent pixels]
    #[arg(long, value_name = "MASK")]
    #[serde(skip)]
    pub hole: Option<PathBuf>,
    /// Fill it from these, rather than from its surroundings
    #[arg(long, value_name = "SOURCE", num_args = 1..)]
    #[serde(skip)]
    pub from: Vec<PathBuf>,
    #[command(flatten)]
    #[serde(flatten)]
    pub working: Working,
    #[command(flatten)]
    #[serde(flatten)]
    pub reading: Reading,
}
