//! A grid that reports its progress, and gives up after a minute.

use std::time::Duration;

use motex::figure::{Grid, Plans};
use motex::{Cancel, Settings, Synthesizer, Texture};

fn main() -> motex::Result<()> {
    let sources =
        motex::list_images("textures")?.images.iter().map(Texture::open).collect::<Result<Vec<_>, _>>()?;
    let settings = Settings::new().on_progress(|done| eprint!("\r{:3.0} %", 100.0 * done));
    let cancel = Cancel::new();
    let synthesizer = Synthesizer::new(sources, settings)?.cancellable(cancel.clone());
    std::thread::spawn(move || {
        std::thread::sleep(Duration::from_secs(60));
        cancel.cancel();
    });
    let output = Grid::new().steps(3).plans(Plans::Shared).run(&synthesizer)?;
    output.sheet.map_or(Ok(()), |sheet| sheet.main().save("outputs/small-grid.png"))
}
