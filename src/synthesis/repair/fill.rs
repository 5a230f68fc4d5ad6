//! Filling holes, each from its own surroundings.

use std::ops::Range;
use std::sync::Arc;

use super::complete;
use crate::features::mask::{self, Mask};
use crate::features::pyramid::Edge;
use crate::features::structure::Structure;
use crate::features::{Size, plane};
use crate::synthesis::layers::{Layers, Pattern};
use crate::synthesis::progress::Progress;
use crate::synthesis::source::{Source, leaves_enough};
use crate::synthesis::{Method, Synthesizer, Weights, preparation};
use crate::texture::{Format, Material, Texture};
use crate::{Error, Result};

/// The surroundings reach most of the hole's width, or so many pixels, or so many stones or
/// periods: fewer where they are large.
const LEAST_REACH: usize = 80;
const GRAINS_OF_REACH: [f32; 2] = [1.2, 3.0];
/// Holes are told apart on a grid of this many cells a side.
const CELLS: usize = 64;
/// From this alpha on, a pixel is not part of a hole.
const OPAQUE: f32 = 0.99;

impl Synthesizer {
    /// The kept source, or else the first, with a hole filled. All else stays exactly as it is, and
    /// nothing under the hole is used.
    ///
    /// White marks the hole in a mask of the source's proportions. Without a mask, the pixels that are not
    /// opaque are the hole. It is filled from its surroundings, or from the other sources if there are any.
    pub fn fill(&self, hole: Option<&Texture>) -> Result<Material> {
        let index = self.subject("filling a hole")?;
        let (source, name) = (&self.sources()[index], self.name(index));
        let (size, main) = (source.size(), source.whole.main());
        let refuse = |problem: &str| Err(Error::content(name.as_ref(), problem));
        let marked = match hole {
            Some(mask) => preparation::marked(mask, size, name, "the mask of the hole")?,
            None => Mask::from_fn(size, |x, y| u8::from(main.pixel(y * size.width + x)[3] < OPAQUE)),
        };
        match (hole, marked.data.contains(&1)) {
            (Some(_), false) => {
                return refuse("the mask of the hole has no white; paint the hole white on black");
            }
            (None, false) => {
                return refuse(
                    "it has no transparent pixels to fill; give a mask in which the hole is white",
                );
            }
            _ => {}
        }
        // What is to be avoided is no more use than the hole, but it is put back at the end.
        let unusable = source.avoid.as_ref().map(|avoid| marked.zip(avoid, |hole, avoided| hole | avoided));
        let unusable = unusable.as_ref().unwrap_or(&marked);
        let has_donors = self.sources().len() > 1;
        if !unusable.data.contains(&0) || !has_donors && !leaves_enough(unusable) {
            return refuse(
                "too little of it is left outside the hole; mind that white marks the hole, or fill it from other sources",
            );
        }
        Progress::track(self, |progress| {
            let donor = has_donors.then(|| self.donor(index, progress.part(0.5))).transpose()?;
            let new = filled(
                self,
                index,
                unusable,
                donor.as_ref(),
                progress.part(if has_donors { 0.5 } else { 1.0 }),
            )?;
            Ok(new.map(|map, new| match source.whole.get(map).filter(|_| source.avoid.is_some()) {
                Some(old) => Texture::from_pixels(new.sides(), new.format(), |at| {
                    if marked.data[at] == 1 { new } else { old }.pixel(at)
                }),
                None => new.clone(),
            }))
        })
    }

    /// The one other source, or a blend of them all.
    fn donor(&self, subject: usize, progress: Progress<'_>) -> Result<Arc<Source>> {
        let others: Vec<usize> = (0..self.sources().len()).filter(|&index| index != subject).collect();
        if let [only] = others[..] {
            return Ok(self.sources()[only].clone());
        }
        let weights = Weights::new((0..self.sources().len()).map(|index| f64::from(index != subject)))?;
        let sizes = others.iter().map(|&index| self.sources()[index].size());
        let size = sizes.min_by_key(|size| size.area()).unwrap_or(self.sources()[subject].size());
        let material = Layers::synthesize(self, None, &weights, size, progress)?.mix_material(&weights)?;
        Ok(Arc::new(Source::new(material, None, Method::Layers)))
    }
}

/// Columns and rows, which may reach beyond the image.
type Area = [Range<isize>; 2];

