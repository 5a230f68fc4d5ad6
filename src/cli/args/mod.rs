//! The command line.
//!
//! A flag that is serialised sets the job's setting of the same name, and has its default there.

mod groups;
mod tiling;

use std::path::PathBuf;

use clap::{ArgGroup, Args, CommandFactory, Parser, Subcommand, value_parser};
use serde::Serialize;

pub use self::groups::{Adjusting, Lying, Planning, Reading, Rendering, Synthesis};
pub use self::tiling::{Fill, Photo, Tile, Tileset};
use super::values::{choice, parse_number, parse_shard, parse_size};
use crate::figure::Plans;
use crate::job::Job;
use crate::transport::Order;
use crate::{Backend, Export, Gradient, Weights};

/// Blend textures through Wasserstein barycenters of their patches
#[derive(Parser)]
#[command(
    name = "motex",
    version,
    max_term_width = 100,
    after_help = "Examples:
  motex blend leaves.png bricks.png -o blend.png --weights 1:3
  motex grid textures -o grid.png
  motex studio textures

Exit status: 0 done, 1 failed, 2 wrong usage."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub global: Global,
}

/// The command line, with each setting's default added to its help.
pub fn command() -> clap::Command {
    let defaults = Job::defaults();
    let explained = |flag: clap::Arg| {
        let help = flag.get_help().map(ToString::to_string).unwrap_or_default();
        let default = defaults.get(flag.get_id().as_str()).filter(|_| flag.get_value_delimiter().is_none());
        match default
            .filter(|default| (default.is_string() || default.is_number()) && !help.contains("[default"))
        {
            Some(default) => {
                flag.help(format!("{help} [default: {}]", default.to_string().trim_matches('"')))
            }
            None => flag,
        }
    };
    Arguments::command().mut_args(explained).mut_subcommands(|command| command.mut_args(explained))
}

#[derive(Args)]
#[command(next_help_heading = "Everywhere")]
pub struct Global {
    /// Another seed gives another texture of the same kind
    #[arg(long, global = true, value_name = "N")]
    pub seed: Option<u64>,
    /// CPU threads [default: all]
    #[arg(long, global = true, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Print one JSON object on standard output
    #[arg(long, global = true)]
    pub json: bool,
    /// Print no progress and no notes
    #[arg(long, short, global = true)]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Make one texture from one or more sources
    #[command(after_help = "Examples:
  motex blend leaves.png bricks.png -o blend.png --weights 25%,75%
  motex blend bricks.png -o wall.png --size 2048x1024
  motex blend grass.png gravel.png -o path.png --masks path-mask.png
  motex blend paving.png snow.png -o winter.png --mix cover --weights 70%,30%
  motex blend wall.png moss.png -o mossier.png --keep wall.png --weights 3:1
  motex blend --materials Bricks075/ Moss002/ -o mossy-bricks/")]
    Blend(Blend),
    /// Make a labelled sheet of blends between the sources
    #[command(
        after_help = "Two sources give a strip, three a triangle, four a square, and more a table of all pairs.

Examples:
  motex grid textures -o grid.png
  motex grid textures -o grid.png --steps 9 --cells cells
  parallel motex grid textures -o grid.png --cells cells --shard {}/4 ::: 1 2 3 4"
    )]
    Grid(Grid),
    /// Make an animation that loops through the sources
    #[command(after_help = "Examples:
  motex morph textures -o loop.gif
  motex morph ice.png clay.png -o frames/ --frames 120 --size 1920x1080")]
    Morph(Morph),
    /// Make an image tile, changing as little of it as can be
    #[command(after_help = "Examples:
  motex tile photo.jpg -o tiling.png --even
  motex tile street.jpg -o paving.png --corners 210,80,820,80,1000,700,30,700
  motex tile hills.png -o backdrop.png --wrap x
  motex tile photos -o tiling/
  motex tile --materials Scan01/ -o tiling/")]
    Tile(Tile),
    /// Make a material that tiles from a photograph, with estimated height, normals, occlusion and roughness
    #[command(after_help = "Examples:
  motex material wall.jpg -o wall --export unreal
  motex material street.jpg -o paving --corners 210,80,820,80,1000,700,30,700
  motex material photos -o library")]
    Material(Photo),
    /// Make the corner tiles of one to four terrains, for a game's map
    #[command(after_help = "Examples:
  motex tileset grass.png dirt.png -o meadow --size 64 --variants 4
  motex tileset water.png grass.png -o shore --border 0.3 --outline 1 --shadow 2
  motex tileset --materials Grass004/ Ground037/ Rock030/ -o terrain --padding 4 --export unity")]
    Tileset(Tileset),
    /// Fill a hole in an image, and leave the rest as it is
    #[command(after_help = "Examples:
  motex fill scan.png --hole cigarette.png -o clean.png
  motex fill wall.png --hole crack.png -o patched.png --from plaster.png
  motex fill scans --hole masks -o clean/")]
    Fill(Fill),
    /// Blend by hand in the browser
    #[command(after_help = "Examples:
  motex studio textures
  motex studio Bricks075/ Moss002.zip
  motex studio wall.motex --port 8080 --no-open")]
    Studio(Studio),
    /// Draw a project again, also at other weights, looks or sizes
    #[command(after_help = "Examples:
  motex render wall.motex -o wall.png
  motex render wall.motex -o wall.png --weights 45:55 --project wall.motex
  motex render mossy-bricks.motex -o mossy-bricks/ --size 4K --export unreal")]
    Render(Render),
    /// Find the barycenter of point clouds or of images as densities
    #[command(after_help = "Examples:
  motex barycenter a.csv b.csv c.csv -o mean.csv --weights 2:1:1 --refine 10
  motex barycenter shapes -o sheet.png --steps 5 --plan shared")]
    Barycenter(Barycenter),
    /// List the GPUs and the CPU's instruction set
    Devices,
    /// Print a shell's completion script
    #[command(after_help = "Example:
  mkdir -p ~/.local/share/bash-completion/completions
  motex completions bash > ~/.local/share/bash-completion/completions/motex")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page
    #[command(after_help = "Example:
  mkdir -p ~/.local/share/man/man1
  motex man > ~/.local/share/man/man1/motex.1")]
    Man,
}

