use fastrand::Rng;
use motex::measure_file;
use motex::transport::Measure;
use serde_json::Value;

use crate::common::{Desk, repository, sample};
use crate::{Usage, fastest, once, python};

/// Grey 4×4 patches at distinct random places.
fn patches(name: &str, count: usize) -> Measure {
    let grey = sample(name).to_grey();
    let corners = Rng::with_seed(name.len() as u64 + u64::from(name.as_bytes()[0]))
        .choose_multiple(0..253 * 253, count);
    let patch = |corner: usize| {
        std::array::from_fn::<_, 16, _>(|k| {
            f64::from(grey.samples()[(corner / 253 + k / 4) * 256 + corner % 253 + k % 4])
        })
    };
    Measure::uniform(16, corners.into_iter().flat_map(patch).collect()).unwrap()
}

/// Two nested outlines on a 60×60 grid, of about the size of the paper's.
fn ellipses(rng: &mut Rng) -> Measure {
    let mut cells = std::collections::BTreeSet::new();
    for (least, centre) in [(17.0, 28.0), (6.0, 27.0)] {
        let ([a, b], [x, y]) =
            ([0; 2].map(|_| least * (1.0 + 0.5 * rng.f64())), [0; 2].map(|_| centre + 4.0 * rng.f64()));
        cells.extend(
            (0..1000)
                .map(|step| f64::from(step) * 0.0063)
                .map(|angle| [x + a * angle.cos(), y + b * angle.sin()].map(|at| at as u8)),
        );
    }
    Measure::uniform(2, cells.into_iter().flatten().map(|at| f64::from(at) / 60.0).collect()).unwrap()
}

fn figure(usage: &Usage, pointer: &str) -> f64 {
    serde_json::from_str::<Value>(&usage.output).unwrap().pointer(pointer).unwrap().as_f64().unwrap()
}

pub fn run() {
    let desk = Desk::new();
    let save = |folder: &str, measures: Vec<Measure>| {
        for (index, measure) in measures.iter().enumerate() {
            measure_file::write(measure, desk.path(&format!("{folder}/{index}.npy"))).unwrap();
        }
    };
    let mut rng = Rng::with_seed(1);
    let published = |folder| {
        measure_file::list(folder)
            .unwrap()
            .iter()
            .map(|path| measure_file::read(path).unwrap().measure)
            .collect()
    };
    save(
        "ellipses",
        std::env::var("MOTEX_ELLIPSES")
            .map_or_else(|_| (0..10).map(|_| ellipses(&mut rng)).collect(), published),
    );
    save("some", ["leaves", "bricks"].map(|name| patches(name, 4000)).into());
    save("all", ["leaves", "bricks"].map(|name| patches(name, 253 * 253)).into());

    println!("\n| Problem | motex | POT | Faster | Φ differs by |\n|---|---|---|---|---|");
    let motex = |folder: &str| desk.command(&format!("barycenter {folder} --json --quiet"));
    for (name, folder) in [("Two clouds of 4,000 patches", "some"), ("Greedy on ten ellipses", "ellipses")] {
        let mut pot = python("pot", &["POT==0.9.7.post1"]);
        pot.arg(repository("benches/peers/greedy_with_pot.py")).arg(desk.path(folder));
        let [own, other] = fastest([motex(folder), pot]);
        let [own_seconds, other_seconds] = [&own, &other].map(|usage| figure(usage, "/seconds/plan"));
        let (ratio, difference) =
            (other_seconds / own_seconds, (figure(&own, "/phi") / figure(&other, "/phi") - 1.0).abs());
        println!(
            "| {name} | {own_seconds:.3} s, {:.0} MB | {other_seconds:.2} s, {:.0} MB | {ratio:.0}× | {difference:.0e} |",
            own.megabytes, other.megabytes
        );
    }
    let all = once(&mut motex("all"));
    let gap = 1.0 - figure(&all, "/lower_bound") / figure(&all, "/phi");
    println!(
        "\nAll 64,009 patches of two textures: {:.0} s, {:.0} MB, certified gap {gap:.0e}.",
        all.seconds, all.megabytes
    );
}
