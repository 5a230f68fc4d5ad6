//! Completing a picture from a donor, so that no rim shows.
//!
//! The gaps are inpainted by PatchMatch. What still differs along their rim is then spread over them as a
//! membrane, as in the seamless cloning of Pérez, Gangnet and Blake (2003).

use std::array::from_fn;
use std::sync::Arc;

use super::smooth_ground;
use crate::Result;
use crate::backend::kernels::{Kernels, Strip};
use crate::features::bands::lerp;
use crate::features::centring::Centring;
use crate::features::mask::Mask;
use crate::features::plane::{self, Plane, STEP};
use crate::features::profile::Profile;
use crate::features::pyramid::{Edge, WINDOW};
use crate::features::{Pixel, Raster, Size, membrane};
use crate::features::{Short, colour};
use crate::job::DrawingRules;
use crate::synthesis::context::Context;
use crate::synthesis::layers::{self, Layer, Pattern, Pins};
use crate::synthesis::memory_estimate;
use crate::synthesis::mix::{self, Coded, Places, places_among};
use crate::synthesis::progress::Progress;
use crate::synthesis::source::Source;
use crate::texture::{Format, Map, Material, Texture, of_unit_length};

/// The finest bands whose contrast is restored. A small gap tells nothing of more, and with fewer it stays soft.
const RESTORED_BANDS: usize = 4;

/// How new pixels are brought to meet given ones.
struct Seam {
    /// The given pixels beside a gap at which the new ones are compared with them. More reach into pinned pixels,
    /// which never differ, and with fewer grain decides.
    rim_width: usize,
    /// The pixels within which the new ones then match exactly. More smear the rim's grain, and fewer leave a line.
    width: f32,
    /// The sweeps that smooth the seam's membrane. More take longer, and with none it starts with a step.
    sweeps: usize,
    /// The share of the rim's differences, at each end, that reaches no further than the seam. With more a real
    /// change of tone is not carried in, and with less a joint that is a pixel off smudges a whole stone.
    outlier_share: f32,
    /// Another source takes on the picture's colour within this share of the gap's depth. More dyes it, and less
    /// leaves a hard edge.
    feather: f32,
}

const SEAM: Seam = Seam { rim_width: 2, width: 8.0, sweeps: 6, outlier_share: 0.1, feather: 0.25 };

/// Steps of so many deviations are edges. A higher value blurs real edges along the rim, and with a lower one
/// the rim shows in smooth maps.
const EDGE_STEP: f32 = 1.5;

pub struct Completion<'a> {
    /// It repeats if it is smaller than `given`.
    pub picture: &'a Arc<Source>,
    /// The pixels of the output that show the picture.
    pub given: &'a Mask,
    /// The source of the other pixels, which may be the picture itself.
    pub donor: &'a Arc<Source>,
    pub pattern: Option<Pattern>,
}

impl Completion<'_> {
    pub fn run(self, context: &Context, progress: Progress<'_>) -> Result<Material> {
        let Self { picture, given, donor, pattern } = self;
        let size = given.size;
        let repeated = repeated(picture, size);
        if !given.data.contains(&0) {
            return Ok(repeated);
        }
        let samples = repeated.maps().map(|(_, texture)| texture.channels()).sum();
        memory_estimate::check(size, samples, memory_estimate::repair_bytes(&context.settings, size))?;

        let is_its_donor = Arc::ptr_eq(donor, picture);
        let pins = Pins::new(picture.clone(), given.clone(), is_its_donor);
        let layer = layers::inpaint(context, donor, pattern, pins, progress)?;
        let is_built = donor.structure().is_built();
        let in_gaps = Places::Only(places_among(given, 0).into());
        let rim = Rim::new(given, is_its_donor);
        let surroundings = if is_its_donor { smooth_ground::surroundings(given) } else { Vec::new() };

        repeated.try_map(|map, known| {
            let profile = donor.profile(map);
            let format = Format::common([known, donor.map(map)]);
            let is_delicate = (0..4).any(|c| profile.is_brittle(c) || profile.channels[c].has_outliers());

            // The contrast of a gap in a built source depends on how many joints happen to cross it.
            let places = (!is_delicate && !is_built).then_some(&in_gaps);
            let drawn = context.engine.run(
                |gpu| draw(gpu, &layer, map, size, places),
                |cpu| draw(cpu, &layer, map, size, places),
            )?;

            let is_smooth = is_its_donor && !is_delicate && !is_built && has_no_edges(donor.map(map));
            let mut values =
                if is_smooth { rim.bridged(&drawn, known) } else { rim.mended(&drawn, known, is_delicate) };
            if !is_delicate {
                let range = profile.channels[..3]
                    .iter()
                    .map(|channel| channel.range[1] - channel.range[0])
                    .fold(0.0, f32::max);
                values = smooth_ground::calmed(values, given, &surroundings, range);
            }
            let new = within_ranges(&values, format, &picture.profile(map), &profile);
            let new = if repeated.holds_normals(map) { of_unit_length(&new) } else { new };
            Ok(Texture::from_pixels(size.sides(), new.format(), |index| {
                if given.data[index] == 1 { known } else { &new }.pixel(index)
            }))
        })
    }
}

fn repeated(picture: &Source, size: Size) -> Material {
    let period = picture.size();
    let origin =
        |index: usize| index / size.width % period.height * period.width + index % size.width % period.width;
    picture.material.map(|_, texture| {
        Texture::from_pixels(size.sides(), texture.format(), |index| texture.pixel(origin(index)))
    })
}

