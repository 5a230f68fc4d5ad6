//! The README's picture of cobbles that turn to leaves: averaged above, and covered below.

use motex::{Depth, Gradient, Material, Mix, Settings, Synthesizer, Texture, Weights};

const WIDTH: u32 = 1024;
const HEIGHT: u32 = 256;
const GAP: u32 = 8;

fn main() -> motex::Result<()> {
    let cobbles = Material::from(Texture::open("patterns/cobbles.png")?).scaled(0.7)?;
    let sources = [cobbles, Texture::open("textures/leaves.png")?.into()];
    let blend = |mix| {
        let synthesizer = Synthesizer::new(sources.clone(), Settings::new().size(WIDTH, HEIGHT).mix(mix))?;
        synthesizer.blend(&Weights::gradient(Gradient::Horizontal))
    };
    let (average, cover) = (blend(Mix::Average)?, blend(Mix::Cover)?);
    let samples = [average.samples(), &[1.0; (3 * WIDTH * GAP) as usize], cover.samples()].concat();
    Texture::new(WIDTH, 2 * HEIGHT + GAP, 3, samples, Depth::Eight)?.save("outputs/cover.jpg")
}
