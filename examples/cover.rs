//! The manual's picture of cobbles that turn to leaves: averaged above, and covered below.

mod common;

use motex::{Gradient, Material, Mix, Settings, Synthesizer, Texture, Weights};

fn main() -> motex::Result<()> {
    let cobbles = Material::from(Texture::open("patterns/cobbles.png")?).scaled(0.7)?;
    let sources = [cobbles, Texture::open("textures/leaves.png")?.into()];
    let blend = |mix| {
        let synthesizer = Synthesizer::new(sources.clone(), Settings::new().size(1024, 256).mix(mix))?;
        synthesizer.blend(&Weights::gradient(Gradient::Horizontal))
    };
    common::save_sheet(&[], &[vec![blend(Mix::Average)?], vec![blend(Mix::Cover)?]], "outputs/cover.jpg")
}
