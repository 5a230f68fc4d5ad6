//! Makes a photograph tile. Then fills a hole in another, and makes more of that without this part and at half the scale.

mod common;

use motex::{Depth, Material, Settings, Synthesizer, Texture, Weights};

/// Two copies across and two down.
fn repeated(texture: &Texture) -> motex::Result<Texture> {
    let rows = texture.samples().chunks(3 * texture.width() as usize);
    let samples: Vec<f32> = rows.flat_map(|row| row.repeat(2)).collect();
    Texture::new(2 * texture.width(), 2 * texture.height(), 3, samples.repeat(2), Depth::Eight)
}

fn main() -> motex::Result<()> {
    let wall = Texture::open("textures/bricks.png")?;
    let tiling = Synthesizer::new([wall.clone()], Settings::new().even(true).size(256, 256))?.tile()?;
    let row = vec![repeated(&wall)?, repeated(tiling.main())?];
    common::save_sheet(&["The source, four times", "After motex tile"], &[row], "outputs/tiling.jpg")?;

    let photograph = Material::from(Texture::open("textures/leaves.png")?);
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
