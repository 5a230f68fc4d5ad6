//! The kernels on planes.

use std::array::from_fn;

use motex::internals::*;

use super::{Case, numbers, of_planes, placements, plane, random, shorts, weights};

pub fn all<K: Kernels>() -> Vec<Case<K>> {
    let case = |name, run, tolerance| Case { name, run, tolerance };
    vec![
        case("sum_planes", sum_planes::<K> as fn(&K, Size) -> Vec<f64>, 1e-6),
        case("reweigh", reweigh, 1e-5),
        case("blur_and_dilate", blur_and_dilate, 1e-5),
        case("probe", probe, 1e-6),
        case("priority", priority, 1e-4),
        case("noise", noise, 1e-3),
        case("cover", cover, 1e-3),
        case("meet", meet, 1e-5),
        case("coat_profile", coat_profile, 1e-5),
        case("coat_height", coat_height, 1e-6),
    ]
}

fn planes<K: Kernels>(kernels: &K, size: Size) -> K::Stack<f32> {
    kernels.stack((4..7).map(|seed| plane(kernels, size, seed)).collect())
}

fn sum_planes<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let planes = [1, 2, 3, 4].map(|seed| plane(kernels, size, seed));
    let terms: Vec<_> =
        planes.iter().zip([0.5, -1.0, 2.0, 0.1]).map(|(image, weight)| Weighted { image, weight }).collect();
    of_planes(kernels, [1, 4].map(|count| kernels.sum_planes(&terms[..count], 0.3)).into())
}

fn reweigh<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let how = |sums_to_one| Reweighing { trace: 0.01, sums_to_one, size };
    let shares = kernels.reweigh(&weights(kernels, Size::ONE, 1), &planes(kernels, size), how(true));
    let products = kernels.reweigh(
        &weights(kernels, size, 1),
        &kernels.stack(vec![plane(kernels, size, 2)]),
        how(false),
    );
    of_planes(kernels, [shares, products].concat())
}

fn blur_and_dilate<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let (plane, edges) = (plane(kernels, size, 1), [Edge::Wrap, Edge::Clamp]);
    let both = |reach| [kernels.blur(&plane, reach, edges), kernels.dilate(&plane, reach, edges)];
    of_planes(kernels, [1, 3, 7].map(both).concat())
}

fn probe<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let places = random(Size::new(2500, 1), 1, |rng| pack(rng.usize(..size.width), rng.usize(..size.height)));
    let planes = [2, 3].map(|seed| plane(kernels, size, seed));
    let probes =
        [Edge::Wrap, Edge::Clamp].map(|edge| kernels.probe(&planes, &places.data, edge).unwrap().concat());
    numbers(probes.concat().into_iter().flat_map(|probe| [probe.value, probe.squared_slope]))
}

fn priority<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let waves = from_fn(|wave| Wave {
        cycles: [1.0 + wave as f32, 7.0 - wave as f32],
        phases: [0.1 * wave as f32, 0.7],
    });
    let terms = Priority { waves, factors: [1e-4, 2e-5, 0.0, 0.0], wave_height: 0.04, pull: -0.6 };
    let under = |layout| kernels.priority(&shorts(kernels, size, 1), &plane(kernels, layout, 2), terms);
    of_planes(kernels, [Size::ONE, size].map(under).into())
}

fn noise<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let octaves = [3, 12, 48].map(|cells| Octave {
        grid: [cells, cells + 2],
        amplitude: 0.3 / cells as f32,
        key: cells,
    });
    of_planes(kernels, vec![kernels.noise(size, &octaves)])
}

fn cover<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let duals = random(Size::new(3, 1), 7, |rng| from_fn(|_| rng.f32()));
    let covered = |(weights_size, margin): (Size, u32)| {
        let cover = Cover { width: 0.2, antialiasing: 0.7, clearance: 0.5, margin };
        let coverage =
            kernels.cover(&planes(kernels, size), &weights(kernels, weights_size, 1), &duals.data, cover);
        [coverage.shares, vec![coverage.clearance]].concat()
    };
    of_planes(kernels, [(Size::ONE, 0), (size, 0), (size, 4)].map(covered).concat())
}

fn meet<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let relief = Relief {
        heights: &planes(kernels, size),
        shares: &weights(kernels, size, 1),
        placements: &placements(),
    };
    of_planes(kernels, vec![kernels.meet(&relief, &plane(kernels, size, 2))])
}

fn coat_profile<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let [share, rim, shoulder, shadow] = [1, 2, 3, 4].map(|seed| plane(kernels, size, seed));
    let outline = Outline { share, rim, shoulder, shadow };
    let profile = |is_level: u32| {
        let CoatProfile { share, rise, occlusion } =
            kernels.coat_profile(&outline, CoatEdge { margin: 3 * is_level, depth: 0.4, is_level });
        [share, rise, occlusion]
    };
    of_planes(kernels, [0, 1].map(profile).concat())
}

fn coat_height<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let [under, top, rise] = [1, 2, 3].map(|seed| plane(kernels, size, seed));
    of_planes(kernels, [0.05, f32::MIN].map(|least| kernels.coat_height(&under, &top, &rise, least)).into())
}
