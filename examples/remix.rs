//! Layers are made once, and mixed at any weights in milliseconds.

use motex::{Gradient, Settings, Synthesizer, Texture, Weights};

fn main() -> motex::Result<()> {
    let sources = [Texture::open("textures/ice.png")?, Texture::open("textures/bricks.png")?];
    let layers = Synthesizer::new(sources, Settings::new())?.layers(&Weights::equal())?;
    layers.mix(&"70%,30%".parse()?)?.save("outputs/icy.png")?;
    layers.mix(&Weights::gradient(Gradient::Vertical))?.save("outputs/thawing.png")
}
