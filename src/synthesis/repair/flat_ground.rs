//! Filling a hole among separate shapes on a flat ground, where patches would cut the shapes or fuse them.
//!
//! Each shape that the hole cuts is completed from the whole one that fits its remains best. Others are then laid in the
//! hole by dart throwing, as densely as they lie around it.

use std::array::from_fn;

use rayon::prelude::*;

use crate::features::mask::{self, Mask};
use crate::features::pyramid::Edge;
use crate::features::shapes::Shapes;
use crate::features::{Pixel, Raster, Size, plane};
use crate::texture::{Material, Texture};

/// So many whole shapes are tried for each cut one, at so many of their pixels. More take longer, and fewer fit worse.
const DONORS: usize = 48;
const COMPARED_PIXELS: usize = 256;
/// The pixels of ground between a new shape and any other.
const GAP: usize = 3;
const DARTS_PER_SHAPE: usize = 200;

type Place = [isize; 2];

/// A whole shape, moved.
struct Moved<'a> {
    pixels: &'a [Place],
    shift: Place,
    /// The shape whose colour it takes.
    like: &'a [Place],
}

/// None unless the material is such shapes, of which some lie outside the hole.
pub fn filled(material: &Material, hole: &Mask, seed: u64) -> Option<Material> {
    let size = hole.size;
    let ground = material.map(|_, texture| {
        let outside =
            || (0..size.area()).filter(|&at| hole.data[at] == 0).step_by(size.area().div_ceil(1021));
        let value: Pixel = from_fn(|c| plane::quantile(outside().map(|at| texture.pixel(at)[c]), 0.5));
        Texture::from_pixels(size.sides(), texture.format(), |at| {
            if hole.data[at] == 1 { value } else { texture.pixel(at) }
        })
    });
    let labels = Shapes::of(&ground, [Edge::Clamp; 2])?.labels;
    let mut shapes = vec![Vec::new(); usize::from(*labels.data.iter().max()?) + 1];
    for (at, &label) in labels.data.iter().enumerate().filter(|(_, label)| **label > 0) {
        shapes[usize::from(label)].push([(at % size.width) as isize, (at / size.width) as isize]);
    }
    let rim = plane::dilated(hole, 1, [Edge::Clamp; 2]);
    let (mut cut, whole): (Vec<&[Place]>, Vec<&[Place]>) =
        (shapes.iter().map(Vec::as_slice).filter(|shape| !shape.is_empty()))
            .partition(|shape| shape.iter().any(|&place| get(&rim, place) == Some(1)));
    if whole.len() < 3 {
        return None;
    }

    let (mut taken, mut copies) = (labels.map(|label| u8::from(label > 0)), Vec::new());
    let (known, mut completed) = (taken.clone(), Mask::zeroed(size));
    cut.sort_by_key(|shape| std::cmp::Reverse(shape.len()));
    for remains in cut {
        // A scratch leaves two parts of one shape.
        if 2 * remains.iter().filter(|&&place| get(&completed, place) == Some(1)).count() < remains.len() {
            let copy = completion(remains, &whole, &known, hole, &taken);
            [&mut taken, &mut completed].into_iter().for_each(|mask| copy.mark(mask));
            copies.push(copy);
        }
    }
    let density = mask::count(&known) as f32 / (size.area() - mask::count(hole)) as f32;
    copies.extend(scattered(&whole, hole, taken, density, seed));
    Some(ground.map(|_, texture| drawn(texture, &copies, hole)))
}

fn get<T: Copy>(raster: &Raster<T>, [x, y]: Place) -> Option<T> {
    let Size { width, height } = raster.size;
    ((x as usize) < width && (y as usize) < height).then(|| raster.at(x as usize, y as usize))
}

impl Moved<'_> {
    fn places(&self) -> impl Iterator<Item = Place> {
        self.pixels.iter().map(|&[x, y]| [x + self.shift[0], y + self.shift[1]])
    }

    fn mark(&self, mask: &mut Mask) {
        for [x, y] in self.places() {
            if get(mask, [x, y]).is_some() {
                mask.data[y as usize * mask.size.width + x as usize] = 1;
            }
        }
    }
}

