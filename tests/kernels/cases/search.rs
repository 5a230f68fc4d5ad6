//! The kernels of the search.

use std::array::from_fn;
use std::sync::Arc;

use fastrand::Rng;
use motex::internals::measures::AtomPoints;
use motex::internals::*;

use super::{Case, Inspect, SOURCE, field, numbers, random, shorts};

pub const ATOMS: usize = 333;

/// The integer kernels must agree exactly.
pub fn all<K: Inspect>() -> Vec<Case<K>> {
    let case = |name, run, tolerance| Case { name, run, tolerance };
    vec![
        case("halve", halve::<K> as fn(&K, Size) -> Vec<f64>, 1e-5),
        case("expand", expand, 1e-4),
        case("combine", combine, 1e-5),
        case("project", project, 1e-4),
        case("calibrate", calibrate, 1e-2),
        case("assign", assign, 0.0),
        case("balance", balance, 1e-3),
        case("paint", paint, 1e-5),
        case("upsample", upsample, 0.0),
        case("suggest", suggest, 0.0),
        case("quantise", quantise, 0.0),
        case("build_target", build_target, 0.0),
        case("patch_match", patch_match, 0.0),
        case("add_vote", add_vote, 1e-5),
    ]
}

/// Whole numbers up to `most` either way, with which floats calculate exactly.
pub fn whole_pixels(size: Size, seed: u64, most: i16) -> Arc<Raster<Pixel>> {
    random(size, seed, |rng| from_fn(|_| rng.i16(-most..=most).into()))
}

fn pixels<K: Kernels>(kernels: &K, size: Size, seed: u64) -> K::Image<Pixel> {
    kernels.upload(&random(size, seed, |rng| from_fn(|_| rng.f32() - 0.5)))
}

/// The basis picks each pixel's first channel.
pub fn atom_points() -> AtomPoints {
    let points = random(Size::new(ATOMS, 1), 8, |rng| from_fn(|_| rng.i16(-120..=120))).data.clone();
    AtomPoints {
        basis: from_fn(|value| from_fn(|axis| f32::from(value == 4 * axis))),
        points,
        deviations: [70.0; 16],
    }
}

fn output<K: Kernels, T: Texel>(kernels: &K, size: Size, run: impl FnOnce(&mut K::Image<T>)) -> Vec<T> {
    let mut out = kernels.image(size);
    run(&mut out);
    kernels.download(vec![out]).unwrap()[0].data.clone()
}

fn image_output<K: Kernels>(kernels: &K, size: Size, run: impl FnOnce(&mut K::Image<Pixel>)) -> Vec<f64> {
    numbers(output(kernels, size, run).into_flattened())
}

fn halve<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    image_output(kernels, size.at_level(1), |out| kernels.halve(&pixels(kernels, size, 1), out))
}

fn expand<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    image_output(kernels, size, |out| kernels.expand(&pixels(kernels, size.at_level(1), 1), out))
}

fn combine<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let images: Vec<_> = (0..9).map(|seed| pixels(kernels, size, seed)).collect();
    let terms: Vec<_> =
        images.iter().zip(1..).map(|(image, index)| Weighted { image, weight: 1.0 / index as f32 }).collect();
    [1, 4, 9]
        .into_iter()
        .flat_map(|count| image_output(kernels, size, |out| kernels.combine(&terms[..count], out)))
        .collect()
}

fn project<K: Inspect>(kernels: &K, size: Size) -> Vec<f64> {
    let mut rng = Rng::with_seed(2);
    let atoms =
        kernels.atoms(&AtomPoints { basis: from_fn(|_| from_fn(|_| rng.f32() - 0.5)), ..atom_points() });
    let grids = [
        PatchGrid { first_row: 3, rows: 17, ..PatchGrid::covering(size, 1) },
        PatchGrid { jitter: 5, ..PatchGrid::covering(size, 3) },
    ];
    let projected = |grid: PatchGrid| {
        let mut points = kernels.points(grid.size().area());
        kernels.project(&pixels(kernels, size, 1), grid, &atoms, &mut points);
        kernels.read_points(&points)
    };
    numbers(grids.into_iter().flat_map(projected))
}

