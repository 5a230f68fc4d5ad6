//! How much of each source a blend holds.

use std::str::FromStr;
use std::sync::Arc;

use crate::features::{Raster, Size, marking};
use crate::job::Gradient;
use crate::texture::{Depth, Format, Texture, luma};
use crate::transport::{self, normalised_weights};
use crate::{Error, Result};

/// How much of each source a blend holds, everywhere alike or pixel by pixel.
///
/// Weights are normalised for you, and a source whose weight is zero everywhere drops out. They
/// parse from text such as `1,3`, `25%,75%` or `1:3`.
#[derive(Clone, Debug, Default)]
pub struct Weights(Kind);

#[derive(Clone, Debug, Default)]
enum Kind {
    #[default]
    Equal,
    Uniform(Vec<f64>),
    Masks(Vec<Texture>),
    Gradient(Gradient),
    /// One for each source, of the output's size. They sum to one.
    Planes(Vec<Arc<Raster<f32>>>),
}

/// Weights for a known number of sources and a known size.
#[derive(Clone)]
pub(crate) struct ResolvedWeights<Id = usize> {
    /// The sources that take part. The other fields have one entry for each.
    pub active: Vec<Id>,
    /// What the plan and the barycenter are made for: equal, where the weights vary.
    pub overall: Vec<f64>,
    /// One pixel, or the output's size.
    pub planes: Vec<Arc<Raster<f32>>>,
}

impl Weights {
    /// The same weight for every source.
    pub fn equal() -> Self {
        Self(Kind::Equal)
    }

    /// One non-negative number per source.
    pub fn new(weights: impl IntoIterator<Item = f64>) -> Result<Self> {
        let weights: Vec<f64> = weights.into_iter().collect();
        normalised_weights(&weights, weights.len())?;
        Ok(Self(Kind::Uniform(weights)))
    }

    /// One grey image per source, resized to the output and normalised per pixel. Where all are
    /// black the sources share equally. One mask alone serves two sources: white is the second.
    /// For three or four, one alone is a splat map, with their weights in red, green, blue and alpha.
    pub fn masks(masks: impl IntoIterator<Item = Texture>) -> Self {
        Self(Kind::Masks(masks.into_iter().collect()))
    }

    /// Weights that change linearly across the image.
    pub fn gradient(gradient: Gradient) -> Self {
        Self(Kind::Gradient(gradient))
    }

    /// The numbers as given, if these are weights from [`new`](Self::new) or from text.
    pub fn values(&self) -> Option<&[f64]> {
        if let Kind::Uniform(values) = &self.0 { Some(values) } else { None }
    }

    /// Refuses weights that do not fit this many sources.
    pub fn check(&self, sources: usize) -> Result<()> {
        let problem = match &self.0 {
            Kind::Uniform(values) => return Ok(normalised_weights(values, sources).map(drop)?),
            Kind::Masks(masks) if is_splat_map(masks, sources) => return Ok(()),
            Kind::Masks(masks) if masks.len() != sources && (masks.len(), sources) != (1, 2) => {
                format!(
                    "{} mask(s) for {sources} source(s); give one per source, one alone for two, or one RGBA splat map for three or four",
                    masks.len()
                )
            }
            Kind::Gradient(Gradient::Corners) if sources != 4 => {
                format!("a corners gradient takes 4 sources, not {sources}; use a horizontal or vertical one")
            }
            Kind::Gradient(_) if sources < 2 => "a gradient runs between sources; give at least two".into(),
            _ => return Ok(()),
        };
        Err(transport::Error::Weights(problem).into())
    }

    pub(crate) fn of_planes(planes: Vec<Arc<Raster<f32>>>) -> Self {
        Self(Kind::Planes(planes))
    }

    pub(crate) fn given_masks(&self) -> &[Texture] {
        if let Kind::Masks(masks) = &self.0 { masks } else { &[] }
    }