/// A map of the layer, with its contrast restored at these places if any are given.
fn draw<K: Kernels>(
    kernels: &K,
    layer: &Layer,
    map: Map,
    size: Size,
    places: Option<&Places>,
) -> Result<Arc<Raster<Pixel>>> {
    let centring = Centring::of_map(layer.source.map(map));
    let values = layer.centred(kernels, &centring, &[map], &DrawingRules::default());
    let (samples, coding) = (layer.draw(kernels, &values, Strip::all_of(size)), centring.coding);
    let Coded { samples, coding } = match places {
        Some(places) => {
            let goal = layer.source.measure(kernels, &[map], &values.samples)?.restoring(RESTORED_BANDS);
            mix::restored(kernels, samples, coding.unit, goal, places)?
        }
        None => Coded { samples, coding },
    };
    Ok(kernels.download::<Short>(vec![samples])?[0].map(|sample| coding.value(sample)).into())
}

fn has_no_edges(map: &Texture) -> bool {
    let size = Size::from(map.sides());
    let values = Plane::from_fn(size, |x, y| map.pixel(y * size.width + x)[0]);
    let step = |at: usize| {
        [at - 1, at - size.width].iter().map(|&before| (values.data[at] - values.data[before]).abs()).sum()
    };
    let steps = (size.width..size.area()).filter(|at| at % size.width > 0).step_by(3).map(step);
    plane::quantile(steps, 0.999) < EDGE_STEP * plane::deviation(&values)
}

/// Where new pixels meet given ones.
struct Rim {
    /// One on the given pixels beside a gap.
    trust: Plane,
    given: Plane,
    /// How much each pixel takes of the rim's exact differences, and of its usual ones.
    exact_share: Plane,
    usual_share: Plane,
}

impl Rim {
    fn new(given: &Mask, is_its_donor: bool) -> Self {
        let depths = plane::distances(given, [Edge::Wrap; 2]);
        let fading = |width: f32| {
            depths.map(|depth| {
                let share = (1.0 - f32::from(depth) / width).max(0.0);
                share * share * (3.0 - 2.0 * share)
            })
        };
        let seam = SEAM.width * f32::from(STEP);
        let deepest = f32::from(depths.data.iter().copied().fold(0, u16::max));
        Self {
            trust: plane::eroded(given, SEAM.rim_width, [Edge::Wrap; 2])
                .zip(given, |deep, given| f32::from(given - deep)),
            given: given.map(f32::from),
            exact_share: fading(seam),
            usual_share: if is_its_donor {
                depths.map(|_| 1.0)
            } else {
                fading((SEAM.feather * deepest).max(seam))
            },
        }
    }

    /// For a map without edges, in which the step from a given patch to a new one would show. Only the new patches'
    /// insides count, beyond the reach of pinned windows, and one membrane over the whole gap joins them to the `known` values.
    fn bridged(&self, drawn: &Raster<Pixel>, known: &Texture) -> Raster<Pixel> {
        let known = colour::to_values(known);
        let inside = plane::eroded(&self.given.map(|given| 1.0 - given), WINDOW / 2 + 1, [Edge::Wrap; 2]);
        let extended = membrane::relaxed(drawn, &inside, [Edge::Wrap; 2], SEAM.sweeps);
        let differences = known.zip(&extended, |known, new| -> Pixel { from_fn(|c| known[c] - new[c]) });
        let shifts = membrane::relaxed(&differences, &self.given, [Edge::Wrap; 2], 4 * SEAM.sweeps);
        extended.zip(&shifts, |new, shift| from_fn(|c| new[c] + shift[c]))
    }

    /// The `drawn` values, shifted so that they meet the `known` ones. Delicate values move only in the seam.
    fn mended(&self, drawn: &Raster<Pixel>, known: &Texture, is_delicate: bool) -> Raster<Pixel> {
        let known = colour::to_values(known);
        let differences = known.zip(drawn, |known, drawn| -> Pixel { from_fn(|c| known[c] - drawn[c]) });

        let on_rim = || differences.data.iter().zip(&self.trust.data).filter(|(_, trust)| **trust > 0.0);
        let [low, high]: [Pixel; 2] = [SEAM.outlier_share, 1.0 - SEAM.outlier_share]
            .map(|share| from_fn(|c| plane::quantile(on_rim().map(|(difference, _)| difference[c]), share)));
        let capped = differences.map(|difference| from_fn(|c| difference[c].clamp(low[c], high[c])));

        let (exact, usual) = rayon::join(
            || membrane::relaxed(&differences, &self.given, [Edge::Wrap; 2], SEAM.sweeps),
            || membrane::spanned(&capped, &self.trust, [Edge::Wrap; 2]),
        );
        Raster::from_fn(drawn.size, |x, y| {
            let usual_share = if is_delicate { 0.0 } else { self.usual_share.at(x, y) };
            let usual = usual.at(x, y).map(|difference| usual_share * difference);
            let shift = lerp(usual, exact.at(x, y), self.exact_share.at(x, y));
            from_fn(|c| drawn.at(x, y)[c] + shift[c])
        })
    }
}

/// Pixels within the range of the picture and the donor, and in the donor's palette if it has one.
fn within_ranges(values: &Raster<Pixel>, format: Format, picture: &Profile, donor: &Profile) -> Texture {
    let least: Pixel = from_fn(|c| picture.channels[c].range[0].min(donor.channels[c].range[0]));
    let most: Pixel = from_fn(|c| picture.channels[c].range[1].max(donor.channels[c].range[1]));
    Texture::from_pixels(values.size.sides(), format, |index| {
        let pixel = colour::to_pixel(values.data[index], format.is_data);
        donor.snapped(from_fn(|c| pixel[c].max(least[c]).min(most[c])))
    })
}
