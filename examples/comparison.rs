//! The manual's pictures of motex beside a cross-fade, and of the two methods.

mod common;

use motex::{Depth, Method, Settings, Synthesizer, Texture, Weights};

const SIDE: u32 = 256;

fn cross_fade([first, second]: &[Texture; 2]) -> motex::Result<Texture> {
    let samples = first.samples().iter().zip(second.samples()).map(|(a, b)| (a + b) / 2.0).collect();
    Texture::new(SIDE, SIDE, 3, samples, Depth::Eight)
}

fn blend(sources: &[Texture; 2], method: Method) -> motex::Result<Texture> {
    Synthesizer::new(sources.clone(), Settings::new().method(method))?.blend(&Weights::equal())
}

fn main() -> motex::Result<()> {
    let open = |path: &str| Texture::open(path)?.with_shorter_side(SIDE);
    let walls = [open("patterns/running-bond.png")?, open("patterns/cobbles.png")?];
    let grounds = [open("textures/leaves.png")?, open("textures/ice.png")?];
    let mut rows = Vec::new();
    for sources in [&walls, &grounds] {
        let [first, second] = sources.clone();
        rows.push(vec![first, second, cross_fade(sources)?, blend(sources, Method::Layers)?]);
    }
    common::save_sheet(&["One source", "Another", "A cross-fade", "motex"], &rows, "outputs/cross-fade.jpg")?;

    let sources = [open("textures/leaves.png")?, open("textures/bricks.png")?];
    let row =
        vec![cross_fade(&sources)?, blend(&sources, Method::Patches)?, blend(&sources, Method::Layers)?];
    common::save_sheet(
        &["A cross-fade", "--method patches", "--method layers"],
        &[row],
        "outputs/comparison.jpg",
    )
}
