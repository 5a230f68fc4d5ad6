//! The slight change of scale with which a source's periods fit an output that tiles.

use super::{Courses, Lattice, Periods, Stones, Structure, Vector};
use crate::features::mask::Mask;
use crate::features::plane::{self, Plane};
use crate::features::pyramid::{Edge, Edges};
use crate::features::{Raster, Size};
use crate::texture::{MAX_SIDE, MIN_SIDE, Material, Texture};

/// Beyond this factor either way, the output is too small for the pattern. More distorts the stones, and less
/// gives up on small outputs.
const MOST_STRETCH: f32 = 1.5;
/// A pattern that drifts by fewer pixels than this across the output fits as it is. More shows a step at the
/// border, and less resamples sources for nothing.
const UNSEEN_DRIFT: f32 = 0.6;

/// The parameter of Keys's cubic (1981). Catmull-Rom's −0.5 would dull the finest grain, and −1 rings.
const SHARPNESS: f32 = -0.8;

/// How a source's periods fit one size of output.
pub struct Fit {
    /// From the source's pixels to the output's, unless they are the same.
    pub map: Option<Lattice>,
    /// As they run in the output.
    pub periods: Periods,
}

impl Fit {
    /// None if the source has no periods, or they cannot fit.
    pub fn new(structure: &Structure, source: Size, output: Size) -> Option<Self> {
        let sides = [output.width as f32, output.height as f32];
        match structure.periods.as_ref()? {
            Periods::Lattice(lattice) => {
                let whole = Lattice::diagonal(sides);
                let spans = Lattice([0, 1].map(|axis| lattice.spanning(axis, sides[axis])));
                let map = spans.inverse().mapped(&whole);
                let drifts =
                    spans.0.as_flattened().iter().zip(whole.0.as_flattened()).map(|(a, b)| (a - b).abs());
                Self::if_slight(map, Periods::Lattice(lattice.mapped(&map)), drifts.fold(0.0, f32::max))
            }
            Periods::Courses(courses) => {
                let axis = courses.axis;
                let spans = courses.spans(source.side(axis), structure.edges[axis]);
                let heights = stacked(&spans.iter().map(|span| span.height).collect::<Vec<_>>(), sides[axis]);
                let stretch = sides[axis] / heights.iter().sum::<f32>();
                let tops = heights
                    .iter()
                    .scan(0.0, |top, height| Some(std::mem::replace(top, *top + height * stretch)));
                let mut map = Lattice::diagonal([1.0; 2]);
                map.0[axis][axis] = stretch;
                let drift = sides[axis] / heights.len() as f32 * (stretch - 1.0).abs();
                Self::if_slight(map, Periods::Courses(Courses { lines: tops.collect(), ..*courses }), drift)
            }
        }
    }

    fn if_slight(map: Lattice, periods: Periods, drift: f32) -> Option<Self> {
        let is_slight = |axis: usize| {
            (1.0 / MOST_STRETCH..=MOST_STRETCH).contains(&map.0[axis][axis])
                && map.0[axis][1 - axis].abs() < 0.2
        };
        (is_slight(0) && is_slight(1))
            .then_some(Self { map: (drift >= UNSEEN_DRIFT).then_some(map), periods })
    }
}

/// The heights of consecutive courses, starting anywhere, that come nearest to filling `length`.
fn stacked(heights: &[f32], length: f32) -> Vec<f32> {
    let from = |first: usize| {
        let mut total = 0.0;
        let mut run: Vec<f32> = Vec::new();
        for &height in heights.iter().cycle().skip(first) {
            if !run.is_empty() && total + 0.5 * height > length {
                break;
            }
            total += height;
            run.push(height);
        }
        run
    };
    let miss = |run: &Vec<f32>| (run.iter().sum::<f32>() - length).abs();
    (0..heights.len()).map(from).min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or_default()
}

/// A source, what is to be avoided in it, and its structure.
pub struct Moved {
    pub material: Material,
    pub avoid: Option<Mask>,
    pub structure: Structure,
}