pub fn filled(
    synthesizer: &Synthesizer,
    index: usize,
    hole: &Mask,
    donor: Option<&Arc<Source>>,
    progress: Progress<'_>,
) -> Result<Material> {
    let (size, mut material) = (hole.size, mask::blanked(&synthesizer.sources()[index].material, hole));
    let structure = Structure::of(&material, Some(hole));
    let mut areas = surroundings(hole, &structure);
    let is_enough = |area: &Area| donor.is_some() || leaves_enough(&unknown(hole, &structure, area));
    if !areas.iter().all(is_enough) {
        areas = vec![around(&[0..size.width as isize, 0..size.height as isize], size, &structure)];
    }
    for area in &areas {
        let (avoid, origin) = (unknown(hole, &structure, area), area.each_ref().map(|range| range.start));
        let (part, given) = (avoid.size, avoid.map(|unknown| 1 - unknown));
        let place = |axis: usize, at: usize| {
            structure.edges[axis].resolve(origin[axis] + at as isize, size.side(axis))
        };
        let crop = material.map(|_, texture| {
            Texture::from_pixels(part.sides(), texture.format(), |at| {
                texture.pixel(place(1, at / part.width) * size.width + place(0, at % part.width))
            })
        });
        let (avoid, own) = (donor.is_none().then_some(avoid), structure.cropped([size, part], origin));
        let picture = Arc::new(Source::with_structure(crop, avoid, own.clone()));
        let pattern =
            own.periods.filter(|_| donor.is_none()).map(|periods| Pattern::new(&picture, &periods, part));
        let new = complete(
            synthesizer,
            donor.unwrap_or(&picture),
            pattern,
            &picture,
            &given,
            progress.part(1.0 / areas.len() as f64),
        )?;
        // For each column and each row of the image, its place in the area.
        let [columns, rows] = [0, 1].map(|axis| {
            let mut places = vec![None; size.side(axis)];
            let is_real = |&at: &usize| {
                structure.edges[axis] == Edge::Wrap || place(axis, at) as isize == origin[axis] + at as isize
            };
            (0..part.side(axis)).filter(is_real).for_each(|at| places[place(axis, at)] = Some(at));
            places
        });
        material = material.map(|map, old| {
            let new = new.get(map).unwrap_or(old);
            Texture::from_pixels(old.sides(), Format::common([old, new]), |at| {
                match (hole.data[at], columns[at % size.width], rows[at / size.width]) {
                    (1, Some(x), Some(y)) => new.pixel(y * part.width + x),
                    _ => old.pixel(at),
                }
            })
        });
    }
    Ok(material)
}

/// The hole within an area, and what lies beyond a border that does not wrap.
fn unknown(hole: &Mask, structure: &Structure, area: &Area) -> Mask {
    let place = |axis: usize, at: usize| {
        let (at, side) = (area[axis].start + at as isize, hole.size.side(axis));
        (structure.edges[axis] == Edge::Wrap || (at as usize) < side).then(|| Edge::Wrap.resolve(at, side))
    };
    Mask::from_fn(Size::new(area[0].len(), area[1].len()), |x, y| {
        place(0, x).zip(place(1, y)).map_or(1, |(x, y)| hole.at(x, y))
    })
}

/// Areas that do not overlap, and hold all holes with their surroundings.
fn surroundings(hole: &Mask, structure: &Structure) -> Vec<Area> {
    let (size, side) = (hole.size, hole.size.width.max(hole.size.height).div_ceil(CELLS));
    let cells = plane::cell_means(&hole.map(f32::from), side);
    let marked = (0..cells.data.len())
        .filter(|&at| cells.data[at] > 0.0)
        .map(|at| [at % cells.size.width, at / cells.size.width]);
    let mut open: Vec<Area> = marked
        .map(|cell| {
            [0, 1].map(|axis| {
                (cell[axis] * side) as isize..((cell[axis] + 1) * side).min(size.side(axis)) as isize
            })
        })
        .collect();
    let meet = |a: &Area, b: &Area| {
        let [a, b] = [a, b].map(|holes| around(holes, size, structure));
        (0..2).all(|axis| {
            let turn = if structure.edges[axis] == Edge::Wrap { size.side(axis) as isize } else { 0 };
            [-turn, 0, turn]
                .iter()
                .any(|turn| a[axis].start < b[axis].end + turn && b[axis].start + turn < a[axis].end)
        })
    };
    let mut groups: Vec<Area> = Vec::new();
    while let Some(holes) = open.pop() {
        match groups.iter().position(|group| meet(group, &holes)).map(|at| groups.swap_remove(at)) {
            Some(group) => {
                open.push([0, 1].map(|axis| {
                    group[axis].start.min(holes[axis].start)..group[axis].end.max(holes[axis].end)
                }))
            }
            None => groups.push(holes),
        }
    }
    groups.iter().map(|holes| around(holes, size, structure)).collect()
}

/// The surroundings of the holes in an area.
fn around(holes: &Area, size: Size, structure: &Structure) -> Area {
    let width = holes[0].len().min(holes[1].len());
    [0, 1].map(|axis| {
        let grain = structure.grain(size, axis);
        let grains =
            (size.side(axis) as f32 / 8.0).clamp(GRAINS_OF_REACH[0] * grain, GRAINS_OF_REACH[1] * grain);
        let reach = (width * 3 / 5).max(LEAST_REACH).max(grains as usize) as isize;
        let (Range { start, end }, side) = (holes[axis].clone(), size.side(axis) as isize);
        // Synthesis wraps around. Where the image does not, a margin keeps a hole from seeing the far side.
        let margin = (width as isize / 4).max(8);
        match structure.edges[axis] {
            Edge::Wrap if end - start + 2 * reach >= side => 0..side,
            Edge::Wrap => start - reach..end + reach,
            Edge::Clamp => {
                (start - reach).max(0).min(start - margin)..(end + reach).min(side).max(end + margin)
            }
        }
    })
}
