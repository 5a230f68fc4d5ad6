//! The kernels on wgpu: for each, the bindings and parameters of its file in `shaders/`.

pub mod adapters;
mod device;
mod memory;
mod shaders;
mod traffic;

use std::array::from_fn;
use std::sync::Arc;

use wgpu::{Buffer, TextureViewDimension};

use super::kernels::{
    Assignment, Balance, Corners, Cover, Guide, KNOTS, Kernels, LARGEST_DUAL, MOST_GAIN, MOST_SPARED,
    MixTable, PatchGrid, PatchMatchImages, PatchMatchRound, SINKING, Search, Taper, Texel, UsageDuals,
    VARIANCE_FLOOR, WINDOW, WarpImages, WarpSource, Weighted,
};
use crate::Result;
use crate::features::bands::{Moments, PARTS, SAMPLES_PER_SIDE, pair_index};
use crate::features::measures::{AtomPoints, RADIUS};
use crate::features::patches::{DIMENSION, Point};
use crate::features::pyramid::{INNER_TAP, OUTER_TAP};
use crate::features::resample::{LEAST_FILTERED_STEP, SHARPNESS};
use crate::features::{Pixel, Raster, Size};
pub use device::Gpu;
use memory::Image;
use shaders::Shader;
pub use traffic::Traffic;

/// The words of `Duals` before its entries.
const COST_WORDS: usize = 64;
const POINTS_PER_GROUP: usize = 4 * 64;
/// Rows of samples that one workgroup of `moments` sums.
const ROWS_PER_RUN: usize = 12;
/// Texels that it takes to split one pixel of one layer into bands.
const READS_PER_SPLIT: usize = 30;

pub struct Points {
    pub buffer: Buffer,
    grid: PatchGrid,
}

impl Kernels for Gpu {
    type Image<T: Texel> = Image;
    type Stack<T: Texel> = Image;
    type Points = Points;
    type Atoms = Buffer;
    type Duals = Buffer;

    fn image<T: Texel>(&self, size: Size) -> Image {
        self.new_image::<T>(size, 1, TextureViewDimension::D2)
    }

    fn upload<T: Texel>(&self, raster: &Arc<Raster<T>>) -> Image {
        self.write_image(raster)
    }

    fn download<T: Texel>(&self, images: Vec<Image>) -> Result<Vec<Arc<Raster<T>>>> {
        self.read_images(&images)
    }

    fn stack<T: Texel>(&self, images: Vec<Image>) -> Image {
        self.copy_to_stack::<T>(images)
    }

    fn points(&self, capacity: usize) -> Points {
        Points {
            buffer: self.new_storage(capacity * size_of::<Point>()),
            grid: PatchGrid::covering(Size::ONE, 1),
        }
    }

    fn atoms(&self, atoms: &AtomPoints) -> Buffer {
        let header = [atoms.deviations, [0.0; DIMENSION], [1.0; DIMENSION]].into_iter().chain(atoms.basis);
        let points = atoms.points.iter().map(|point| point.map(f32::from));
        self.write_storage(&header.chain(points).flatten().collect::<Vec<_>>())
    }

    fn duals(&self, shares: &[f32]) -> Buffer {
        let entries = shares.iter().flat_map(|&share| [0.0, share, 0.0]);
        self.write_storage(&[0.0; COST_WORDS].into_iter().chain(entries).collect::<Vec<_>>())
    }

    fn overlaps_work(&self, _: Size) -> bool {
        false
    }

    fn pace(&self) -> Result<()> {
        self.catch_up()
    }

    fn halve(&self, image: &Image, out: &mut Image) {
        let taps = [OUTER_TAP, INNER_TAP, INNER_TAP, OUTER_TAP];
        self.for_each_cell(Shader::Halve, taps, &[image.binding(), out.binding()], out.size, 16);
    }

    fn expand(&self, image: &Image, out: &mut Image) {
        let size: [u32; 2] = out.size.sides().into();
        self.for_each_cell(Shader::Expand, size, &[image.binding(), out.binding()], out.size, 4);
    }

