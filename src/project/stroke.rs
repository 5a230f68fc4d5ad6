//! One stroke of paint, and where it lies.

use serde::{Deserialize, Serialize};

use super::ImageFile;
use crate::MAX_SIDE;
use crate::features::marking;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Stroke {
    /// None erases.
    pub source: Option<u32>,
    /// As a share of its area's shorter side.
    pub radius: f32,
    /// The share of the radius over which the paint fades out.
    pub softness: f32,
    #[serde(default = "opaque")]
    pub opacity: f32,
    /// As shares of its area's width and height. Beyond 0 and 1 they wrap around, as the picture does.
    pub points: Vec<[f32; 2]>,
    /// A pen's, from 0 to 1 at each point. Empty for a mouse.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pressures: Vec<f32>,
    /// The picture's size when it was painted. In another it stays on the same pixels. None is the present one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub area: Option<(u32, u32)>,
    /// An image that it paints through, in place of any points.
    #[serde(skip)]
    pub mask: Option<ImageFile>,
    /// Whether that image is paint on a transparent layer, rather than white on black.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub goes_by_alpha: bool,
}

/// A straight part of a stroke.
#[derive(Clone, Copy)]
pub struct Segment {
    pub ends: [[f32; 2]; 2],
    /// At each end, a factor on squared distances. A lighter touch is narrower, which makes every distance longer.
    pub stretches: [f32; 2],
}

fn opaque() -> f32 {
    1.0
}

impl Stroke {
    /// Paints a source wherever the mask is white.
    pub fn through(source: u32, mask: ImageFile) -> Self {
        Self {
            source: Some(source),
            radius: 0.5,
            softness: 0.0,
            opacity: 1.0,
            points: Vec::new(),
            pressures: Vec::new(),
            area: None,
            goes_by_alpha: marking::is_painted_layer(&mask.texture),
            mask: Some(mask),
        }
    }

    pub fn is_sound(&self) -> bool {
        (0.001..=0.5).contains(&self.radius)
            && [0, self.points.len()].contains(&self.pressures.len())
            && [self.softness, self.opacity]
                .iter()
                .chain(&self.pressures)
                .all(|share| (0.0..=1.0).contains(share))
            && self.points.as_flattened().iter().all(|at| at.abs() <= 2.0)
            && self.area.is_none_or(|(width, height)| {
                [width, height].iter().all(|side| (1..=MAX_SIDE).contains(side))
            })
    }

    /// Its own area's sides over those of a picture of this one.
    pub fn extent(&self, (width, height): (u32, u32)) -> [f32; 2] {
        self.area.map_or([1.0; 2], |own| [own.0 as f32 / width as f32, own.1 as f32 / height as f32])
    }

    /// As shares of its own area. In a picture of another area it no longer wraps where it did, so it is folded into
    /// its own, and what the picture has no room for is left out.
    pub fn segments(&self, area: (u32, u32)) -> Vec<Segment> {
        let stretch =
            |point: usize| self.pressures.get(point).map_or(1.0, |pressure| (0.2 + 0.8 * pressure).powi(-2));
        let segment = |last: usize| {
            let ends = [last.saturating_sub(1), last];
            Segment { ends: ends.map(|point| self.points[point]), stretches: ends.map(stretch) }
        };
        let segments = (0..self.points.len()).map(segment);
        if self.area.is_none_or(|own| own == area) {
            return segments.collect();
        }
        let [across, down] = self.extent(area).map(|extent| extent.recip().min(1.0));
        segments
            .flat_map(|segment| segment.folded(0, across))
            .flat_map(|segment| segment.folded(1, down))
            .collect()
    }
}

impl Segment {
    /// Its parts in each repeat of the picture along this axis, moved into the first, and cut off beyond `room`.
    fn folded(self, axis: usize, room: f32) -> impl Iterator<Item = Self> {
        let [from, to] = self.ends.map(|end| end[axis]);
        let repeat = |at: f32| if at > 0.0 { at.ceil() as i32 - 1 } else { at.floor() as i32 };
        (repeat(from.min(to))..=repeat(from.max(to))).filter_map(move |repeat| {
            let (start, end) = (repeat as f32, repeat as f32 + room);
            let shares = if from == to {
                [0.0, 1.0]
            } else {
                [from, to].map(|at| (at.clamp(start, end) - from) / (to - from))
            };
            let between = |[first, last]: [f32; 2], share: f32| first + share * (last - first);
            let point = |share: f32| {
                [0, 1].map(|along| {
                    between(self.ends.map(|end| end[along]), share) - if along == axis { start } else { 0.0 }
                })
            };
            (from.min(to) <= end).then(|| Self {
                ends: shares.map(point),
                stretches: shares.map(|share| between(self.stretches, share)),
            })
        })
    }
}
