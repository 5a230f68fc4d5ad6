//! Filling holes, each from its own surroundings or from other sources.

use std::sync::Arc;

use super::completion::Completion;
use super::flat_ground;
use super::surroundings::{self, Area};
use crate::features::mask::{self, Mask};
use crate::features::pyramid::Edge;
use crate::features::structure::Structure;
use crate::features::{Size, marking};
use crate::synthesis::context::Context;
use crate::synthesis::layers::{LayerSynthesis, Pattern};
use crate::synthesis::progress::Progress;
use crate::synthesis::source::{Analysis, Source, can_work_around, leaves_enough};
use crate::synthesis::weights::Weights;
use crate::synthesis::{memory_estimate, preparation};
use crate::texture::{Format, Material, Texture};
use crate::{Error, Result};

/// From this alpha on, a pixel is not part of a hole. Higher takes rounding for holes, and lower leaves a fringe.
const OPAQUE: f32 = 0.99;

/// The source of this index with a hole filled. Without a mask, its transparent pixels are the hole.
pub fn fill(
    context: &Context,
    synthesis: &LayerSynthesis,
    index: usize,
    mask: Option<&Texture>,
    progress: Progress<'_>,
) -> Result<Material> {
    let source = &context.sources[index];
    memory_estimate::check_filling(&source.material)?;
    let hole = hole(context, index, mask)?;

    // What is to be avoided is no more use than the hole.
    let unusable =
        source.avoid.as_ref().map_or(hole.clone(), |avoid| hole.zip(avoid, |hole, avoided| hole | avoided));
    let has_donors = context.sources.len() > 1;
    if !unusable.data.contains(&0) || !has_donors && !can_work_around(&unusable) {
        return Err(Error::content(
            context.name(index).as_ref(),
            "too little of it is left outside the hole; mind that white marks the hole, or fill it from other sources",
        ));
    }

    let mut context = context.clone();
    if let Some(unevened) = &source.unevened {
        let evened = preparation::with_even_light(unevened, Some(&unusable));
        context =
            context.with_source(index, Source::avoiding(evened, source.avoid.clone(), Analysis::Structure));
    }
    let (context, source) = (&context, &context.sources[index]);

    let progress = progress.part(if has_donors { 0.5 } else { 1.0 });
    let donor = has_donors.then(|| donor(context, synthesis, index, progress)).transpose()?;
    let filled = filled(context, index, &unusable, donor.as_ref(), progress)?;

    // What was only to be avoided is put back.
    Ok(filled.map(|map, new| {
        match source.whole.get(map).filter(|_| context.settings.avoided.contains_key(&index)) {
            Some(old) => Texture::from_pixels(new.sides(), new.format(), |at| {
                if hole.data[at] == 1 { new } else { old }.pixel(at)
            }),
            None => new.clone(),
        }
    }))
}

fn hole(context: &Context, index: usize, mask: Option<&Texture>) -> Result<Mask> {
    let (source, name) = (&context.sources[index], context.name(index));
    let size = source.size();
    let hole = match mask {
        Some(mask) => {
            preparation::marked(mask, &source.whole, &context.settings, index, "the mask of the hole")?
        }
        None => {
            Mask::from_fn(size, |x, y| u8::from(source.whole.main().pixel(y * size.width + x)[3] < OPAQUE))
        }
    };
    if hole.data.contains(&1) {
        return Ok(hole);
    }
    let problem = match mask {
        Some(_) => "the mask of the hole has no white; paint the hole white on black",
        None => "it has no transparent pixels to fill; give a mask in which the hole is white",
    };
    Err(Error::content(name.as_ref(), problem))
}

/// The one other source, or a blend of them all.
fn donor(
    context: &Context,
    synthesis: &LayerSynthesis,
    subject: usize,
    progress: Progress<'_>,
) -> Result<Arc<Source>> {
    let all = 0..context.sources.len();
    let others: Vec<usize> = all.clone().filter(|&index| index != subject).collect();
    if let [only] = others[..] {
        return Ok(context.sources[only].clone());
    }
    let weights = Weights::new(all.map(|index| f64::from(index != subject)))?;
    let sizes = others.iter().map(|&index| context.sources[index].size());
    let size = sizes.min_by_key(|size| size.area()).unwrap_or(context.sources[subject].size());
    let layers = synthesis.layers(context, None, context.resolve(&weights, size)?, size, progress)?;
    Ok(Arc::new(Source::new(layers.mix_material(&weights)?, Analysis::Structure)))
}