/// A source under a linear map.
pub fn apply(map: &Lattice, material: &Material, avoid: Option<&Mask>, structure: &Structure) -> Moved {
    let (source, mut edges) = (Size::from(material.main().sides()), structure.edges);
    let is_straight = map.0[0][1].abs() + map.0[1][0].abs() < 1e-6;
    let mut map = *map;
    let [width, height] = [0, 1].map(|axis| {
        let (side, stretch) = (source.side(axis) as f32, map.0[axis][axis]);
        let length = match structure.lattice() {
            // A lattice must keep its exact size, so in place of wrapping the source goes on for a while.
            Some(lattice)
                if edges[axis] == Edge::Wrap && !(is_straight && (stretch - 1.0).abs() * side < 0.01) =>
            {
                edges[axis] = Edge::Clamp;
                (side + lattice.0[0][axis].abs() + lattice.0[1][axis].abs()) * stretch
            }
            Some(_) => side * stretch,
            None => {
                map.0[axis][axis] = (side * stretch).round() / side;
                side * stretch
            }
        };
        length.round().clamp(MIN_SIDE as f32, MAX_SIDE as f32) as usize
    });
    let (size, back) = (Size::new(width, height), map.inverse());
    let place = |at: Vector| back.point(at);
    let periods = structure.periods.as_ref().map(|periods| match periods {
        Periods::Lattice(lattice) => Periods::Lattice(lattice.mapped(&map)),
        Periods::Courses(courses) => Periods::Courses(courses.scaled(map.0[courses.axis][courses.axis])),
    });
    let stones =
        structure.stones.as_ref().map(|stones| moved_stones(stones, [source, size], structure.edges, &place));
    let moved_mask = |mask: &Mask| {
        // As wide as the interpolation reaches.
        let near = plane::dilated(mask, 2, structure.edges);
        Mask::from_fn(size, |x, y| nearest(&near, place([x as f32 + 0.5, y as f32 + 0.5]), structure.edges))
    };
    Moved {
        material: material.map(|_, texture| warped(texture, size, structure.edges, &place)),
        avoid: avoid.map(moved_mask),
        structure: Structure { edges, stones, joints_map: structure.joints_map, periods },
    }
}

/// The stones of a source of one size, in an image of another whose points come from `place`.
pub fn moved_stones(
    stones: &Stones,
    [source, size]: [Size; 2],
    edges: Edges,
    place: &(dyn Fn(Vector) -> Vector + Sync),
) -> Stones {
    let shrink = stones.labels.size.over(source);
    let [width, height] = [0, 1].map(|axis| (size.side(axis) as f32 * shrink[axis]).ceil() as usize);
    let (new, [across, down]) = (Size::new(width, height), size.over(Size::new(width, height)));
    let origin = |x: usize, y: usize| {
        let at = place([(x as f32 + 0.5) * across, (y as f32 + 0.5) * down]);
        [at[0] * shrink[0], at[1] * shrink[1]]
    };
    Stones {
        labels: Raster::from_fn(new, |x, y| nearest(&stones.labels, origin(x, y), edges)),
        distances: Plane::from_fn(new, |x, y| plane::sample(&stones.distances, origin(x, y), edges)),
        ..*stones
    }
}

fn nearest<T: Copy>(image: &Raster<T>, at: Vector, edges: Edges) -> T {
    let [x, y] = [0, 1].map(|axis| edges[axis].resolve(at[axis].floor() as isize, image.size.side(axis)));
    image.at(x, y)
}

/// Cubic interpolation at the points that `place` gives.
fn warped(texture: &Texture, size: Size, edges: Edges, place: &(dyn Fn(Vector) -> Vector + Sync)) -> Texture {
    let (texture, source) = (texture.without_hidden_colour(), Size::from(texture.sides()));
    Texture::from_pixels(size.sides(), texture.format(), |index| {
        let at = place([(index % size.width) as f32 + 0.5, (index / size.width) as f32 + 0.5]);
        let [across, down] = [0, 1].map(|axis| {
            let first = (at[axis] - 0.5).floor();
            let t = at[axis] - 0.5 - first;
            let near = |d: f32| ((SHARPNESS + 2.0) * d - (SHARPNESS + 3.0)) * d * d + 1.0;
            let far = |d: f32| SHARPNESS * (d - 1.0) * (d - 2.0).powi(2);
            let weights = [far(1.0 + t), near(t), near(1.0 - t), far(2.0 - t)];
            [0, 1, 2, 3].map(|tap| {
                (edges[axis].resolve(first as isize + tap as isize - 1, source.side(axis)), weights[tap])
            })
        });
        let (mut sum, mut least, mut most) = ([0.0; 4], [f32::MAX; 4], [f32::MIN; 4]);
        for (y, vertical) in down {
            for (x, horizontal) in across {
                let pixel = texture.pixel(y * source.width + x);
                for c in 0..4 {
                    sum[c] += vertical * horizontal * pixel[c];
                    least[c] = if pixel[c] < least[c] { pixel[c] } else { least[c] };
                    most[c] = if pixel[c] > most[c] { pixel[c] } else { most[c] };
                }
            }
        }
        // No overshoot, which would ring around a highlight.
        std::array::from_fn(|c| sum[c].clamp(least[c], most[c]))
    })
}
