//! For each 2×2 block of a layer, a place in the source and a linear map around it, as in the generalised
//! PatchMatch of Barnes et al. (2010). Whole stones are stretched into a layout this way.

use std::sync::Arc;

use crate::backend::kernels::{Jacobian, NO_WARP, decode_jacobian};
use crate::features::resample::{Matrix, Point};
use crate::features::{Raster, Size};

pub struct Warp {
    /// What each block's centre shows, in the source's pixels.
    pub points: Arc<Raster<[f32; 2]>>,
    /// [`NO_WARP`] where the block shows its field's window instead.
    pub jacobians: Arc<Raster<Jacobian>>,
}

impl Warp {
    pub fn is_complete(&self) -> bool {
        !self.jacobians.data.contains(&NO_WARP)
    }

    /// With another's blocks where it has none.
    pub fn over(&self, lower: &Self) -> Self {
        let shown = |x: usize, y: usize| if self.jacobians.at(x, y) == NO_WARP { lower } else { self };
        Self {
            points: Raster::from_fn(self.points.size, |x, y| shown(x, y).points.at(x, y)).into(),
            jacobians: Raster::from_fn(self.points.size, |x, y| shown(x, y).jacobians.at(x, y)).into(),
        }
    }

    /// The point of the source that is shown at this way from a block's centre.
    pub fn shown(&self, x: usize, y: usize, way: Point) -> Option<Point> {
        let jacobian = self.jacobians.at(x, y);
        (jacobian != NO_WARP)
            .then(|| Point::from(self.points.at(x, y)) + Matrix::from(decode_jacobian(jacobian)) * way)
    }

    /// For each block, its point as two little-endian floats, and then its Jacobian's four bytes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let block =
            |([x, y], jacobian): (&[f32; 2], &Jacobian)| [x.to_le_bytes(), y.to_le_bytes(), *jacobian];
        self.points.data.iter().zip(&self.jacobians.data).flat_map(block).flatten().collect()
    }

    /// None unless they are those of so many blocks, with points near a source of any size.
    pub fn from_bytes(bytes: &[u8], blocks: Size) -> Option<Self> {
        let entries = bytes.as_chunks::<4>().0.as_chunks::<3>().0;
        let points: Vec<[f32; 2]> = entries.iter().map(|&[x, y, _]| [x, y].map(f32::from_le_bytes)).collect();
        (bytes.len() == 12 * blocks.area() && points.as_flattened().iter().all(|at| at.abs() < 65_536.0))
            .then(|| Self {
                points: Raster { size: blocks, data: points }.into(),
                jacobians: Raster { size: blocks, data: entries.iter().map(|entry| entry[2]).collect() }
                    .into(),
            })
    }
}