/// The source of this index with new pixels in the hole, which come from the donor if there is one.
pub fn filled(
    context: &Context,
    index: usize,
    hole: &Mask,
    donor: Option<&Arc<Source>>,
    progress: Progress<'_>,
) -> Result<Material> {
    let given = &context.sources[index].material;
    if donor.is_none()
        && !leaves_enough(hole)
        && let Some(rest) = marking::without_specks(hole, leaves_enough)
    {
        let bridged = Source::new(marking::bridged(given, hole), Analysis::Structure);
        return match rest.data.contains(&1) {
            true => filled(&context.with_source(index, bridged), index, &rest, None, progress),
            false => Ok(bridged.material),
        };
    }
    let mut material = mask::blanked(given, hole);
    let structure = Structure::of(&material, Some(hole));

    let is_scattered = donor.is_none() && structure.lattice().is_none();
    if let Some(filled) =
        is_scattered.then(|| flat_ground::filled(given, hole, context.settings.job.seed)).flatten()
    {
        return Ok(filled);
    }

    let mut areas = surroundings::of_holes(hole, &structure);
    let is_enough =
        |area: &Area| donor.is_some() || leaves_enough(&surroundings::unknown(hole, &structure, area));
    if !areas.iter().all(is_enough) {
        areas = vec![surroundings::whole(hole.size, &structure)];
    }

    for area in &areas {
        let unknown = surroundings::unknown(hole, &structure, area);
        let given = unknown.map(|unknown| 1 - unknown);
        let crop = Crop {
            image: hole.size,
            structure: &structure,
            origin: [area[0].start, area[1].start],
            size: given.size,
        };
        let cropped_structure = structure.cropped(crop.image, crop.origin, crop.size);
        let periods = cropped_structure.periods.clone().filter(|_| donor.is_none());
        let avoid = donor.is_none().then_some(unknown);
        let picture = Arc::new(Source::with_structure(crop.cut(&material), avoid, cropped_structure));
        let completion = Completion {
            picture: &picture,
            given: &given,
            donor: donor.unwrap_or(&picture),
            pattern: periods.map(|periods| Pattern::new(&picture, &periods, crop.size)),
        };
        let completed = completion.run(context, progress.part(1.0 / areas.len() as f64))?;
        material = crop.paste(&completed, &material, hole);
    }
    Ok(material)
}

/// A part of an image, which may reach beyond it.
struct Crop<'a> {
    image: Size,
    structure: &'a Structure,
    origin: [isize; 2],
    size: Size,
}

impl Crop<'_> {
    /// The image's column or row that one of the crop's shows.
    fn in_image(&self, axis: usize, at: usize) -> usize {
        self.structure.edges[axis].resolve(self.origin[axis] + at as isize, self.image.side(axis))
    }

    fn cut(&self, material: &Material) -> Material {
        let origin = |at: usize| {
            self.in_image(1, at / self.size.width) * self.image.width + self.in_image(0, at % self.size.width)
        };
        material.map(|_, texture| {
            Texture::from_pixels(self.size.sides(), texture.format(), |at| texture.pixel(origin(at)))
        })
    }

    /// The `image` with the crop's pixels in the hole.
    fn paste(&self, crop: &Material, image: &Material, hole: &Mask) -> Material {
        // For each column and each row of the image, its place in the crop.
        let [columns, rows] = [0, 1].map(|axis| {
            let is_real = |&at: &usize| {
                self.structure.edges[axis] == Edge::Wrap
                    || self.in_image(axis, at) as isize == self.origin[axis] + at as isize
            };
            let mut places = vec![None; self.image.side(axis)];
            (0..self.size.side(axis))
                .filter(is_real)
                .for_each(|at| places[self.in_image(axis, at)] = Some(at));
            places
        });
        image.map(|map, old| {
            let new = crop.get(map).unwrap_or(old);
            Texture::from_pixels(old.sides(), Format::common([old, new]), |at| {
                match (hole.data[at], columns[at % self.image.width], rows[at / self.image.width]) {
                    (1, Some(x), Some(y)) => new.pixel(y * self.size.width + x),
                    _ => old.pixel(at),
                }
            })
        })
    }
}