/// Assigns the patches of whole-numbered pixels in two batches, and balances the duals once.
pub fn matched<K: Inspect>(kernels: &K, size: Size, most: i16, is_calibrated: bool) -> (Vec<u32>, Vec<f32>) {
    let (mut atoms, mut duals) = (kernels.atoms(&atom_points()), kernels.duals(&[1.0 / ATOMS as f32; ATOMS]));
    let (image, whole) = (kernels.upload(&whole_pixels(size, 1, most)), PatchGrid::covering(size, 1));
    let mut points = kernels.points(size.area());
    let choices = output(kernels, size, |out| {
        for grid in
            [PatchGrid { rows: 10, ..whole }, PatchGrid { first_row: 10, rows: whole.rows - 10, ..whole }]
        {
            kernels.project(&image, grid, &atoms, &mut points);
            if is_calibrated {
                kernels.calibrate(&points, &mut atoms);
            }
            kernels.assign(&points, &atoms, Search::Exact, &mut duals, out);
        }
    });
    kernels.balance(&mut duals, Balance::even(0.3));
    (choices, kernels.read_duals(&duals))
}

/// Seen through what follows it. Rounding may move a point, so this compares the duals' spread.
fn calibrate<K: Inspect>(kernels: &K, size: Size) -> Vec<f64> {
    [3, 3000].map(|most| crate::common::quality::rms(matched(kernels, size, most, true).1.into_iter())).into()
}

fn assign<K: Inspect>(kernels: &K, size: Size) -> Vec<f64> {
    numbers(matched(kernels, size, 120, false).0)
}

fn balance<K: Inspect>(kernels: &K, size: Size) -> Vec<f64> {
    numbers(matched(kernels, size, 120, false).1.iter().map(|dual| dual / 1000.0))
}

fn paint<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let painted = |stride: usize| {
        let choices = kernels.upload(&random(size.in_cells(stride), 3, |rng| rng.u32(..ATOMS as u32)));
        image_output(kernels, size, |out| {
            kernels.paint(&choices, stride, &pixels(kernels, Size::new(16, ATOMS), 4), out)
        })
    };
    [painted(1), painted(2)].concat()
}

fn upsample<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    numbers(output(kernels, size, |out| {
        kernels.upsample(&field(kernels, size.at_level(1)), Corners { counts: [70, 41], wraps: [1, 0] }, out)
    }))
}

fn suggest<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let places =
        kernels.upload(&random(Size::new(ATOMS, 1), 1, |rng| pack(rng.usize(..40), rng.usize(..25))));
    let suggested = |turn: u32| {
        let (stride, corners) = (1 + turn as usize / 4, Corners { counts: [38, 22], wraps: [1, 0] });
        let choices = kernels.upload(&random(size.in_cells(stride), 2, |rng| rng.u32(..ATOMS as u32)));
        output::<_, u32>(kernels, size.in_cells(2), |out| {
            kernels.suggest(&Assignment { atoms: &choices, stride }, &places, corners, turn, out)
        })
    };
    numbers((0..8).flat_map(suggested).collect::<Vec<_>>())
}

fn build_target<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let [guide, source] =
        [size, SOURCE].map(|size| kernels.upload(&random(size, 1, |rng| rng.u32(..).to_le_bytes())));
    let target = |strength_size: Option<Size>| {
        let strength =
            strength_size.map(|size| kernels.upload(&random(size, 3, |rng| f32::from(rng.u8(..=8)) / 8.0)));
        let guide = strength.as_ref().map(|strength| Guide { bytes: &guide, strength });
        output(kernels, size, |out| {
            kernels.build_target(&field(kernels, size.in_cells(2)), &source, guide, out)
        })
        .into_flattened()
    };
    numbers([None, Some(Size::ONE), Some(size)].map(target).concat())
}

fn quantise<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let [layer, guide] = [1, 2].map(|seed| kernels.upload(&whole_pixels(size, seed, 100)));
    let target = |strength_size: Size| {
        let strength = kernels.upload(&random(strength_size, 3, |rng| f32::from(rng.u8(1..8)) / 8.0));
        output(kernels, size, |out| kernels.quantise(&layer, &guide, &strength, 2.0, out)).into_flattened()
    };
    numbers([target(Size::ONE), target(size)].concat())
}

