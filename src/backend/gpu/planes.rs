//! The GPU's kernels for planes: for each, the bindings and parameters of its shader.

use std::array::from_fn;

use super::bands::cells_for;
use super::recording::{Buffer, Image};
use super::{Gpu, parameters};
use crate::Result;
use crate::backend::kernels::{
    Bounds, CoatEdge, CoatProfile, Cover, Coverage, DeviceImage, KNOTS, Octave, Outline, PlaneKernels,
    Priority, Probe, Relief, Reweighing, SINKING, Weighted,
};
use crate::features::pyramid::{Edge, Edges};
use crate::features::{Size, plane};

impl Gpu {
    fn three_taps(
        &self,
        plane: &Image,
        steps: impl Iterator<Item = usize>,
        edges: Edges,
        takes_greatest: bool,
    ) -> Image {
        let (bounds, takes_greatest) = (Bounds::of(plane.size(), edges), takes_greatest.into());
        steps.fold(plane.clone(), |plane, step| {
            let parameters = parameters::ThreeTaps { bounds, step: step as u32, takes_greatest };
            self.computed::<f32>(parameters, &[plane.read()], plane.size(), 9)
        })
    }
}

impl PlaneKernels for Gpu {
    fn sum_planes(&self, terms: &[Weighted<&Image>], constant: f32) -> Image {
        let padded: [_; 4] =
            from_fn(|index| terms.get(index).copied().unwrap_or(Weighted { weight: 0.0, ..terms[0] }));
        let parameters = parameters::SumPlanes { weights: padded.map(|term| term.weight), offset: constant };
        self.computed::<f32>(parameters, &padded.map(|term| term.image.read()), terms[0].image.size(), 4)
    }

    fn reweigh(&self, weights: &Image, factors: &Image, how: Reweighing) -> Vec<Image> {
        let (count, last_factor) = (weights.slices() as u32, factors.slices() as u32 - 1);
        let plane = |rank: u32| {
            let parameters = parameters::Reweigh {
                rank,
                count,
                last_factor,
                trace: how.trace,
                sums_to_one: how.sums_to_one.into(),
            };
            self.computed::<f32>(
                parameters,
                &[weights.read(), factors.read()],
                how.size,
                2 * weights.slices(),
            )
        };
        (0..count).map(plane).collect()
    }

    fn blur(&self, plane: &Image, octaves: usize, edges: Edges) -> Image {
        self.three_taps(plane, plane::blurring_steps(octaves), edges, false)
    }

    fn dilate(&self, plane: &Image, radius: usize, edges: Edges) -> Image {
        self.three_taps(plane, plane::spreading_steps(radius), edges, true)
    }

    fn probe(&self, planes: &[Image], places: &[u32], edge: Edge) -> Result<Vec<Vec<Probe>>> {
        let table = Buffer::of(places);
        let probe = |plane: &Image| {
            let (out, bounds) =
                (Buffer::storage(places.len() * size_of::<Probe>()), Bounds::of(plane.size(), [edge; 2]));
            self.for_each_cell(
                parameters::Probe { bounds },
                &[plane.read(), table.bind(), out.bind()],
                cells_for(places.len()),
                6,
            );
            out
        };
        self.read_buffers(&planes.iter().map(probe).collect::<Vec<_>>())
    }

    fn priority(&self, relief: &Image, layout: &Image, terms: Priority) -> Image {
        self.computed::<f32>(
            parameters::Priority { terms },
            &[relief.read(), layout.read()],
            relief.size(),
            14,
        )
    }

    fn noise(&self, size: Size, octaves: &[Octave]) -> Image {
        let parameters = parameters::Noise { count: octaves.len() as u32 };
        self.computed::<f32>(parameters, &[Buffer::of(octaves).bind()], size, 1 + 16 * octaves.len())
    }

    fn cover(
        &self,
        priorities: &Image,
        weights: &Image,
        duals: &[[f32; KNOTS]],
        cover: Cover,
    ) -> Coverage<Image> {
        let (count, margins) = (duals.len() as u32, 2 * cover.margin as usize);
        let size = Size::new(priorities.size().width + margins, priorities.size().height + margins);
        let inputs = [priorities.read(), weights.read(), Buffer::of(duals).bind()];
        let plane = |entry: u32| {
            self.computed::<f32>(
                parameters::Cover { cover, entry, count, sinking: SINKING },
                &inputs,
                size,
                8 * duals.len(),
            )
        };
        Coverage { shares: (0..count).map(plane).collect(), clearance: plane(count) }
    }

    fn meet(&self, relief: &Relief<'_, Self>, clearance: &Image) -> Image {
        let count = relief.placements.len();
        let inputs = [
            relief.heights.read(),
            relief.shares.read(),
            Buffer::of(relief.placements).bind(),
            clearance.read(),
        ];
        self.computed::<f32>(parameters::Meet { count: count as u32 }, &inputs, clearance.size(), 3 * count)
    }

    fn coat_profile(&self, outline: &Outline<Image>, edge: CoatEdge) -> CoatProfile<Image> {
        let (Size { width, height }, margins) = (outline.share.size(), 2 * edge.margin as usize);
        let inputs = [&outline.share, &outline.rim, &outline.shoulder, &outline.shadow].map(Image::read);
        let [share, rise, occlusion] = [0, 1, 2].map(|entry| {
            self.computed::<f32>(
                parameters::CoatProfile { edge, entry },
                &inputs,
                Size::new(width - margins, height - margins),
                4,
            )
        });
        CoatProfile { share, rise, occlusion }
    }

    fn coat_height(&self, under: &Image, top: &Image, rise: &Image, least: f32) -> Image {
        self.computed::<f32>(
            parameters::CoatHeight { least },
            &[under, top, rise].map(Image::read),
            under.size(),
            3,
        )
    }
}