    pub(crate) fn given_gradient(&self) -> Option<Gradient> {
        if let Kind::Gradient(gradient) = self.0 { Some(gradient) } else { None }
    }

    pub(crate) fn is_uniform(&self) -> bool {
        matches!(self.0, Kind::Equal | Kind::Uniform(_))
    }

    /// Whether this source is known to drop out, at any size.
    pub(crate) fn drops(&self, source: usize) -> bool {
        self.values().is_some_and(|values| values.get(source) == Some(&0.0))
    }

    pub(crate) fn resolve(&self, sources: usize, size: Size) -> Result<ResolvedWeights> {
        self.check(sources)?;
        let planes = match &self.0 {
            Kind::Equal => return ResolvedWeights::uniform(&vec![1.0; sources]),
            Kind::Uniform(values) => return ResolvedWeights::uniform(values),
            Kind::Planes(planes) => {
                let is_used =
                    |(_, plane): &(usize, Arc<Raster<f32>>)| plane.data.iter().any(|&weight| weight > 0.0);
                let (active, planes): (Vec<_>, _) =
                    planes.iter().cloned().enumerate().filter(is_used).unzip();
                return Ok(ResolvedWeights {
                    overall: vec![1.0 / active.len() as f64; active.len()],
                    active,
                    planes,
                });
            }
            Kind::Gradient(gradient) => {
                (0..sources).map(|source| ramp(*gradient, source, sources, size)).collect()
            }
            Kind::Masks(masks) if is_splat_map(masks, sources) => {
                (0..sources).map(|source| splat_plane(&masks[0], source, size)).collect()
            }
            Kind::Masks(masks) if masks.len() < sources => {
                let second = plane(&masks[0], size);
                vec![Raster::from_fn(size, |x, y| (1.0 - second.at(x, y)).max(0.0)), second]
            }
            Kind::Masks(masks) => masks.iter().map(|mask| plane(mask, size)).collect::<Vec<_>>(),
        };
        let (active, planes): (Vec<_>, Vec<_>) = planes
            .into_iter()
            .enumerate()
            .filter(|(_, plane)| plane.data.iter().any(|&weight| weight > 0.0))
            .unzip();
        if active.is_empty() {
            return Err(transport::Error::Weights("all masks are black; paint at least one".into()).into());
        }
        let mut totals = Raster::<f32>::zeroed(size);
        planes.iter().for_each(|plane| {
            totals.data.iter_mut().zip(&plane.data).for_each(|(total, weight)| *total += weight)
        });
        let equal = 1.0 / active.len() as f64;
        let share = |mut plane: Raster<f32>| {
            for (weight, &total) in plane.data.iter_mut().zip(&totals.data) {
                *weight = if total > 0.0 { *weight / total } else { equal as f32 };
            }
            plane
        };
        Ok(ResolvedWeights {
            overall: vec![equal; active.len()],
            planes: planes.into_iter().map(share).map(Arc::new).collect(),
            active,
        })
    }
}

/// The weight of an absent source, so that sources count alike where all of them are absent.
pub(super) const TRACE: f64 = 1e-12;

impl ResolvedWeights {
    pub fn equal(sources: &[usize]) -> Self {
        let weight = 1.0 / sources.len() as f64;
        let planes = sources.iter().map(|_| Arc::new(Raster::single(weight as f32))).collect();
        Self { active: sources.into(), overall: vec![weight; sources.len()], planes }
    }

    /// Of these active sources alone.
    pub fn among(&self, sources: &[usize]) -> Self {
        if sources == self.active {
            return self.clone();
        }
        let ranks: Vec<usize> = sources.iter().filter_map(|&source| self.rank_of(source)).collect();
        let total: f64 = ranks.iter().map(|&rank| self.overall[rank]).sum();
        Self {
            active: sources.into(),
            overall: ranks.iter().map(|&rank| self.overall[rank] / total).collect(),
            planes: ranks.iter().map(|&rank| self.share_among(rank, &ranks)).collect(),
        }
    }