/// Passes under each kind of constraint, each with the duals that the one before left.
fn patch_match<K: Inspect>(kernels: &K, size: Size) -> Vec<f64> {
    let [target, source] = [size, SOURCE]
        .map(|size| kernels.upload(&random(size, size.area() as u64, |rng| rng.u32(..).to_le_bytes())));
    let mut duals = UsageDuals {
        regions: kernels.duals(&[1.0 / 60.0; 60]),
        shifts: kernels.duals(&[0.002; SHIFT_PERIOD * SHIFT_PERIOD]),
    };
    let (blocks, counts) =
        (size.in_cells(2), Size::new(SOURCE.width - WINDOW + 1, SOURCE.height - WINDOW + 1));
    let anywhere = |rng: &mut Rng| pack(rng.usize(..counts.width), rng.usize(..counts.height));
    let mut nearest_valid = random(counts, 5, anywhere).as_ref().clone();
    (0..counts.area())
        .filter(|at| at % 7 > 0)
        .for_each(|at| nearest_valid.data[at] = pack(at % counts.width, at / counts.width));
    let suggestions = kernels.upload(&random(blocks, 6, anywhere));
    let constrained = ConstraintImages {
        pins: kernels.upload(&random(blocks, 3, |rng| {
            if rng.u8(..9) == 0 { anywhere(rng) } else { UNPINNED + rng.u32(..3) }
        })),
        courses: kernels.upload(&random(Size::new(220, 2), 4, |rng| {
            pack(OFFSET_BIAS as usize + rng.usize(..14) - 2, rng.usize(8..14))
        })),
        nearest_valid: kernels.upload(&Arc::new(nearest_valid)),
    };
    let courses = |axis| PeriodConstraint {
        kind: PeriodConstraint::COURSES,
        axis,
        depth: axis,
        length: 38 + 6 * axis as i32,
        ..PeriodConstraint::default()
    };
    let periods = [
        PeriodConstraint::default(),
        PeriodConstraint::default(),
        lattice(),
        lattice(),
        courses(0),
        courses(1),
        courses(1),
        PeriodConstraint::default(),
        lattice(),
    ];
    // Pieces of 7×7 blocks, within which all proposals agree.
    let pieces = kernels.upload(&Arc::new(Raster::from_fn(blocks, |x, y| {
        pack(2 * (x % 7) + x / 7 % 5, 2 * (y % 7) + y / 7 % 3)
    })));
    let pass = |(index, constraint): (u32, PeriodConstraint)| {
        let is_in_pieces = index >= 7;
        let round = PatchMatchRound {
            constraint,
            corners: Corners {
                counts: [counts.width as i32, counts.height as i32],
                wraps: [index % 2, index / 3 % 2],
            },
            jump: if is_in_pieces { 2 } else { [2, 16][index as usize % 2] },
            skips_agreed: u32::from(is_in_pieces),
            inset: index % 2,
            coherence: index as i32 % 3,
            break_cost: 50_000 * (index as i32 / 4),
            settled_cost: if index == 3 { 1_500_000 } else { -1 },
            regions: Regions { shift: 2, columns: 10 },
            ..plain_round(SOURCE, index)
        };
        let constraints = if index == 0 { &no_constraints(kernels) } else { &constrained };
        let scattered = field(kernels, blocks);
        let found = output(kernels, blocks, |out| {
            kernels.patch_match(
                &PatchMatchImages {
                    target: &target,
                    source: &source,
                    field: if is_in_pieces { &pieces } else { &scattered },
                    suggestions: if is_in_pieces { &pieces } else { &suggestions },
                    constraints,
                },
                round,
                &mut duals,
                out,
            )
        });
        kernels.balance(&mut duals.regions, Balance::even(0.01));
        kernels.balance(&mut duals.shifts, Balance { rate: 0.01, floor: 0.0, least_cost: 2e6 });
        found
    };
    numbers((0..).zip(periods).flat_map(pass))
}

/// The shifts (9.5, 0) and (−3, 8).
pub fn lattice() -> PeriodConstraint {
    let fixed = |rows: [[f64; 2]; 2], bits: u32| {
        rows.map(|row| row.map(|value| (value * f64::from(1 << bits)).round() as i32))
    };
    PeriodConstraint {
        shifts: fixed([[9.5, 0.0], [-3.0, 8.0]], SHIFT_BITS),
        inverse: fixed([[1.0 / 9.5, 3.0 / 76.0], [0.0, 1.0 / 8.0]], INVERSE_BITS),
        kind: PeriodConstraint::LATTICE,
        ..PeriodConstraint::default()
    }
}

fn add_vote<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    image_output(kernels, size, |out| {
        *out = pixels(kernels, size, 2);
        let factors = [1e-4, 2e-4, -1e-4, 0.0];
        kernels.add_vote(&field(kernels, size.in_cells(2)), &shorts(kernels, SOURCE, 1), factors, out);
    })
}
