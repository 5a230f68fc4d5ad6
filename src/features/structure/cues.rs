//! The images in which a source's joints and periods are sought, and the steps of that search.

use super::Structure;
use super::joints::{self, FoundStones};
use super::periods::{self, Periods};
use crate::features::colour::to_opponent;
use crate::features::mask::Mask;
use crate::features::plane::{self, Plane};
use crate::features::pyramid::Edges;
use crate::features::{Raster, Size, relief};
use crate::texture::{Map, Material};

/// Larger sources are analysed at this many pixels, so that no threshold depends on the resolution. More
/// take longer, and with fewer thin joints vanish.
const ANALYSED_PIXELS: f32 = 512.0 * 512.0;
/// Below this side, the filters reach across the whole source.
const SMALLEST_ANALYSED: usize = 40;

pub struct Cues<'a> {
    material: &'a Material,
    edges: Edges,
    /// Of the source, and of the analysis.
    full: Size,
    size: Size,
    colour: Vec<Plane>,
    /// The depths by the first map that tells them, once joints have been sought.
    relief: Option<Plane>,
    unknown: Option<Mask>,
}

impl<'a> Cues<'a> {
    /// None if the source is too small, even when it is enlarged by `most_growth`.
    pub fn new(
        material: &'a Material,
        avoid: Option<&Mask>,
        edges: Edges,
        most_growth: usize,
    ) -> Option<Self> {
        let full = Size::from(material.main().sides());
        let shrink = (ANALYSED_PIXELS / full.area() as f32).sqrt().min(most_growth as f32);
        let [width, height] = [0, 1].map(|axis| (full.side(axis) as f32 * shrink).round() as usize);
        let size = Size::new(width, height);
        if size.shorter_side() < SMALLEST_ANALYSED {
            return None;
        }
        let small = material.main().resized(size.sides()).perceptual();
        let colours = Raster::from_fn(size, |x, y| to_opponent(small.pixel(y * size.width + x)));
        let mut colour = joints::colour_cues(&colours, edges);
        if material.main().format().has_alpha {
            colour.push(colours.map(|pixel| -pixel[3]));
        }
        let unknown = avoid.map(|avoid| {
            let [across, down] = full.over(size);
            Mask::from_fn(size, |x, y| {
                avoid.at(((x as f32 + 0.5) * across) as usize, ((y as f32 + 0.5) * down) as usize)
            })
        });
        Some(Self { material, edges, full, size, colour, relief: None, unknown })
    }

    /// Seeks joints in these maps of relief, where they are plainest, and then in the colour.
    pub fn joints_and_periods(&mut self, relief_maps: &[Map]) -> Structure {
        for &map in relief_maps {
            let Some(heights) = relief::from_map(self.material, map, self.size) else { continue };
            let depths = plane::blurred(&heights.map(|height| -height), 1, self.edges);
            let found = self.jointed(map, std::slice::from_ref(&depths));
            self.relief.get_or_insert(depths);
            if let Some(structure) = found {
                return structure;
            }
        }
        self.jointed(self.material.main_map(), &self.colour).unwrap_or_else(|| Structure {
            periods: periods::find(None, &self.colour, self.relief.as_ref(), self.full, self.edges),
            ..Structure::with_edges(self.edges)
        })
    }

    fn jointed(&self, map: Map, cues: &[Plane]) -> Option<Structure> {
        let FoundStones { stones, is_sure } = joints::find(cues, self.unknown.as_ref(), self.edges)?;
        let relief = (map != self.material.main_map()).then(|| &cues[0]);
        let periods = periods::find(Some(&stones), &self.colour, relief, self.full, self.edges);
        // Doubtful joints count if they run straight.
        (is_sure || periods.is_some()).then_some(Structure {
            stones: Some(stones),
            joints_map: Some(map),
            periods,
            ..Structure::with_edges(self.edges)
        })
    }

    /// Where there is no plain one.
    pub fn add_faint_lattice(&self, structure: &mut Structure) {
        if structure.lattice().is_none()
            && let Some(periods::Grid { lattice, wander }) = periods::faint_lattice(
                structure.stones.as_ref(),
                &self.colour,
                self.relief.as_ref(),
                self.full,
                self.edges,
            )
        {
            (structure.periods, structure.wander) = (Some(Periods::Lattice(lattice)), wander);
        }
    }

    /// Periods tell more surely than the border does whether the source tiles.
    pub fn settle(&self, structure: &mut Structure) {
        structure.settle_courses(self.full);
        structure.settle_lattice(self.full, self.size.over(self.full)[0].min(2.0));
    }
}