    /// With other names for its sources.
    pub fn named<Id>(&self, name: impl Fn(usize) -> Id) -> ResolvedWeights<Id> {
        let Self { active, overall, planes } = self.clone();
        ResolvedWeights { active: active.into_iter().map(name).collect(), overall, planes }
    }

    fn uniform(weights: &[f64]) -> Result<Self> {
        let all = normalised_weights(weights, weights.len())?;
        let (active, overall): (_, Vec<f64>) =
            all.into_iter().enumerate().filter(|(_, weight)| *weight > 0.0).unzip();
        let planes = overall.iter().map(|&weight| Arc::new(Raster::single(weight as f32))).collect();
        Ok(Self { active, overall, planes })
    }
}

impl<Id: Copy + Ord + Sync> ResolvedWeights<Id> {
    /// The place of a source among the active ones, which is called its rank.
    pub fn rank_of(&self, source: Id) -> Option<usize> {
        self.active.iter().position(|&active| active == source)
    }

    /// At each pixel, the weight of one rank over that of a group of ranks which it belongs to.
    pub fn share_among(&self, rank: usize, group: &[usize]) -> Arc<Raster<f32>> {
        match group.len() {
            1 => Arc::new(Raster::single(1.0)),
            count if count == self.planes.len() => self.planes[rank].clone(),
            _ => Arc::new(Raster::from_fn(self.planes[rank].size, |x, y| self.share_at(rank, group, x, y))),
        }
    }

    fn share_at(&self, rank: usize, group: &[usize], x: usize, y: usize) -> f32 {
        let weight = |rank: usize| self.planes[rank].at(x, y) + TRACE as f32;
        weight(rank) / group.iter().map(|&other| weight(other)).sum::<f32>()
    }

    /// The others in their proportions, beside one source that has this weight everywhere.
    pub fn beside(&self, source: Id, weight: f64) -> Self {
        let size = self.planes[0].size;
        let others: Vec<usize> = (0..self.active.len()).filter(|&rank| self.active[rank] != source).collect();
        let total: f64 = others.iter().map(|&rank| self.overall[rank]).sum();
        let plane = |&rank: &usize| {
            Arc::new(Raster::from_fn(size, |x, y| (1.0 - weight as f32) * self.share_at(rank, &others, x, y)))
        };
        let mut all = Self {
            active: others.iter().map(|&rank| self.active[rank]).collect(),
            overall: others.iter().map(|&rank| (1.0 - weight) * self.overall[rank] / total).collect(),
            planes: others.iter().map(plane).collect(),
        };
        let rank = all.active.partition_point(|&other| other < source);
        all.active.insert(rank, source);
        all.overall.insert(rank, weight);
        all.planes.insert(rank, Arc::new(Raster::from_fn(size, |_, _| weight as f32)));
        all
    }
}

/// A lone mask for two sources is grey, unless it has the empty alpha that only a splat map would have.
fn is_splat_map(masks: &[Texture], sources: usize) -> bool {
    let [mask] = masks else { return false };
    let pixels = || mask.pixels();
    match (sources, mask.channels()) {
        (2, 4) => pixels().all(|pixel| pixel[3] == 0.0),
        (3 | 4, 4) => true,
        // Three shares that add up to one cannot all be large, as a picture's channels are.
        (3 | 4, 3) => {
            10 * pixels().filter(|pixel| pixel[..3].iter().all(|&share| share > 0.5)).count()
                < pixels().count()
                && pixels().any(|pixel| {
                    pixel[..3].iter().copied().fold(0.0, f32::max)
                        > 2.0 * pixel.iter().copied().fold(1.0, f32::min) + 0.3
                })
        }
        _ => false,
    }
}