#[derive(Args)]
#[command(group = ArgGroup::new("maps").args(["materials", "export"]).multiple(true))]
pub struct Blend {
    /// The image to write; with --materials or --export, a folder
    #[arg(long, short, value_name = "OUT")]
    pub output: PathBuf,
    /// Pack and name the maps for an engine; plain images get estimated ones
    #[arg(long, value_parser = choice::<Export>())]
    pub export: Option<Export>,
    /// One per source, as 1,3 or 25%,75% or 1:3 [default: equal]
    #[arg(long, allow_hyphen_values = true, group = "weighting")]
    pub weights: Option<Weights>,
    /// One grey image per source, one for two sources, where white is the second, or an RGBA splat map
    #[arg(long, value_name = "A,B", value_delimiter = ',', group = "weighting")]
    pub masks: Vec<PathBuf>,
    /// Pass from source to source across the image
    #[arg(long, group = "weighting", value_parser = choice::<Gradient>())]
    pub gradient: Option<Gradient>,
    /// Also write each source's layer here, as 0.png, 1.png, …
    #[arg(long, value_name = "DIR")]
    pub layers: Option<PathBuf>,
    /// Also write each source's share of every pixel here, as 0.png, 1.png, …
    #[arg(long, value_name = "DIR")]
    pub coverage: Option<PathBuf>,
    /// Also write the shares of up to four sources here, as red, green, blue and alpha
    #[arg(long, value_name = "FILE")]
    pub splat: Option<PathBuf>,
    /// Also write a picture of the material under a lamp here
    #[arg(long, value_name = "FILE", requires = "maps")]
    pub lit: Option<PathBuf>,
    /// Also save the job with its sources and its layout, for motex render and the studio
    #[arg(long, value_name = "FILE.motex")]
    pub project: Option<PathBuf>,
    #[command(flatten)]
    pub synthesis: Synthesis,
}

