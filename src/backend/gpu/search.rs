//! The GPU's kernels for the search: for each, the bindings and parameters of its shader.

use std::array::from_fn;

use super::recording::{Buffer, Image};
use super::{Gpu, parameters};
use crate::backend::kernels::{
    Assignment, Balance, Corners, DeviceImage, Guide, LARGEST_DUAL, Memory, PatchGrid, PatchMatchImages,
    PatchMatchRound, Search, SearchKernels, UsageDuals, VARIANCE_FLOOR, WIDE_TAPER, WINDOW, Weighted,
};
use crate::features::measures::{AtomPoints, RADIUS};
use crate::features::patches::{DIMENSION, Point};
use crate::features::pyramid::{INNER_TAP, OUTER_TAP};
use crate::features::{Pixel, Size};

/// The words of `Duals` before its entries.
const COST_WORDS: usize = 64;
const POINTS_PER_GROUP: usize = 4 * 64;

pub struct Points {
    pub buffer: Buffer,
    grid: PatchGrid,
}

/// A kernel that writes all of `out` gives it a new image, so that one which has gone up is never changed.
impl SearchKernels for Gpu {
    type Points = Points;
    type Atoms = Buffer;
    type Duals = Buffer;

    fn points(&self, capacity: usize) -> Points {
        Points {
            buffer: Buffer::storage(capacity * size_of::<Point>()),
            grid: PatchGrid::covering(Size::ONE, 1),
        }
    }

    fn atoms(&self, atoms: &AtomPoints) -> Buffer {
        let header = [atoms.deviations, [0.0; DIMENSION], [1.0; DIMENSION]].into_iter().chain(atoms.basis);
        let points = atoms.points.iter().map(|point| point.map(f32::from));
        Buffer::of(&header.chain(points).collect::<Vec<_>>())
    }

    fn duals(&self, shares: &[f32]) -> Buffer {
        let entries = shares.iter().flat_map(|&share| [0.0, share, 0.0]);
        Buffer::of(&[0.0; COST_WORDS].into_iter().chain(entries).collect::<Vec<_>>())
    }

    fn halve(&self, image: &Image, out: &mut Image) {
        let taps = [OUTER_TAP, INNER_TAP, INNER_TAP, OUTER_TAP];
        *out = self.computed::<Pixel>(parameters::Halve { taps }, &[image.read()], out.size(), 16);
    }

    fn expand(&self, image: &Image, out: &mut Image) {
        let parameters = parameters::Expand { size: out.size().sides().into() };
        *out = self.computed::<Pixel>(parameters, &[image.read()], out.size(), 4);
    }

    fn combine(&self, terms: &[Weighted<&Image>], out: &mut Image) {
        if terms.len() > 4 {
            let mut rest = out.clone();
            self.combine(&terms[3..], &mut rest);
            return self
                .combine(&[terms[0], terms[1], terms[2], Weighted { image: &rest, weight: 1.0 }], out);
        }
        let padded: [_; 4] =
            from_fn(|index| terms.get(index).copied().unwrap_or(Weighted { weight: 0.0, ..terms[0] }));
        let parameters = parameters::Combine { weights: padded.map(|term| term.weight) };
        *out = self.computed::<Pixel>(parameters, &padded.map(|term| term.image.read()), out.size(), 4);
    }

    fn project(&self, image: &Image, grid: PatchGrid, atoms: &Buffer, out: &mut Points) {
        out.grid = grid;
        self.for_each_cell(
            parameters::Project { grid },
            &[image.read(), atoms.bind(), out.buffer.bind()],
            grid.size(),
            64,
        );
    }

    fn calibrate(&self, points: &Points, atoms: &mut Buffer) {
        let count = points.grid.size().area();
        let parameters = parameters::Calibrate { count: count as u32, floor: VARIANCE_FLOOR };
        self.dispatch(parameters, vec![points.buffer.bind(), atoms.bind()], [1; 3], count);
    }

