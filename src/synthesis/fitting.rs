//! Stretching a source a little, so that its periods fit an output that tiles.

use std::sync::Arc;

use super::source::Source;
use crate::features::Size;
use crate::features::resample::Matrix;
use crate::features::structure::{Fit, Framing, Lattice, MOST_STRETCH, Periods};
use crate::job::Wrap;

/// What a layer is made on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Canvas {
    pub size: Size,
    /// Along a free axis the borders are cut off, so no pattern need fit.
    pub is_free: [bool; 2],
}

impl Canvas {
    pub fn new(size: Size, wrap: Wrap) -> Self {
        Self { size, is_free: [0, 1].map(|axis| wrap.leaves_free(axis)) }
    }

    pub fn tiling(size: Size) -> Self {
        Self::new(size, Wrap::Both)
    }

    /// For each axis, the factor by which something of this size must grow to fill it a whole number of times.
    pub fn stretches(self, repeat: Size) -> [f32; 2] {
        let repeats = self.size.over(repeat);
        [0, 1]
            .map(|axis| if self.is_free[axis] { 1.0 } else { repeats[axis] / repeats[axis].round().max(1.0) })
    }
}

/// The factors by which a source of this size must grow to fill the canvas a whole number of times. None if that is too much.
pub fn repeating_stretch(source: Size, canvas: Canvas) -> Option<[f32; 2]> {
    let stretches = canvas.stretches(source);
    stretches.iter().all(|stretch| stretch.ln().abs() <= 0.8 * MOST_STRETCH.ln()).then_some(stretches)
}

/// How a source is to serve one size of output.
pub struct Fitting {
    pub framing: Framing,
    /// As they are to run in the output. None if it has none, or they cannot fit.
    pub periods: Option<Periods>,
}

impl Fitting {
    pub fn unchanged(source: &Source) -> Self {
        Self { framing: Framing::unchanged(source.size(), source.structure().edges), periods: None }
    }

    /// At this diagonal scale, and then stretched a little if that makes its periods fit the output.
    pub fn new(source: &Source, scale: Matrix, canvas: Canvas) -> Self {
        let (size, structure) = (source.size(), source.structure());
        let scaled = Framing::stretched(scale, size, structure.edges, None);
        let periods =
            structure.periods.as_ref().and_then(|periods| scaled.periods(periods, size, structure.edges));
        let Some(Fit { map, periods }) = periods.and_then(|periods| {
            Fit::new(&periods, structure.edges, scaled.size, canvas.size, canvas.is_free)
        }) else {
            // The blocks of enlarged pixel art are a lattice too.
            let blocks = source.pixel_size().filter(|&side| side > 1 && !scaled.moves_pixels(size));
            return Self {
                framing: scaled,
                periods: blocks.map(|side| Periods::Lattice(Lattice::diagonal([side as f32; 2]))),
            };
        };
        let stretched = |map: Lattice| {
            Framing::stretched(map.matrix() * scaled.map.linear, size, structure.edges, structure.lattice())
        };
        Self { framing: map.map_or(scaled, stretched), periods: Some(periods) }
    }

    pub fn within(self, most: Size) -> Self {
        Self { framing: self.framing.within(most), ..self }
    }

    pub fn applied_to(&self, source: &Arc<Source>) -> FittedSource {
        let framed = Source::framed(source, &self.framing, None);
        let periods = self
            .periods
            .clone()
            .filter(|_| !self.framing.moves_pixels(source.size()) || !Arc::ptr_eq(&framed, source));
        FittedSource { source: framed, periods }
    }

    /// What a user should know of it, if it is at the source's own scale.
    pub fn note(&self, source: &Source, canvas: Canvas) -> Option<String> {
        let Size { width, height } = canvas.size;
        let extent = match canvas.is_free {
            [false, true] => format!("a width of {width}"),
            [true, false] => format!("a height of {height}"),
            _ => format!("{width}×{height}"),
        };
        if self.periods.is_none() {
            let words = format!(
                "its pattern is too large to repeat within {extent}, and will be irregular; use a larger size or a smaller source"
            );
            return source.structure().periods.as_ref().map(|_| words);
        }
        let map = self.framing.map.linear;
        let [across, down] = [map.m11, map.m22].map(|stretch| 100.0 * (stretch - 1.0));
        let slant = map.m12.abs().max(map.m21.abs()).atan().to_degrees();
        let slant = if slant < 0.05 { String::new() } else { format!(" and slanted by {slant:.1}°") };
        self.framing.moves_pixels(source.size()).then(|| {
            format!("scaled by {across:+.1} % across and {down:+.1} % down{slant}, so that its pattern fits {extent}")
        })
    }
}

/// A source as it serves one size of output.
#[derive(Clone)]
pub struct FittedSource {
    pub source: Arc<Source>,
    /// As they are to run in the output.
    pub periods: Option<Periods>,
}