#[derive(Args)]
pub struct Grid {
    /// The sheet to write; with --materials, a folder
    #[arg(long, short, value_name = "OUT")]
    pub output: PathBuf,
    /// Cells along a side [default: 5]
    #[arg(long, value_name = "N")]
    pub steps: Option<usize>,
    /// A plan for each cell, or one for all, which is much faster
    #[arg(long, default_value = "each", value_parser = choice::<Plans>())]
    pub plan: Plans,
    /// Also write each cell here, as r0c0.png, …, and resume from those found
    #[arg(long, value_name = "DIR")]
    pub cells: Option<PathBuf>,
    /// Make only part K of N of the cells, and no sheet
    #[arg(long, value_name = "K/N", value_parser = parse_shard, requires = "cells")]
    pub shard: Option<(usize, usize)>,
    #[command(flatten)]
    pub synthesis: Synthesis,
}

#[derive(Args)]
pub struct Morph {
    /// A .gif, an animated .png, or a folder for numbered frames
    #[arg(long, short, value_name = "OUT")]
    pub output: PathBuf,
    /// Frames in the whole loop, shown at 25 a second
    #[arg(long, value_name = "N", default_value_t = 48)]
    pub frames: usize,
    #[command(flatten)]
    pub synthesis: Synthesis,
}

#[derive(Args)]
pub struct Studio {
    /// Images, folders of them, materials, or a .motex project [default project: untitled.motex]
    #[arg(value_name = "SOURCE|PROJECT")]
    pub sources: Vec<PathBuf>,
    /// The port on 127.0.0.1 [default: any free one]
    #[arg(long, value_name = "N")]
    pub port: Option<u16>,
    /// Do not open the browser
    #[arg(long)]
    pub no_open: bool,
    #[command(flatten)]
    pub rendering: Rendering,
}

#[derive(Args, Serialize)]
pub struct Render {
    /// A .motex file of the studio or of blend --project. What no flag changes stays as it is there
    #[serde(skip)]
    pub project: PathBuf,
    /// The image to write; for a material, a folder or a .zip
    #[arg(long, short, value_name = "OUT")]
    #[serde(skip)]
    pub output: PathBuf,
    /// One per source, as 1,3 or 25%,75% or 1:3
    #[arg(long, allow_hyphen_values = true)]
    #[serde(skip)]
    pub weights: Option<Weights>,
    /// The same picture in so many pixels, as 512, 640x360 or 4K
    #[arg(long, value_parser = parse_size)]
    #[serde(skip)]
    pub size: Option<(u32, u32)>,
    /// Pack and name the maps for an engine
    #[arg(long, value_parser = choice::<Export>())]
    #[serde(skip)]
    pub export: Option<Export>,
    /// Also save the project with these changes
    #[arg(long = "project", value_name = "FILE.motex")]
    #[serde(skip)]
    pub changed_project: Option<PathBuf>,
    /// Under cover: from antialiased edges at 0 to broad ones at 1 [default: the project's]
    #[arg(long, value_name = "0..1", allow_hyphen_values = true, value_parser = parse_number)]
    pub softness: Option<f64>,
    /// auto takes a hardware GPU, else the CPU; gpu takes any adapter
    #[arg(long, value_parser = choice::<Backend>())]
    pub backend: Option<Backend>,
    #[command(flatten)]
    #[serde(flatten)]
    pub adjusting: Adjusting,
    #[command(flatten)]
    #[serde(flatten)]
    pub lying: Lying,
}

#[derive(Args)]
pub struct Barycenter {
    /// CSV or .npy point clouds, images, or folders of them
    #[arg(value_name = "MEASURE", required = true)]
    pub measures: Vec<PathBuf>,
    /// A .csv, a .npy, or a .png plot
    #[arg(long, short, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// One per measure, as 1,3 or 25%,75% or 1:3 [default: equal]
    #[arg(long, allow_hyphen_values = true)]
    pub weights: Option<Weights>,
    /// The order in which the measures are taken
    #[arg(long, default_value = "weight", value_parser = choice::<Order>())]
    pub order: Order,
    /// Also write the plan's index tuples, as .csv or .npy
    #[arg(long, value_name = "FILE")]
    pub save_plan: Option<PathBuf>,
    /// Draw a sheet of barycenters, with this many along a side
    #[arg(long, value_name = "N", requires = "output", conflicts_with = "weights")]
    pub steps: Option<usize>,
    /// For a sheet: a plan for each cell, or one for all
    #[arg(long, default_value = "each", requires = "steps", value_parser = choice::<Plans>())]
    pub plan: Plans,
    #[command(flatten)]
    pub planning: Planning,
}
