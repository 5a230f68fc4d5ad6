//! The README's comparison: a cross-fade, the patches method and the layers method, side by side.

use motex::{Depth, Method, Settings, Synthesizer, Texture, Weights};

const GAP: usize = 8;

fn main() -> motex::Result<()> {
    let sources = [Texture::open("textures/leaves.png")?, Texture::open("textures/bricks.png")?];
    let blend =
        |method| Synthesizer::new(sources.clone(), Settings::new().method(method))?.blend(&Weights::equal());
    let faded: Vec<f32> =
        sources[0].samples().iter().zip(sources[1].samples()).map(|(a, b)| (a + b) / 2.0).collect();
    let (patches, layers) = (blend(Method::Patches)?, blend(Method::Layers)?);

    let (width, height) = (layers.width() as usize, layers.height());
    let row = |y: usize| {
        [&faded, patches.samples(), layers.samples()]
            .map(|panel| &panel[3 * width * y..][..3 * width])
            .join(&[1.0; 3 * GAP][..])
    };
    let samples = (0..height as usize).flat_map(row).collect();
    Texture::new((3 * width + 2 * GAP) as u32, height, 3, samples, Depth::Eight)?
        .save("outputs/comparison.jpg")
}