    fn assign(&self, points: &Points, atoms: &Buffer, _: Search, duals: &mut Buffer, out: &mut Image) {
        let (PatchGrid { columns, first_row, .. }, count) = (points.grid, points.grid.size().area());
        let parameters = parameters::Assign {
            radius: RADIUS,
            largest_dual: LARGEST_DUAL,
            columns,
            first: first_row * columns,
            count: count as u32,
        };
        let bindings = vec![points.buffer.bind(), atoms.bind(), duals.bind(), out.write()];
        let work = count * (atoms.bytes() / size_of::<Point>());
        self.dispatch(parameters, bindings, [count.div_ceil(POINTS_PER_GROUP) as u32, 1, 1], work);
    }

    fn balance(&self, duals: &mut Buffer, balance: Balance) {
        self.dispatch(parameters::Balance { balance }, vec![duals.bind()], [1; 3], duals.bytes());
    }

    fn paint(&self, choices: &Image, stride: usize, table: &Image, out: &mut Image) {
        let parameters = parameters::Paint { stride: stride as u32 };
        *out = self.computed::<Pixel>(parameters, &[choices.read(), table.read()], out.size(), 32);
    }

    fn suggest(
        &self,
        assignment: &Assignment<'_, Self>,
        places: &Image,
        corners: Corners,
        turn: u32,
        out: &mut Image,
    ) {
        let parameters = parameters::Suggest { corners, stride: assignment.stride as u32, turn };
        *out = self.computed::<u32>(parameters, &[assignment.atoms.read(), places.read()], out.size(), 2);
    }

    fn upsample(&self, field: &Image, corners: Corners, out: &mut Image) {
        *out = self.computed::<u32>(parameters::Upsample { corners }, &[field.read()], out.size(), 1);
    }

    fn build_target(&self, field: &Image, source: &Image, guide: Option<Guide<'_, Self>>, out: &mut Image) {
        let parameters = parameters::BuildTarget { is_guided: guide.is_some().into() };
        // Without a guide, the shader reads neither binding.
        let (guide, strength) = match guide {
            Some(Guide { bytes, strength }) => (bytes.read(), strength.read()),
            None => (source.read(), self.image::<f32>(Size::ONE).read()),
        };
        *out = self.computed::<[u8; 4]>(
            parameters,
            &[field.read(), source.read(), guide, strength],
            out.size(),
            20,
        );
    }

    fn quantise(&self, layer: &Image, guide: &Image, strength: &Image, scale: f32, out: &mut Image) {
        let inputs = [layer, guide, strength].map(Image::read);
        *out = self.computed::<[u8; 4]>(parameters::Quantise { scale }, &inputs, out.size(), 3);
    }

    fn patch_match(
        &self,
        images: &PatchMatchImages<'_, Self>,
        round: PatchMatchRound,
        duals: &mut UsageDuals<Buffer>,
        out: &mut Image,
    ) {
        let PatchMatchImages { target, source, field, suggestions, constraints } = *images;
        *out = self.image::<u32>(out.size());
        let bindings = [
            target.read(),
            source.read(),
            field.read(),
            duals.regions.bind(),
            duals.shifts.bind(),
            out.write(),
            constraints.pins.read(),
            constraints.courses.read(),
            constraints.nearest_valid.read(),
            suggestions.read(),
        ];
        let candidates = 9 + (round.far_tries + round.near_tries) as usize;
        self.for_each_cell(
            parameters::PatchMatch { round },
            &bindings,
            out.size(),
            candidates * WINDOW * WINDOW,
        );
    }

    fn add_vote(&self, field: &Image, source: &Image, factors: Pixel, sum: &mut Image) {
        let inputs = [field.read(), source.read(), sum.read()];
        *sum = self.computed::<Pixel>(
            parameters::AddVote { taper: WIDE_TAPER, factors },
            &inputs,
            sum.size(),
            19,
        );
    }
}
