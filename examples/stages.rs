//! The picture in `docs/method.md`: two sources, their layers, and the two ways to mix them.

mod common;

use motex::{Mix, Settings, Synthesizer, Texture, Weights};

fn main() -> motex::Result<()> {
    let open = |path: &str| Texture::open(path)?.with_shorter_side(256);
    let sources = [open("patterns/cobbles.png")?, open("textures/leaves.png")?];
    let weights = Weights::equal();
    let layers = Synthesizer::new(sources.clone(), Settings::new())?.layers(&weights)?;
    let cover = Synthesizer::new(sources.clone(), Settings::new().mix(Mix::Cover))?.blend(&weights)?;
    let [first, second] = sources;
    let rows = [
        vec![first, layers.layer(0)?.main().clone(), layers.mix(&weights)?],
        vec![second, layers.layer(1)?.main().clone(), cover],
    ];
    common::save_sheet(&["Sources", "Layers", "Average, and cover"], &rows, "outputs/stages.jpg")
}
