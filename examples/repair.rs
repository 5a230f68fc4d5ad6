//! Makes a photograph tile, fills a hole in it, and makes more of it without that part and at half the scale.

use motex::{Depth, Material, Settings, Synthesizer, Texture, Weights};

fn main() -> motex::Result<()> {
    let photograph = Material::from(Texture::open("textures/leaves.png")?);
    Synthesizer::new([photograph.clone()], Settings::new().even(true))?
        .tile()?
        .main()
        .save("outputs/tiled.png")?;

    // A mask may have any resolution. This one marks the middle.
    let middle = (0..81).map(|at| f32::from(at % 9 / 3 == 1 && at / 27 == 1));
    let mask = Texture::new(9, 9, 1, middle.collect(), Depth::Eight)?;
    Synthesizer::new([photograph.clone()], Settings::new())?
        .fill(Some(&mask))?
        .main()
        .save("outputs/filled.png")?;

    let more = Synthesizer::new([photograph.scaled(0.5)?], Settings::new().avoid(0, mask).size(512, 512))?;
    more.blend(&Weights::equal())?.save("outputs/avoided.png")
}
