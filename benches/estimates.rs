//! Heights that are estimated from the colour, against the true ones. `MOTEX_MATERIALS` names a library.

#[path = "../tests/common/mod.rs"]
mod common;

use common::quality::{brightness, correlation};
use common::{cpu, repository, to_image};
use motex::{Map, Material, Synthesizer, Texture};

const SIDE: u32 = 512;

/// Less its blur at a sixteenth of the side.
fn relief(texture: &Texture) -> Vec<f32> {
    let image = to_image(texture);
    let blurred = image::imageops::blur(&image, SIDE as f32 / 16.0);
    brightness(&image).iter().zip(brightness(&blurred)).map(|(own, around)| own - around).collect()
}

fn main() -> motex::Result<()> {
    let library = std::env::var_os("MOTEX_MATERIALS").map_or(repository("materials"), Into::into);
    println!("| Material | Brightness | Estimate |\n|---|---|---|");
    let mut columns = [Vec::new(), Vec::new()];
    for path in Material::list(library) {
        let material = Material::open(&path)?.0.with_shorter_side(SIDE)?;
        let (Some(colour), Some(truth)) = (material.get(Map::Colour), material.get(Map::Height)) else {
            continue;
        };
        let synthesizer = Synthesizer::new([colour.clone()], cpu().estimate(true))?;
        let estimate =
            synthesizer.materials().find_map(|source| source.get(Map::Height)).expect("it is estimated");
        let truth = relief(truth);
        let scores = [colour, estimate].map(|guess| correlation(&relief(guess), &truth));
        println!(
            "| {} | {:.2} | {:.2} |",
            path.file_name().unwrap_or_default().display(),
            scores[0],
            scores[1]
        );
        columns.iter_mut().zip(scores).for_each(|(column, score)| column.push(score));
    }
    let count = columns[0].len();
    let [plain, estimated] = columns.map(|mut column| {
        column.sort_by(f64::total_cmp);
        0.5 * (column[(count - 1) / 2] + column[count / 2])
    });
    println!("| The median of {count} | {plain:.2} | {estimated:.2} |");
    Ok(())
}
