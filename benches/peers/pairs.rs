//! Whether blends of the repository's textures keep their pattern, and whether their layers still look real.

use crate::common::{Desk, repository};
use crate::{once, python};

const PAIRS: [[&str; 2]; 5] = [
    ["patterns/running-bond.png", "materials/bricks/bricks_color.jpg"],
    ["patterns/running-bond.png", "patterns/cobbles.png"],
    ["patterns/herringbone.png", "patterns/running-bond.png"],
    ["patterns/herringbone.png", "materials/leaves/leaves_color.jpg"],
    ["materials/ice/ice_color.jpg", "materials/leaves/leaves_color.jpg"],
];

pub fn run() {
    let desk = Desk::new();
    println!("\n| Pair | Order | The sources' order | The layers' look |\n|---|---|---|---|");
    for pair in PAIRS {
        let sources = pair.map(repository);
        let [first, second] = sources.each_ref().map(|path| path.display());
        let report = desk.run(&format!("blend '{first}' '{second}' -o blend.png --layers layers"));
        desk.write("report.json", report.to_string());
        let mut judge = python("judge", &["numpy", "pillow", "safetensors", "huggingface_hub"]);
        judge.arg(repository("benches/peers/order_and_look.py")).arg(desk.path("")).args(&sources);
        let [first, second] = sources.each_ref().map(|path| path.file_stem().unwrap().to_string_lossy());
        println!("| {first} + {second} | {} |", once(&mut judge).output.trim());
    }
}
