//! Bringing stripes that lie askew into step across both borders.

use crate::features::pyramid::Edge;
use crate::features::resample::{self, Affine, Matrix, Point};
use crate::features::structure::{Framing, Lattice, Periods, Structure};
use crate::features::{Size, stripes};
use crate::job::Wrap;
use crate::synthesis::source::Source;
use crate::texture::MIN_SIDE;

/// Stripes that miss by fewer pixels meet as they are. More leaves a step, and less resamples them for nothing.
const UNSEEN_MISS: f32 = 0.4;
/// A side is cut to whole periods if that leaves this share of it. With more, steep stripes are sheared too.
const LEAST_KEPT: f32 = 0.7;

pub struct Straightened {
    /// Its stripes meet in step, though its grain does not yet.
    pub source: Source,
    /// By how much they were turned.
    pub degrees: f32,
}

/// The source cut to whole periods, and sheared along a side that has too few. None unless it has stripes that run askew
/// and miss each other.
pub fn straightened(source: &Source, wrap: Wrap) -> Option<Straightened> {
    let (size, cycles) = (source.size(), stripes::cycles(source.material.main())?);
    let sides = Point::new(size.width as f32, size.height as f32);
    let wave = cycles.component_div(&sides);
    let is_off = |cycles: f32, whole: f32| (cycles - whole).abs() / wave.norm() > UNSEEN_MISS;
    let misses = [0, 1].map(|axis| !wrap.leaves_free(axis) && is_off(cycles[axis], cycles[axis].round()));
    if misses == [false; 2] || !is_off(cycles.x, 0.0) || !is_off(cycles.y, 0.0) {
        return None;
    }

    // The stripes run more nearly along this axis than across it.
    let along = usize::from(wave.y.abs() < wave.x.abs());
    let (across, mut frame, mut shear) = (1 - along, sides, 0.0);
    let whole_length = |axis: usize, room: f32| (room * wave[axis].abs() + 0.02).floor() / wave[axis].abs();
    if misses[along] && whole_length(along, sides[along]) >= LEAST_KEPT * sides[along] {
        frame[along] = whole_length(along, sides[along]);
    } else if misses[along] {
        shear = (cycles[along].round() - cycles[along]) / sides[along] / wave[across];
    }
    // A shear reaches beyond a source that does not go on.
    let goes_on = !misses[across] && source.structure().edges[across] == Edge::Wrap;
    let reach = if goes_on { 0.0 } else { (shear * sides[along]).abs() };
    if misses[across] || reach > 0.0 {
        frame[across] = if wrap.leaves_free(across) {
            sides[across] - reach
        } else {
            whole_length(across, sides[across] - reach)
        };
    }
    let frame = Size::new(frame.x.round().min(sides.x) as usize, frame.y.round().min(sides.y) as usize);
    if frame.shorter_side() < MIN_SIDE as usize {
        return None;
    }

    let mut back = Affine::linear(Matrix::identity());
    (back.linear[(across, along)], back.offset[across]) = (shear, if shear < 0.0 { reach } else { 0.0 });
    let (mut edges, map) = ([Edge::Clamp; 2], back.inverse());
    edges[across] = if goes_on { Edge::Wrap } else { Edge::Clamp };
    let framing = Framing { map, size: frame, edges };
    let material = match source.pixel_size() {
        Some(_) => resample::material_in_blocks(&source.material, &map, frame, edges),
        None => resample::material(&source.material, &map, frame, edges),
    };
    let avoid = source.avoid.as_ref().map(|avoid| framing.mask(avoid, edges));
    let wave = back.linear.transpose() * wave;
    let period = |axis: usize| {
        let side = frame.side(axis) as f32;
        // Along level stripes, any shift is a period.
        side / Some((side * wave[axis]).round().abs())
            .filter(|&count| count > 0.0)
            .unwrap_or((side / 8.0).round())
    };
    let periods = (wrap == Wrap::Both).then(|| Periods::Lattice(Lattice::diagonal([0, 1].map(period))));
    let source =
        Source::with_structure(material, avoid, Structure { periods, ..Structure::with_edges(edges) });
    Some(Straightened { source, degrees: shear.abs().atan().to_degrees() })
}