    fn combine(&self, terms: &[Weighted<&Image>], out: &mut Image) {
        if terms.len() > 4 {
            let mut rest = self.image::<Pixel>(out.size);
            self.combine(&terms[3..], &mut rest);
            return self
                .combine(&[terms[0], terms[1], terms[2], Weighted { image: &rest, weight: 1.0 }], out);
        }
        let padded: [_; 4] =
            from_fn(|index| terms.get(index).copied().unwrap_or(Weighted { weight: 0.0, ..terms[0] }));
        let bindings: Vec<_> =
            padded.iter().map(|term| term.image.binding()).chain([out.binding()]).collect();
        self.for_each_cell(Shader::Combine, padded.map(|term| term.weight), &bindings, out.size, 4);
    }

    fn project(&self, image: &Image, grid: PatchGrid, atoms: &Buffer, out: &mut Points) {
        out.grid = grid;
        let bindings = [image.binding(), atoms.as_entire_binding(), out.buffer.as_entire_binding()];
        self.for_each_cell(Shader::Project, grid, &bindings, grid.size(), 64);
    }

    fn calibrate(&self, points: &Points, atoms: &mut Buffer) {
        let count = points.grid.size().area();
        let bindings = [points.buffer.as_entire_binding(), atoms.as_entire_binding()];
        self.dispatch(Shader::Calibrate, [count as u32, VARIANCE_FLOOR.to_bits()], &bindings, [1; 3], count);
    }

    fn assign(&self, points: &Points, atoms: &Buffer, _: Search, duals: &mut Buffer, out: &mut Image) {
        let (PatchGrid { columns, first_row, .. }, count) = (points.grid, points.grid.size().area());
        let params = [RADIUS.to_bits(), LARGEST_DUAL.to_bits(), columns, first_row * columns, count as u32];
        let bindings = [
            points.buffer.as_entire_binding(),
            atoms.as_entire_binding(),
            duals.as_entire_binding(),
            out.binding(),
        ];
        let work = count * (atoms.size() as usize / size_of::<Point>());
        self.dispatch(
            Shader::Assign,
            params,
            &bindings,
            [count.div_ceil(POINTS_PER_GROUP) as u32, 1, 1],
            work,
        );
    }

    fn balance(&self, duals: &mut Buffer, balance: Balance) {
        self.dispatch(Shader::Balance, balance, &[duals.as_entire_binding()], [1; 3], duals.size() as usize);
    }

    fn paint(&self, choices: &Image, stride: usize, table: &Image, out: &mut Image) {
        self.for_each_cell(
            Shader::Paint,
            stride as u32,
            &[choices.binding(), table.binding(), out.binding()],
            out.size,
            32,
        );
    }

    fn suggest(
        &self,
        assignment: &Assignment<'_, Self>,
        places: &Image,
        corners: Corners,
        turn: u32,
        out: &mut Image,
    ) {
        let [a, b, c, d]: [u32; 4] = bytemuck::cast(corners);
        self.for_each_cell(
            Shader::Suggest,
            [a, b, c, d, assignment.stride as u32, turn],
            &[assignment.atoms.binding(), places.binding(), out.binding()],
            out.size,
            2,
        );
    }

    fn upsample(&self, field: &Image, corners: Corners, out: &mut Image) {
        self.for_each_cell(Shader::Upsample, corners, &[field.binding(), out.binding()], out.size, 1);
    }

    fn build_target(&self, field: &Image, source: &Image, guide: Option<Guide<'_, Self>>, out: &mut Image) {
        let is_guided = u32::from(guide.is_some());
        // Without a guide, the shader reads neither binding.
        let unread;
        let (guide, strength) = match guide {
            Some(Guide { bytes, strength }) => (bytes, strength),
            None => {
                unread = self.image::<f32>(Size::ONE);
                (source, &unread)
            }
        };
        self.for_each_cell(
            Shader::BuildTarget,
            is_guided,
            &[field.binding(), source.binding(), guide.binding(), strength.binding(), out.binding()],
            out.size,
            20,
        );
    }

    fn quantise(&self, layer: &Image, guide: &Image, strength: &Image, scale: f32, out: &mut Image) {
        let bindings = [layer.binding(), guide.binding(), strength.binding(), out.binding()];
        self.for_each_cell(Shader::Quantise, scale, &bindings, out.size, 3);
    }

