//! This very wall with leaves on it, and leaves arranged as a picture is.

use motex::{Settings, Synthesizer, Texture, Weights};

fn main() -> motex::Result<()> {
    let (wall, leaves) = (Texture::open("textures/bricks.png")?, Texture::open("textures/leaves.png")?);
    let kept = Synthesizer::new([wall, leaves.clone()], Settings::new().keep(0))?;
    kept.blend(&"3:1".parse()?)?.save("outputs/kept.png")?;

    let arranged = Synthesizer::new([leaves], Settings::new().layout(Texture::open("textures/ice.png")?))?;
    arranged.blend(&Weights::equal())?.save("outputs/arranged.png")
}
