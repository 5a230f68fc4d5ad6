//! The CPU kernels at each instruction set; arc pricing; the studio's preview.

#[path = "../tests/common/mod.rs"]
mod common;

use std::array::from_fn;
use std::sync::Arc;
use std::time::Instant;

use common::studio::Studio;
use common::{Desk, cpu, sample, to_image, write_material};
use fastrand::Rng;
use motex::internals::measures::AtomPoints;
use motex::internals::*;
use motex::transport::{Auction, Measure, Solver};
use motex::{Mix, Synthesizer, Weights};
use serde_json::json;

const SIZE: Size = Size::new(256, 256);
const ATOMS: usize = 2048;

/// Sorted seconds of each run.
fn times(runs: usize, mut work: impl FnMut()) -> Vec<f64> {
    let mut once = || {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    };
    let mut times: Vec<f64> = (0..runs).map(|_| once()).collect();
    times.sort_by(f64::total_cmp);
    times
}

fn best(work: impl FnMut()) -> f64 {
    times(25, work)[0]
}

fn time_kernels(cpu: Cpu) {
    let (mut rng, texture) = (Rng::with_seed(1), sample("leaves"));
    let image = Arc::new(Raster::from_fn(SIZE, |x, y| {
        from_fn(|c| texture.samples()[3 * (y * SIZE.width + x) + c % 3] - 0.4)
    }));
    // The deviations along a texture's principal axes fall about like this.
    let deviations: [f32; 16] = from_fn(|axis| 150.0 / (1 + axis) as f32);
    let points = (0..ATOMS)
        .map(|_| deviations.map(|deviation| ((rng.f32() - 0.5) * 3.46 * deviation) as i16))
        .collect();
    let mut atoms =
        cpu.atoms(&AtomPoints { basis: from_fn(|_| from_fn(|_| rng.f32() - 0.5)), points, deviations });
    let (mut points, mut duals, mut choices) =
        (cpu.points(SIZE.area()), cpu.duals(&[1.0; ATOMS]), cpu.image(SIZE));
    let project = best(|| cpu.project(&image, PatchGrid::covering(SIZE, 1), &atoms, &mut points));
    cpu.calibrate(&points, &mut atoms);
    let assign = best(|| cpu.assign(&points, &atoms, Search::Exact, &mut duals, &mut choices));
    let (table, mut out) = (cpu.image(Size::new(16, ATOMS)), cpu.image(SIZE));
    let paint = best(|| cpu.paint(&choices, 1, &table, &mut out));

    let (mut bytes, blocks) = (cpu.image(SIZE), SIZE.in_cells(2));
    cpu.quantise(&image, &image, &cpu.image(Size::ONE), 150.0, &mut bytes);
    // The transposed image has no exact matches, as a guide has none.
    let target = Arc::new(Raster::from_fn(SIZE, |x, y| bytes.at(y, x)));
    let (mut field, mut duals) =
        (cpu.image(blocks), UsageDuals { regions: cpu.duals(&[1.0; 1024]), shifts: cpu.duals(&[1.0; 1024]) });
    let patch_match = best(|| {
        let round = PatchMatchRound {
            inset: 1,
            regions: Regions { shift: 3, columns: 32 },
            ..plain_round(SIZE, rng.u32(..))
        };
        cpu.patch_match(
            &PatchMatchImages {
                target: &target,
                source: &bytes,
                field: &field.clone(),
                suggestions: &field.clone(),
                constraints: &no_constraints(&cpu),
            },
            round,
            &mut duals,
            &mut field,
        );
    });
    let (mut voted, strength) = (cpu.image(SIZE), cpu.image(Size::ONE));
    let build_target = best(|| {
        cpu.build_target(&field, &bytes, Some(Guide { bytes: &target, strength: &strength }), &mut voted)
    });
    let samples = cpu.narrow(&image, [1e4; 4]);
    let vote = best(|| cpu.add_vote(&field, &samples, [1e-4; 4], &mut out));

    let milliseconds = [project, assign, paint, build_target, patch_match, vote]
        .map(|seconds| format!("{:.2}", 1e3 * seconds))
        .join(" | ");
    println!("| {} | {milliseconds} |", cpu.instruction_set());
}

