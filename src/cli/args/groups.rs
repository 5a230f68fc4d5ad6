//! The groups of flags that several commands share.

use std::path::PathBuf;

use clap::Args;
use serde::Serialize;

use crate::cli::values::{
    choice, parse_factor, parse_lie, parse_number, parse_optional, parse_size, parse_source_side, parse_tint,
};
use crate::transport::Algorithm;
use crate::{Backend, Lie, Method, Mix, Pieces, Quality, Vary, Wrap};

#[derive(Args, Serialize)]
#[command(next_help_heading = "Synthesis")]
pub struct Synthesis {
    /// Images, or folders of them; with --materials, materials or libraries
    #[arg(value_name = "SOURCE", required = true, help_heading = None)]
    #[serde(skip)]
    pub sources: Vec<PathBuf>,
    /// One material between the sources, or each covering its weight of the area
    #[arg(long, value_parser = choice::<Mix>())]
    pub mix: Option<Mix>,
    /// With --mix cover: from antialiased edges at 0 to broad ones at 1
    #[arg(long, value_name = "0..1", allow_hyphen_values = true, value_parser = parse_number)]
    pub softness: Option<f64>,
    /// Keep this one of the sources as it is, and align the others to it
    #[arg(long, value_name = "SOURCE")]
    #[serde(skip)]
    pub keep: Option<PathBuf>,
    /// Arrange the sources as this image is, whose own pixels do not appear
    #[arg(long, value_name = "IMAGE", conflicts_with = "keep")]
    #[serde(skip)]
    pub layout: Option<PathBuf>,
    /// Lay pebbles, leaves and the like as whole pieces
    #[arg(long, value_parser = choice::<Pieces>())]
    pub pieces: Option<Pieces>,
    /// Degrees clockwise for each source; auto turns grains to one direction [default: auto]
    #[arg(long, value_name = "auto,90", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_optional)]
    pub rotate: Vec<Option<f64>>,
    /// Let pieces be mirrored, or also turned by quarters, so that less repeats
    #[arg(long, value_parser = choice::<Vary>())]
    pub vary: Option<Vary>,
    /// The borders that are to meet: x is left and right, and keeps the sources' top and bottom
    #[arg(long, value_parser = choice::<Wrap>())]
    pub wrap: Option<Wrap>,
    /// Sharp aligned layers, or the paper's averaged patches
    #[arg(long, value_parser = choice::<Method>())]
    pub method: Option<Method>,
    #[command(flatten)]
    #[serde(flatten)]
    pub rendering: Rendering,
    #[command(flatten)]
    #[serde(flatten)]
    pub planning: Planning,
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
#[command(next_help_heading = "How a cover lies: one for all, or one for each source with - for the default")]
pub struct Lying {
    /// Starting values for the next three: dust, snow, moss, plaster or puddle
    #[arg(long, value_name = "-,snow", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_lie)]
    pub lie: Vec<Option<Lie>>,
    /// From 1, the deepest first, through 0, regardless of the ground, to -1, the tops first [default: 1]
    #[arg(long, value_name = "H", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_optional)]
    pub hollows: Vec<Option<f64>>,
    /// As a share of the output's shorter side; 0 means no patches [default: 0]
    #[arg(long, value_name = "P", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_optional)]
    pub patch_size: Vec<Option<f64>>,
    /// In units of the height map, from 0 to 1 [default: 0]
    #[arg(long, value_name = "T", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_optional)]
    pub thickness: Vec<Option<f64>>,
}

#[derive(Args, Serialize)]
#[command(next_help_heading = "Looks, one for each source or one for all")]
pub struct Adjusting {
    /// A colour that multiplies the source's, or - for none
    #[arg(long, value_name = "ffd0a0,-", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_tint)]
    pub tint: Vec<Option<String>>,
    /// A factor on its colour, from 0 to 4
    #[arg(long, value_name = "1,0.8", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_number)]
    pub brightness: Vec<f64>,
    /// Added to its roughness, from -1 to 1
    #[arg(long, value_name = "0,-0.3", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_number)]
    pub roughness: Vec<f64>,
    /// Added to its height, from -1 to 1
    #[arg(long, value_name = "0,0.1", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_number)]
    pub elevation: Vec<f64>,
    /// A factor on the strength of its height and normals, from 0 to 4
    #[arg(long, value_name = "1,0.5", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_number)]
    pub relief: Vec<f64>,
}

#[derive(Args, Default, Serialize)]
#[command(next_help_heading = "Sources")]
pub struct Reading {
    /// Each source is a folder of maps, a .zip, a library of those, or a photograph
    #[arg(long)]
    #[serde(skip)]
    pub materials: bool,
    /// Whether the result is to be a material even if the sources are images.
    #[arg(skip)]
    #[serde(skip)]
    pub wants_maps: bool,
    /// Resize the sources so that their shorter side is N
    #[arg(long, value_name = "N", value_parser = parse_source_side)]
    pub source_size: Option<u32>,
    /// A size factor for each source, or one for all
    #[arg(long, value_name = "1,0.5", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_factor)]
    pub scale: Vec<f64>,
    /// One mask per source, or - for none: what is white never appears
    #[arg(long, value_name = "MASK,...", value_delimiter = ',', allow_hyphen_values = true)]
    #[serde(skip)]
    pub avoid: Vec<PathBuf>,
    /// Take out slow changes of light, such as a vignette
    #[arg(long)]
    pub even: bool,
    /// Work in grey
    #[arg(long, alias = "gray")]
    pub grey: bool,
}

#[derive(Args, Serialize)]
pub struct Rendering {
    /// As 512, 640x360 or 2K [default: the kept or the smallest source's, or the layout's; 256 for a grid's cells, 512 for images in the studio]
    #[arg(long, value_parser = parse_size)]
    pub size: Option<(u32, u32)>,
    #[command(flatten)]
    #[serde(flatten)]
    pub working: Working,
}

#[derive(Args, Serialize)]
pub struct Working {
    /// Trade time for quality
    #[arg(long, value_parser = choice::<Quality>())]
    pub quality: Option<Quality>,
    /// auto takes a hardware GPU if it is quicker than the CPU; gpu takes any adapter
    #[arg(long, value_parser = choice::<Backend>())]
    pub backend: Option<Backend>,
}

#[derive(Args, Serialize)]
pub struct Planning {
    /// The paper's Algorithm 2 or Algorithm 1
    #[arg(long, value_parser = choice::<Algorithm>())]
    pub algorithm: Option<Algorithm>,
    /// Improve each plan by up to this many sweeps
    #[arg(long, value_name = "SWEEPS")]
    pub refine: Option<usize>,
}
