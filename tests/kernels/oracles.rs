//! The CPU kernels against plain restatements of what they are for.

use std::sync::Arc;

use motex::internals::measures::AtomPoints;
use motex::internals::*;
use motex::transport::{Automatic, Measure, Solver};

use crate::cases::search::{ATOMS, atom_points, lattice, matched, whole_pixels};
use crate::cases::{SOURCE, random};

pub const ALL: [(&str, fn()); 4] = [
    ("patch_match_keeps_to_pins_and_to_the_lattice", patch_match_keeps_to_pins_and_to_the_lattice),
    ("assign_finds_the_nearest_atom", assign_finds_the_nearest_atom),
    ("patch_match_and_vote_recover_a_crop", patch_match_and_vote_recover_a_crop),
    ("the_transport_cost_falls_turn_by_turn", the_transport_cost_falls_turn_by_turn),
];

/// The first channel of each patch, wrapping around.
fn patches(image: &Raster<Pixel>) -> Vec<[f64; 16]> {
    let Size { width, height } = image.size;
    let patch = |at: usize| {
        std::array::from_fn(|k| {
            image.at((at % width + k % 4) % width, (at / width + k / 4) % height)[0].into()
        })
    };
    (0..width * height).map(patch).collect()
}

fn assign_finds_the_nearest_atom() {
    let (size, atoms) = (Size::new(37, 21), atom_points().points);
    for (patch, choice) in
        patches(&whole_pixels(size, 1, 120)).iter().zip(matched(&Cpu::new(), size, 120, false).0)
    {
        let distance =
            |atom: usize| patch.iter().zip(atoms[atom]).map(|(x, y)| (x - f64::from(y)).powi(2)).sum::<f64>();
        // Scores are halved, so a difference of one may round away.
        assert!((0..ATOMS).all(|atom| distance(choice as usize) <= distance(atom) + 1.0));
    }
}

fn patch_match_and_vote_recover_a_crop() {
    let (cpu, size) = (Cpu::new(), Size::new(30, 20));
    let bytes = random(SOURCE, 1, |rng| rng.u32(..).to_le_bytes());
    let target = Arc::new(Raster::from_fn(size, |x, y| bytes.at(x + 7, y + 4)));
    let (mut field, mut duals) = (
        cpu.image::<u32>(size.in_cells(2)),
        UsageDuals { regions: cpu.duals(&[1.0]), shifts: cpu.duals(&[1.0; 1024]) },
    );
    for seed in 0..12 {
        cpu.patch_match(
            &PatchMatchImages {
                target: &target,
                source: &bytes,
                field: &field.clone(),
                suggestions: &field.clone(),
                constraints: &no_constraints(&cpu),
            },
            plain_round(SOURCE, seed),
            &mut duals,
            &mut field,
        );
    }
    let mut voted = cpu.image(size);
    cpu.add_vote(
        &field,
        &Arc::new(Raster::from_fn(SOURCE, |x, y| bytes.at(x, y).map(i16::from))),
        [1.0; 4],
        &mut voted,
    );
    for (x, y) in (4..16).flat_map(|y| (4..26).map(move |x| (x, y))) {
        assert_eq!(voted.at(x, y).map(|value| value.round() as u8), target.at(x, y));
    }
}

fn patch_match_keeps_to_pins_and_to_the_lattice() {
    let (cpu, blocks) = (Cpu::new(), Size::new(20, 12));
    let [target, source] =
        [Size::new(40, 24), SOURCE].map(|size| random(size, 1, |rng| rng.u32(..).to_le_bytes()));
    let pins = Arc::new(Raster::from_fn(blocks, |x, y| if x == y { pack(x, 1) } else { UNPINNED }));
    let (mut field, mut duals) = (
        cpu.image::<u32>(blocks),
        UsageDuals { regions: cpu.duals(&[1.0]), shifts: cpu.duals(&[1.0; 1024]) },
    );
    let round = PatchMatchRound { constraint: lattice(), ..plain_round(SOURCE, 1) };
    cpu.patch_match(
        &PatchMatchImages {
            target: &target,
            source: &source,
            field: &field.clone(),
            suggestions: &field.clone(),
            constraints: &ConstraintImages { pins, ..no_constraints(&cpu) },
        },
        round,
        &mut duals,
        &mut field,
    );
    for (x, y) in (0..blocks.area()).map(|at| (at % blocks.width, at / blocks.width)) {
        let (left, top) = unpack(field.at(x, y));
        let [across, down] =
            [(left, x), (top, y)].map(|(corner, block)| (corner + MARGIN) as f64 - 2.0 * block as f64);
        let rest = across + 3.0 * down / 8.0;
        let is_on_lattice = down % 8.0 == 0.0 && (rest - 9.5 * (rest / 9.5).round()).abs() <= 0.5;
        assert!(if x == y { (left, top) == (x, 1) } else { is_on_lattice }, "{x}, {y}");
    }
}

/// The cost is the exact Wasserstein distance between the image's patches and the atoms.
fn the_transport_cost_falls_turn_by_turn() {
    let (cpu, size) = (Cpu::new(), Size::new(32, 32));
    let texture = crate::common::sample("leaves").with_shorter_side(size.width as u32).unwrap().to_grey();
    let mean = texture.samples().iter().sum::<f32>() / size.area() as f32;
    let source = Raster::from_fn(size, |x, y| [texture.samples()[y * size.width + x] - mean, 0.0, 0.0, 0.0]);
    let measure_of = |image: &Raster<Pixel>| Measure::uniform(16, patches(image).into_flattened()).unwrap();
    let goal = measure_of(&source);
    let table = Arc::new(Raster::from_fn(Size::new(16, goal.count()), |k, atom| {
        [goal.point(atom)[k] as f32, 0.0, 0.0, 0.0]
    }));

    let mut atoms = cpu.atoms(&AtomPoints::new(atom_points().basis, &goal));
    let (mut duals, mut points) =
        (cpu.duals(&vec![1.0 / goal.count() as f32; goal.count()]), cpu.points(size.area()));
    let (mut image, mut choices) =
        (random(size, 1, |rng| source.data[rng.usize(..size.area())]), cpu.image(size));
    let mut costs = Vec::new();
    for turn in 0..=16 {
        if [0, 2, 16].contains(&turn) {
            costs.push(Automatic::new().solve(&measure_of(&image), &goal).unwrap().cost());
        }
        cpu.project(&image, PatchGrid::covering(size, 1), &atoms, &mut points);
        cpu.calibrate(&points, &mut atoms);
        for _ in 0..2 {
            cpu.assign(&points, &atoms, Search::Exact, &mut duals, &mut choices);
            cpu.balance(&mut duals, Balance::even(0.3));
        }
        cpu.paint(&choices, 1, &table, &mut image);
    }
    assert!(costs[1] < 0.8 * costs[0] && costs[2] < costs[1], "{costs:?}");
}