/// Against optimal duals, between two samples of one law and between two different laws.
fn time_pricing_methods() {
    println!("\n| Points | Dimension | Clouds | Scan, ms | k-d tree, ms | Chosen |\n|{}", "---|".repeat(6));
    for (count, dimension) in [(2048, 2), (16_384, 2), (16_384, 3)] {
        for (clouds, power) in [("alike", 1), ("unlike", 2)] {
            let mut rng = Rng::with_seed(2);
            let mut cloud = |power| {
                Measure::uniform(dimension, (0..count * dimension).map(|_| rng.f64().powi(power)).collect())
                    .unwrap()
            };
            let (from, to) = (cloud(1), cloud(power));
            let coupling = Auction::new().tolerance(1e-2).solve(&from, &to).unwrap();
            let runs = (0..5).map(|_| time_pricing(&from, &to, coupling.duals().unwrap().1));
            let (scan, tree, is_tree) = runs.reduce(|a, b| (a.0.min(b.0), a.1.min(b.1), a.2)).unwrap();
            let chosen = if is_tree { "tree" } else { "scan" };
            println!(
                "| {count} | {dimension} | {clouds} | {:.1} | {:.1} | {chosen} |",
                1e3 * scan,
                1e3 * tree
            );
        }
    }
}

/// A change and then the lit picture, as whole requests over loopback. Each material has six maps.
fn time_previews() {
    let desk = Desk::new();
    for name in ["bricks", "leaves"] {
        let colour = Synthesizer::new([sample(name)], cpu().size(1024, 1024))
            .unwrap()
            .blend(&Weights::equal())
            .unwrap();
        write_material(&desk.path(&format!("{name}/{name}")), &to_image(&colour));
    }
    let studio = Studio::start(&desk, "bricks leaves");
    println!(
        "\n| Two 1K materials in the studio, median ms | Slider | Stroke | Slider, painted |\n|---|---|---|---|"
    );
    for mix in ["average", "cover"] {
        studio.edit(json!("clearPaint"));
        studio.edit(json!({ "mix": mix }));
        let median = |step: &str, edit: &mut dyn FnMut() -> serde_json::Value| {
            let show = || {
                assert_eq!(studio.post("api/edit", &json!({ "edit": edit(), "step": step })).0, 200);
                studio.bytes("api/view?view=lit&detail=rough");
            };
            1e3 * times(41, show)[20]
        };
        let (mut slide, mut points) = (|| json!({ "weights": { "0": 100.0 * fastrand::f64() } }), Vec::new());
        let mut stroke = || {
            points.push([0.1 + 0.02 * points.len() as f64, 0.5 + 0.3 * (0.2 * points.len() as f64).sin()]);
            json!({ "stroke": { "source": 1, "radius": 0.1, "softness": 0.7, "points": points } })
        };
        println!(
            "| {mix} | {:.0} | {:.0} | {:.0} |",
            median("a", &mut slide),
            median("b", &mut stroke),
            median("c", &mut slide)
        );
        if mix == "cover" {
            let mut lie = || json!({ "change": { "source": 1, "look": { "lie": "snow", "patch_size": fastrand::f64() } } });
            println!("| the size of snow's patches | | | {:.0} |", median("d", &mut lie));
        }
    }
}

fn time_remixing() {
    println!("\n| Mixing two layers of 512×512 again | Median, ms |\n|---|---|");
    for mix in [Mix::Average, Mix::Cover] {
        let synthesizer =
            Synthesizer::new(["bricks", "leaves"].map(sample), cpu().size(512, 512).mix(mix)).unwrap();
        let layers = synthesizer.layers(&Weights::equal()).unwrap();
        let seconds = times(41, || drop(layers.mix(&Weights::new([fastrand::f64(), 0.5]).unwrap())));
        println!("| {mix:?} | {:.1} |", 1e3 * seconds[20]);
    }
}

fn main() {
    println!(
        "Milliseconds for 256×256 pixels and {ATOMS} atoms, on {} threads, at best\n",
        rayon::current_num_threads()
    );
    println!("| Set | project | assign | paint | build_target | patch_match | vote |\n|{}", "---|".repeat(7));
    cpus().into_iter().for_each(time_kernels);
    time_pricing_methods();
    time_remixing();
    time_previews();
}
