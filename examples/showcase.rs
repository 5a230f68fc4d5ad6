//! The README's first picture: four blends of the sample materials under a lamp, each beside its sources.

mod common;

use motex::{Depth, Lie, Material, Mix, Settings, Synthesizer, Texture};

const SIDE: u32 = 512;
const GAP: u32 = 6;

/// The two sources at the left, one above the other, and their blend.
fn panel(names: [&str; 2], weights: &str, settings: Settings) -> motex::Result<Texture> {
    let open = |name: &str| Material::open(format!("materials/{name}")).map(|(material, _)| material);
    let sources = [open(names[0])?, open(names[1])?];
    let blend = Synthesizer::new(sources.clone(), settings)?.blend_material(&weights.parse()?)?.lit();
    let small = (SIDE - GAP) / 2;
    let [first, second] = sources.map(|source| source.lit().with_shorter_side(small));
    let parts = [(first?, [0, 0]), (second?, [0, small + GAP]), (blend, [small + GAP, 0])];

    let width = small + GAP + SIDE;
    let mut samples = vec![1.0; (3 * width * SIDE) as usize];
    for (part, [left, top]) in parts {
        for (y, row) in (top..).zip(part.samples().chunks(3 * part.width() as usize)) {
            samples[(3 * (y * width + left)) as usize..][..row.len()].copy_from_slice(row);
        }
    }
    Texture::new(width, SIDE, 3, samples, Depth::Eight)
}

fn main() -> motex::Result<()> {
    let cover = || Settings::new().mix(Mix::Cover);
    let rows = [
        vec![
            panel(["paving", "blocks"], "1:1", Settings::new())?,
            panel(["pebbles", "gravel"], "1:1", Settings::new())?,
        ],
        vec![
            panel(["paving", "leaves"], "2:1", cover())?,
            panel(["pebbles", "snow"], "1:1", cover().lie(1, Lie::Snow))?,
        ],
    ];
    common::save_sheet(&[], &rows, "outputs/showcase.jpg")
}
