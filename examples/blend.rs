//! One texture that is a quarter leaves and three quarters bricks.

use motex::{Settings, Synthesizer, Texture, Weights};

fn main() -> motex::Result<()> {
    let sources = [Texture::open("textures/leaves.png")?, Texture::open("textures/bricks.png")?];
    let synthesizer = Synthesizer::new(sources, Settings::new().size(512, 512))?;
    synthesizer.blend(&Weights::new([1.0, 3.0])?)?.save("outputs/blend.png")
}