/// Without alpha, a fourth source has what the others leave.
fn splat_plane(splat: &Texture, source: usize, size: Size) -> Raster<f32> {
    resized_plane(splat, size, |pixel| match source {
        3 if !splat.format().has_alpha => 1.0 - pixel[0] - pixel[1] - pixel[2],
        channel => pixel[channel],
    })
}

fn plane(mask: &Texture, size: Size) -> Raster<f32> {
    mask_plane(mask, size, marking::is_painted_layer(mask))
}

/// Transparent parts of a mask count as black.
pub(crate) fn mask_plane(mask: &Texture, size: Size, goes_by_alpha: bool) -> Raster<f32> {
    resized_plane(mask, size, |pixel| if goes_by_alpha { pixel[3] } else { luma(pixel) * pixel[3] })
}

fn resized_plane(mask: &Texture, size: Size, weight: impl Fn([f32; 4]) -> f32 + Sync) -> Raster<f32> {
    let value = |index: usize| weight(mask.pixel(index)).max(0.0);
    if mask.sides() == size.sides() {
        return Raster::from_fn(size, |x, y| value(y * size.width + x));
    }
    // Float, so that resizing does not ring.
    let grey = Texture::from_pixels(mask.sides(), Format::grey_data(Depth::Float), |index| [value(index); 4]);
    Raster { size, data: grey.resized(size.sides()).samples().to_vec() }
}

fn ramp(gradient: Gradient, source: usize, sources: usize, size: Size) -> Raster<f32> {
    let tent = |at: usize, length: usize, stop: usize, stops: usize| {
        (1.0 - (at as f32 / (length - 1) as f32 * (stops - 1) as f32 - stop as f32).abs()).max(0.0)
    };
    Raster::from_fn(size, |x, y| match gradient {
        Gradient::Horizontal => tent(x, size.width, source, sources),
        Gradient::Vertical => tent(y, size.height, source, sources),
        Gradient::Corners => tent(x, size.width, source % 2, 2) * tent(y, size.height, source / 2, 2),
    })
}

impl FromStr for Weights {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let refuse = |problem: String| {
            Error::from(transport::Error::Weights(format!("{problem}; write 1,3 or 25%,75% or 1:3")))
        };
        // Beside colons or semicolons, a comma can only be a decimal mark.
        let separator = [':', ';'].into_iter().find(|&mark| text.contains(mark)).unwrap_or(',');
        let words: Vec<&str> = text.split(separator).map(str::trim).collect();
        if words.iter().any(|word| word.ends_with('%'))
            && words.iter().any(|word| !word.ends_with('%') && *word != "0")
        {
            return Err(refuse(format!("'{text}' mixes percentages with plain numbers")));
        }
        let number = |word: &&str| {
            let digits = word.trim_end_matches('%').trim().replace(',', ".");
            digits.parse().map_err(|_| refuse(format!("the weight '{word}' is not a number")))
        };
        Self::new(words.iter().map(number).collect::<Result<Vec<f64>>>()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn resolved_weights_sum_to_one_beside_an_anchor() {
        let size = Size::new(9, 4);
        for weights in [Weights::gradient(Gradient::Horizontal), "1,0,3".parse().unwrap()] {
            let resolved = weights.resolve(3, size).unwrap().beside(1, 0.5);
            assert_eq!((&resolved.active[..], resolved.overall[1]), (&[0, 1, 2][..], 0.5));
            assert!((resolved.overall.iter().sum::<f64>() - 1.0).abs() < 1e-12);
            for at in 0..resolved.planes[0].data.len() {
                let total: f32 = resolved.planes.iter().map(|plane| plane.data[at]).sum();
                assert!((total - 1.0).abs() < 1e-6, "{total} at {at}");
            }
        }
    }

    #[test]
    fn a_group_shares_equally_where_all_of_it_is_absent() {
        let resolved = Weights::gradient(Gradient::Horizontal).resolve(3, Size::new(5, 1)).unwrap();
        assert_eq!(resolved.share_among(0, &[0, 2]).data[1..3], [1.0, 0.5]);
    }
}