/// `known` has the shapes outside the hole, and `taken` also those that are completed.
fn completion<'a>(
    remains: &'a [Place],
    whole: &[&'a [Place]],
    known: &Mask,
    hole: &Mask,
    taken: &Mask,
) -> Moved<'a> {
    let beside = |[x, y]: Place| [[x - 1, y], [x + 1, y], [x, y - 1], [x, y + 1]];
    let is_ground = |place: Place| get(known, place) == Some(0) && get(hole, place) == Some(0);
    let on_outline = |place: &&Place| beside(**place).into_iter().any(is_ground);
    let outline: Vec<Place> = remains.iter().filter(on_outline).copied().collect();
    let anchor = outline.get(outline.len() / 2).copied().unwrap_or(remains[0]);

    let sum = |pixels: &[Place], is_wrong: &dyn Fn(Place) -> bool| {
        let step = pixels.len().div_ceil(COMPARED_PIXELS);
        step * pixels.iter().step_by(step).filter(|&&place| is_wrong(place)).count()
    };
    let best_of = |&pixels: &&'a [Place]| {
        let cost = |[dx, dy]: Place| {
            let is_in_the_way = |place: Place| {
                is_ground(place) || get(hole, place) == Some(1) && get(taken, place) == Some(1)
            };
            let is_left_out =
                |[x, y]: Place| pixels.binary_search_by_key(&[y - dy, x - dx], |&[x, y]| [y, x]).is_err();
            sum(pixels, &|[x, y]| is_in_the_way([x + dx, y + dy])) + sum(remains, &is_left_out)
        };
        let shifts = pixels.iter().filter(on_outline).map(|&[x, y]| [anchor[0] - x, anchor[1] - y]);
        shifts.map(|shift| (cost(shift), shift, pixels)).min()
    };
    let donors = whole.par_iter().step_by(whole.len().div_ceil(DONORS));
    let (_, shift, pixels) = donors.filter_map(best_of).min().unwrap_or((0, [0; 2], remains));
    Moved { pixels, shift, like: remains }
}

/// As many as give the hole this share of shapes, as far as they find room.
fn scattered<'a>(
    whole: &[&'a [Place]],
    hole: &Mask,
    mut taken: Mask,
    density: f32,
    seed: u64,
) -> Vec<Moved<'a>> {
    let covered = mask::count(&taken.zip(hole, |taken, inside| taken & inside));
    let mut lacking = density * mask::count(hole) as f32 - covered as f32;
    let (inside, mut rng): (Vec<usize>, _) =
        ((0..hole.data.len()).filter(|&at| hole.data[at] == 1).collect(), fastrand::Rng::with_seed(seed));
    let (mut copies, mut misses, gap) = (Vec::new(), 0, GAP as isize);
    while misses < DARTS_PER_SHAPE {
        let (pixels, at) = (whole[rng.usize(..whole.len())], inside[rng.usize(..inside.len())]);
        let shift =
            [(at % hole.size.width) as isize - pixels[0][0], (at / hole.size.width) as isize - pixels[0][1]];
        let copy = Moved { pixels, shift, like: pixels };
        let is_free = |[x, y]: Place| {
            get(hole, [x, y]) == Some(1)
                && (0..9)
                    .all(|way| get(&taken, [x + gap * (way % 3 - 1), y + gap * (way / 3 - 1)]) != Some(1))
        };
        misses += 1;
        if lacking > 0.5 * pixels.len() as f32 && copy.places().all(is_free) {
            copy.mark(&mut taken);
            (lacking, misses) = (lacking - pixels.len() as f32, 0);
            copies.push(copy);
        }
    }
    copies
}

/// `ground` is flat in the hole.
fn drawn(ground: &Texture, copies: &[Moved<'_>], hole: &Mask) -> Texture {
    let index = |[x, y]: Place| y as usize * hole.size.width + x as usize;
    let flat = ground.pixel(hole.data.iter().position(|&inside| inside == 1).unwrap_or(0));
    let distance = |pixel: Pixel| (0..4).map(|c| (pixel[c] - flat[c]).abs()).sum::<f32>();
    // The upper half, which leaves out the antialiased rim.
    let typical = |shape: &[Place]| {
        let mut pixels: Vec<Pixel> = shape.iter().map(|&place| ground.pixel(index(place))).collect();
        pixels
            .select_nth_unstable_by(shape.len() * 3 / 4, |a, b| distance(*a).total_cmp(&distance(*b)))
            .1
            .to_owned()
    };
    let mut pixels = Raster::from_fn(hole.size, |x, y| ground.pixel(y * hole.size.width + x));
    for copy in copies {
        let (own, wanted) = (typical(copy.pixels), typical(copy.like));
        for (&from, to) in copy.pixels.iter().zip(copy.places()).filter(|&(_, to)| get(hole, to) == Some(1)) {
            let pixel = ground.pixel(index(from));
            let cover = (distance(pixel) / distance(own).max(1e-6)).min(1.0);
            pixels.data[index(to)] = from_fn(|c| {
                (pixel[c] + cover * (wanted[c] - own[c])).clamp(pixel[c].min(0.0), pixel[c].max(1.0))
            });
        }
    }
    Texture::from_pixels(ground.sides(), ground.format(), |at| pixels.data[at])
}
