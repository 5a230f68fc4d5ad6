//! The picture in `docs/method.md`: two sources, their layers, and the two ways to mix them.

use motex::{Depth, Mix, Settings, Synthesizer, Texture, Weights};

const SIDE: usize = 256;
const GAP: usize = 8;

fn main() -> motex::Result<()> {
    let open = |path: &str| Texture::open(path)?.with_shorter_side(SIDE as u32);
    let sources = [open("patterns/cobbles.png")?, open("textures/leaves.png")?];
    let weights = Weights::equal();
    let layers = Synthesizer::new(sources.clone(), Settings::new())?.layers(&weights)?;
    let cover = Synthesizer::new(sources.clone(), Settings::new().mix(Mix::Cover))?.blend(&weights)?;
    let [first, second] = sources;
    let rows = [
        [first, layers.layer(0)?.main().clone(), layers.mix(&weights)?],
        [second, layers.layer(1)?.main().clone(), cover],
    ];

    let width = 3 * SIDE + 2 * GAP;
    let strip = |panels: &[Texture; 3]| -> Vec<f32> {
        let line = |y: usize| panels.each_ref().map(|panel| &panel.samples()[3 * SIDE * y..][..3 * SIDE]);
        (0..SIDE).flat_map(|y| line(y).join(&[1.0; 3 * GAP][..])).collect()
    };
    let samples = rows.each_ref().map(strip).join(&vec![1.0; 3 * width * GAP][..]);
    Texture::new(width as u32, (2 * SIDE + GAP) as u32, 3, samples, Depth::Eight)?.save("outputs/stages.jpg")
}