    fn patch_match(
        &self,
        images: &PatchMatchImages<'_, Self>,
        round: PatchMatchRound,
        duals: &mut UsageDuals<Buffer>,
        out: &mut Image,
    ) {
        let PatchMatchImages { target, source, field, suggestions, constraints } = *images;
        let bindings = [
            target.binding(),
            source.binding(),
            field.binding(),
            duals.regions.as_entire_binding(),
            duals.shifts.as_entire_binding(),
            out.binding(),
            constraints.pins.binding(),
            constraints.courses.binding(),
            constraints.nearest_valid.binding(),
            suggestions.binding(),
        ];
        let candidates = 9 + (round.far_tries + round.near_tries) as usize;
        self.for_each_cell(Shader::PatchMatch, round, &bindings, out.size, candidates * WINDOW * WINDOW);
    }

    fn vote(&self, field: &Image, source: &Image, taper: Taper, out: &mut Image) {
        self.for_each_cell(
            Shader::Vote,
            taper,
            &[field.binding(), source.binding(), out.binding()],
            out.size,
            18,
        );
    }

    fn warp(&self, warp: &WarpImages<'_, Self>, values: &Image, source: WarpSource, image: &mut Image) {
        let out = self.image::<Pixel>(image.size);
        let [a, b, c, d, e, f, g]: [u32; 7] = bytemuck::cast(source);
        let params = [a, b, c, d, e, f, g, SHARPNESS.to_bits(), LEAST_FILTERED_STEP.to_bits()];
        let bindings = [
            warp.points.binding(),
            warp.jacobians.binding(),
            values.binding(),
            image.binding(),
            out.binding(),
        ];
        self.for_each_cell(Shader::Warp, params, &bindings, out.size, 40);
        *image = out;
    }

    fn moments(&self, levels: &[Image], places: &Image) -> Result<Moments> {
        let (count, runs, samples) =
            (levels[0].slices, SAMPLES_PER_SIDE / ROWS_PER_RUN, SAMPLES_PER_SIDE.pow(2));
        let pairs = pair_index(count - 1, count - 1) + 1;
        let sums = self.new_storage(pairs * runs * size_of::<[[Pixel; PARTS]; 2]>());
        let bindings: Vec<_> =
            levels.iter().map(Image::binding).chain([places.binding(), sums.as_entire_binding()]).collect();
        let groups = [runs as u32, count as u32, count as u32];
        self.dispatch(
            Shader::Moments,
            ROWS_PER_RUN as u32,
            &bindings,
            groups,
            pairs * samples * 2 * READS_PER_SPLIT,
        );

        let sums = self.read_storage(&sums)?;
        let sums: &[[[Pixel; PARTS]; 2]] = bytemuck::cast_slice(&sums);
        let mean = |pair: usize, kind: usize| {
            let runs = &sums[pair * runs..][..runs];
            from_fn(|part| {
                from_fn(|c| runs.iter().map(|run| run[kind][part][c]).sum::<f32>() / samples as f32)
            })
        };
        let means = (0..count).map(|layer| mean(pair_index(layer, layer), 1)).collect();
        Ok(Moments { count, means, products: (0..pairs).map(|pair| mean(pair, 0)).collect() })
    }

    fn mix(&self, levels: &[Image], table: &MixTable, weights: &Image, out: &mut Image) {
        let count = table.layers.len();
        let layers = self
            .write_storage(&[table.synthesis.as_flattened(), bytemuck::cast_slice(&table.layers)].concat());
        let covariances = self.write_storage(table.covariances.as_flattened().as_flattened());
        let rest =
            [weights.binding(), layers.as_entire_binding(), covariances.as_entire_binding(), out.binding()];
        let bindings: Vec<_> = levels.iter().map(Image::binding).chain(rest).collect();
        let reads = count * (2 * READS_PER_SPLIT + 4 * count);
        self.for_each_cell(
            Shader::Mix,
            [MOST_GAIN.to_bits(), count as u32, (MOST_SPARED * f32::from(table.spares_pure)).to_bits()],
            &bindings,
            out.size,
            reads,
        );
    }

    fn cover(
        &self,
        priorities: &Image,
        weights: &Image,
        duals: &[[f32; KNOTS]],
        cover: Cover,
        out: &mut Image,
    ) {
        let (count, duals) = (duals.len(), self.write_storage(duals.as_flattened()));
        let params = [
            cover.width.to_bits(),
            cover.clearance.to_bits(),
            cover.first,
            count as u32,
            SINKING.to_bits(),
            cover.antialiasing.to_bits(),
        ];
        let bindings = [priorities.binding(), weights.binding(), duals.as_entire_binding(), out.binding()];
        self.for_each_cell(Shader::Cover, params, &bindings, out.size, 8 * count);
    }
}
