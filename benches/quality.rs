//! Quality at default settings on the sample textures, as means over three seeds.

#[path = "../tests/common/mod.rs"]
mod common;

use common::quality::{Quality, copied};
use common::shapes::{Joints, lattice, whole};
use common::{NAMES, PATTERNS, pattern, sample, to_image};
use motex::internals::with_shuffled_plans;
use motex::{Backend, Method, Settings, Synthesizer, Texture, Weights};

const SEEDS: u64 = 3;

/// `cases` are weights for the four samples.
fn row(name: &str, settings: &Settings, method: Method, cases: &[[f64; 4]]) {
    probed_row(name, settings, method, cases, Synthesizer::clone);
}

fn probed_row(
    name: &str,
    settings: &Settings,
    method: Method,
    cases: &[[f64; 4]],
    probe: fn(&Synthesizer) -> Synthesizer,
) {
    let (sources, mut sums) = (NAMES.map(|name| to_image(&sample(name))), [0.0; 6]);
    for seed in 0..SEEDS {
        let synthesizer =
            probe(&Synthesizer::new(NAMES.map(sample), settings.clone().method(method).seed(seed)).unwrap());
        for case in cases {
            let weights = Weights::new(*case).unwrap();
            let layers = (method == Method::Layers).then(|| synthesizer.layers(&weights).unwrap());
            let output = layers
                .as_ref()
                .map_or_else(|| synthesizer.blend(&weights), |layers| layers.mix(&weights))
                .unwrap();
            let (own, shares): (Vec<_>, Vec<_>) =
                sources.iter().cloned().zip(*case).filter(|(_, weight)| *weight > 0.0).unzip();
            let Quality { distance, detail, colour, seam, copied } =
                Quality::of(&to_image(&output), &own, &shares);
            let alignment = layers.filter(|_| own.len() > 1).map_or(f64::NAN, |layers| layers.alignment());
            sums.iter_mut()
                .zip([distance, detail, colour, seam, copied, alignment])
                .for_each(|(sum, value)| *sum += value);
        }
    }
    let [distance, rest @ ..] = sums.map(|sum| sum / (SEEDS as usize * cases.len()) as f64);
    println!(
        "| {name} | {distance:.3} | {} |",
        rest.map(|mean| if mean.is_nan() { String::new() } else { format!("{mean:.2}") }).join(" | ")
    );
}

/// The layer of each pattern, blended with the `others`.
fn shapes_row(name: &str, settings: &Settings, others: &[Texture]) {
    let (mut wholes, mut lattices, mut copies) = (Vec::new(), Vec::new(), Vec::new());
    for (source, seed) in
        PATTERNS.map(pattern).iter().flat_map(|source| (0..SEEDS).map(move |seed| (source, seed)))
    {
        let sources = std::iter::once(source).chain(others).cloned();
        let layers =
            Synthesizer::new(sources, settings.clone().seed(seed)).unwrap().layers(&Weights::equal());
        let (output, source) = (to_image(layers.unwrap().layer(0).unwrap().main()), to_image(source));
        let joints = Joints::of(&output, &source);
        wholes.push(whole(&joints));
        match lattice(&joints) {
            Some(kept) => lattices.push(kept),
            None => copies.push(copied(&output, &source)),
        }
    }
    let means =
        [wholes, lattices, copies].map(|all| format!("{:.2}", all.iter().sum::<f64>() / all.len() as f64));
    println!("| {name} | {} |", means.join(" | "));
}

fn main() {
    let settings = Settings::new().backend(Backend::Cpu);
    let only = |chosen: &[usize]| {
        std::array::from_fn(|index| f64::from(chosen.contains(&index)) / chosen.len() as f64)
    };
    let pairs: Vec<_> =
        (0..4).flat_map(|second| (0..second).map(move |first| only(&[first, second]))).collect();
    let bilinear = |cell: u32| [f64::from(cell / 5) / 4.0, f64::from(cell % 5) / 4.0];
    let cells =
        (0..25).map(bilinear).map(|[y, x]| [(1.0 - y) * (1.0 - x), (1.0 - y) * x, y * (1.0 - x), y * x]);
    let cells: Vec<_> = cells.filter(|weights| !weights.contains(&1.0)).collect();

    println!("| Sources | Distance | Detail | Colour | Seam | Copied | Alignment |\n|{}", "---|".repeat(7));
    NAMES
        .iter()
        .enumerate()
        .for_each(|(index, name)| row(name, &settings, Method::Layers, &[only(&[index])]));
    row("The six pairs", &settings, Method::Layers, &pairs);
    row(
        "The six pairs, `--quality draft`",
        &settings.clone().quality(motex::Quality::Draft),
        Method::Layers,
        &pairs,
    );
    row(
        "The six pairs, `--quality best`",
        &settings.clone().quality(motex::Quality::Best),
        Method::Layers,
        &pairs,
    );
    probed_row("The six pairs, with shuffled plans", &settings, Method::Layers, &pairs, with_shuffled_plans);
    row("The figure's 21 cells", &settings, Method::Layers, &cells);
    row("leaves, `--method patches`", &settings, Method::Patches, &[only(&[3])]);
    row("leaves + bricks, `--method patches`", &settings, Method::Patches, &[only(&[0, 3])]);

    println!("\n| `patterns/` | Whole | Lattice | Copied, cobbles |\n|{}", "---|".repeat(4));
    shapes_row("Alone", &settings, &[]);
    shapes_row("Alone, at 1024×640", &settings.clone().size(1024, 640), &[]);
    shapes_row("With leaves", &settings.clone().size(768, 768), &[sample("leaves")]);
}
