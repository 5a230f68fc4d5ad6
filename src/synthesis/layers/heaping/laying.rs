//! Which pieces lie where at some weights, and how each is to be drawn.

use std::sync::Arc;

use rayon::prelude::*;

use super::density::{Density, Division, WeightField};
use super::drawing::{self, Laid, Placed};
use super::slots::Slot;
use super::stock::Stock;
use super::stratum::Stratum;
use crate::Result;
use crate::backend::kernels::{DeviceMap, Gain, Kernels, Output, Recolouring};
use crate::backend::piece_shares;
use crate::features::Size;
use crate::features::plane::{self, Plane};
use crate::features::pyramid::Edge;
use crate::features::resample::{self, Point};
use crate::features::structure::source_stones::pixel_at;
use crate::job::{Adjustment, Mix};
use crate::synthesis::context::Context;
use crate::synthesis::mix::{MapSet, Shares};
use crate::texture::{Map, Material};

/// How a heap's heights are stacked.
struct Stacking {
    /// In an average, the share by which a full heap lowers its bed, to make room. With more the gaps are pits, and
    /// with less the pieces are pressed flat.
    sinking: f32,
    /// The share of their thickness by which the pieces below lift one. With more a heap looks stacked, and with less
    /// pieces run into each other.
    lift: f32,
    /// The thickness of a piece whose source has no height.
    usual_thickness: f32,
}

const STACKING: Stacking = Stacking { sinking: 0.7, lift: 0.5, usual_thickness: 0.15 };

/// All pieces that some layers may lay.
pub struct Heap {
    /// From the top down.
    strata: Vec<Stratum>,
    mix: Mix,
    canvas: Size,
    /// That of a large piece.
    radius: f32,
}

/// A heap at some weights.
pub struct Laying<'a> {
    heap: &'a Heap,
    density: Density<'a>,
    size: Size,
    /// The weights of the layers in what no piece covers, by rank.
    pub bed_weights: Vec<Arc<Plane>>,
    coverage: Arc<Plane>,
}

impl Heap {
    /// `active` has each layer's source. None if none of the `heaped` ranks has pieces that fit the canvas.
    pub fn new(context: &Context, active: &[usize], heaped: &[usize], canvas: Size) -> Result<Option<Self>> {
        let (settings, mix) = (&context.settings, context.settings.job.mix);
        let stock = |&rank: &usize| Some((rank, Stock::new(&context.sources[active[rank]], canvas)?));
        let stocks: Vec<(usize, Stock)> = heaped.par_iter().filter_map(stock).collect();
        let radii = stocks.iter().flat_map(|(_, stock)| stock.items.iter().map(|item| item.radius));
        let radius = plane::quantile(radii, 0.85);
        // Under cover, a later source lies on an earlier one.
        let groups: Vec<Vec<_>> = match mix {
            _ if stocks.is_empty() => return Ok(None),
            Mix::Cover => stocks.into_iter().rev().map(|stock| vec![stock]).collect(),
            Mix::Average => vec![stocks],
        };
        let stratum = |group: Vec<(usize, Stock)>| {
            let (ranks, stocks): (Vec<_>, _) = group.into_iter().unzip();
            let seed = settings.source_seed(active[ranks[0]]);
            Stratum::new(ranks, stocks, canvas, seed)
        };
        Ok(Some(Self {
            strata: groups.into_par_iter().map(stratum).collect::<Result<_>>()?,
            mix,
            canvas,
            radius,
        }))
    }

    /// For a tile's variant: with the same pieces within this distance of the borders.
    pub fn varied(&self, band: f32, seed: u64) -> Self {
        let varied = |(place, stratum): (u64, &Stratum)| stratum.varied(band, seed.wrapping_add(place));
        Self { strata: (0..).zip(&self.strata).map(varied).collect(), ..*self }
    }

    /// With the same pieces, drawn from the finer maps that `finer` gives for a rank.
    pub fn drawn_from(&self, finer: impl Fn(usize) -> Material) -> Self {
        let stratum = |stratum: &Stratum| {
            let stocks =
                stratum.stocks.iter().zip(&stratum.ranks).map(|(stock, &rank)| stock.drawn_from(finer(rank)));
            let mut copy = stratum.clone();
            copy.stocks = Arc::new(stocks.collect());
            copy
        };
        Self { strata: self.strata.iter().map(stratum).collect(), ..*self }
    }

    /// For a picture of this size, which may show the canvas at another resolution.
    pub fn laying<'a>(&'a self, field: WeightField<'a>, size: Size, is_painted: bool) -> Laying<'a> {
        let radius = self.radius * size.over(self.canvas)[0];
        let density = Density::new(field, &self.strata, radius, size, is_painted);
        let mut bed_weights = density.bed(&self.strata, self.mix);
        let coverage = bed_weights.remove(bed_weights.len() - 1);
        Laying { heap: self, density, size, bed_weights, coverage }
    }
}

impl Laying<'_> {
    /// The weights of the bed, for weights that are the same everywhere.
    pub fn bed_weights_for(&self, weights: &[f32]) -> Vec<f32> {
        Division::new(&self.heap.strata, self.heap.mix, weights, weights).bed
    }

    /// The mixed layers, made ready for the pieces. In an average the loose sources' layers lie side by side, so each is
    /// brought to the colour between them, and all sink. A flat ground loses its own pieces, which would be cut.
    pub fn bed<K: Kernels>(
        &self,
        kernels: &K,
        mut maps: MapSet<K>,
        shares: &Shares<K>,
        weights: &[Arc<Plane>],
    ) -> MapSet<K> {
        if self.heap.mix != Mix::Average {
            return maps;
        }
        let stratum = &self.heap.strata[0];
        for (&map, own) in &mut maps {
            let ground =
                |stock: &Stock| Some(pixel_at(stock.source.map(map), stock.flat_ground?, [Edge::Clamp; 2]));
            let (mixed, output) = (own.clone(), Output::plain(own.format()));
            for (&rank, offset) in stratum.ranks.iter().zip(stratum.stocks.iter().map(ground)) {
                if let Some(offset) = offset {
                    let gain = Gain { factors: [-1.0; 4], offset, ..Gain::NONE };
                    *own = kernels.adjust(own, &mixed, &shares.planes[rank], gain, output);
                }
            }
            if map == Map::Colour && stratum.ranks.len() > 1 {
                let layers = Recolouring {
                    shares: &kernels
                        .stack(stratum.ranks.iter().map(|&rank| shares.planes[rank].clone()).collect()),
                    weights: &kernels
                        .stack(stratum.ranks.iter().map(|&rank| kernels.upload(&weights[rank])).collect()),
                    means: &stratum
                        .stocks
                        .iter()
                        .map(|stock| ground(stock).unwrap_or(stock.mean))
                        .collect::<Vec<_>>(),
                };
                *own = kernels.recolour(own, &layers);
            }
            if map == Map::Height {
                *own = kernels.adjust(
                    own,
                    own,
                    &kernels.upload(&self.coverage),
                    Gain::fading(STACKING.sinking),
                    output,
                );
            }
        }
        maps
    }

    /// The `bed` with the pieces on it. `ground` has the heights that they rest on.
    pub fn drawn<K: Kernels>(
        &self,
        kernels: &K,
        bed: MapSet<K>,
        ground: Option<&Plane>,
        adjustments: &[Adjustment],
    ) -> MapSet<K> {
        let mut stocks = self.heap.strata.iter().flat_map(|stratum| stratum.stocks.iter());
        // Drawn shapes lie in their ground's plane.
        let casts_shadows = self.heap.mix != Mix::Average || !stocks.all(|stock| stock.flat_ground.is_some());
        let shaded = casts_shadows.then(|| &self.heap.strata[0].stocks[0].source.material);
        drawing::draw(kernels, &self.laid(ground, adjustments), bed, shaded, self.size)
    }

    /// Each layer's share of every pixel, where those in the bed are given.
    pub fn shares(&self, bed: &[Arc<Plane>]) -> Vec<Arc<Plane>> {
        let laid = self.laid(None, &vec![Adjustment::new(); bed.len()]);
        let ranks: Vec<usize> = laid.iter().map(|laid| laid.rank).collect();
        piece_shares(&Placed::new(&laid, self.size).pieces, &ranks, bed)
    }

    /// The topmost first.
    fn laid(&self, ground: Option<&Plane>, adjustments: &[Adjustment]) -> Vec<Laid<'_>> {
        let zoom = Point::from(self.size.over(self.heap.canvas));
        let sides = Point::new(self.size.width as f32, self.size.height as f32);
        let mut laid = Vec::new();
        for (place, stratum) in self.heap.strata.iter().enumerate() {
            let copies = |slot: &Slot| {
                let centre = slot.place.component_mul(&zoom);
                let reach = drawing::with_shadow(stratum.most_reach(slot) * zoom.max());
                // A piece across a border comes in again on the other side.
                let [across, down] = [0, 1].map(|axis| {
                    let turns =
                        [0.0, -1.0, 1.0].into_iter().map(move |turn| centre[axis] + turn * sides[axis]);
                    turns.filter(move |at| at + reach > 0.0 && at - reach < sides[axis]).map(move |at| {
                        let anchor = match self.density.edges[axis] {
                            Edge::Clamp if at - reach < 0.0 && at < 0.5 * sides[axis] => 0.0,
                            Edge::Clamp if at + reach > sides[axis] => sides[axis],
                            _ => centre[axis],
                        };
                        (at, anchor)
                    })
                });
                let copies = down.flat_map(move |down| across.clone().map(move |across| (across, down)));
                let copy = |((x, anchor_x), (y, anchor_y))| {
                    let laid = self.one(place, slot, Point::new(anchor_x, anchor_y), ground, adjustments)?;
                    Some(Laid { centre: Point::new(x, y), ..laid })
                };
                copies.filter_map(copy).collect::<Vec<_>>()
            };
            laid.par_extend(stratum.slots.all.par_iter().flat_map_iter(copies));
        }
        laid
    }

    /// The piece of a slot of the stratum at this place, by the weights at the `anchor`. None if it is not laid.
    fn one(
        &self,
        place: usize,
        slot: &Slot,
        anchor: Point,
        ground: Option<&Plane>,
        adjustments: &[Adjustment],
    ) -> Option<Laid<'_>> {
        let Heap { strata, mix, canvas, .. } = self.heap;
        let (stratum, [weights, softened]) = (&strata[place], self.density.at(anchor));
        let total: f32 = stratum.ranks.iter().map(|&rank| weights[rank]).sum();
        let coverages = Division::new(strata, *mix, &weights, &softened).coverages;
        let own: Vec<f32> = stratum.ranks.iter().map(|&rank| weights[rank] / total.max(1e-9)).collect();
        let (depth, full_depth) =
            (slot.depth * stratum.area_factor(&own), stratum.slots.depth_for(coverages[place]));
        if depth >= full_depth {
            return None;
        }
        let shaped = stratum.shaped(slot, &own);
        let (stock, rank) = (&stratum.stocks[shaped.member], stratum.ranks[shaped.member]);
        let mean = |value: fn(&Stock) -> f32| {
            own.iter().zip(stratum.stocks.iter()).map(|(weight, stock)| weight * value(stock)).sum::<f32>()
        };

        // Below the clear pieces, a source is as dim as what lies between them. Those that cover another lie free for longer.
        let clear = mean(|stock| stock.share).max(if *mix == Mix::Cover { 0.55 } else { 0.0 });
        let buried = ((depth - clear) / 0.5).clamp(0.0, 1.0);
        let tone = slot.tone * (1.0 + buried * (mean(|stock| stock.dimness) - 1.0));

        let zoom = Point::from(self.size.over(*canvas));
        let thickness = Some(shaped.item.thickness).filter(|&thickness| thickness > 1e-3);
        let growth = (shaped.footprint.radius / shaped.item.radius).sqrt();
        let below = full_depth - depth + coverages[place + 1..].iter().sum::<f32>();
        let rest = ground.map_or(0.0, |heights| {
            let (centre, radius) = (slot.place.component_mul(&zoom), 0.7 * shaped.footprint.radius * zoom.x);
            let under = [[0.0, 0.0], [1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0]].map(|way| {
                plane::sample(heights, (centre + radius * Point::from(way)).into(), [Edge::Wrap; 2])
            });
            let sinking = if *mix == Mix::Average { STACKING.sinking * coverages[place] } else { 0.0 };
            plane::quantile(under, 0.75) * (1.0 - sinking)
        });
        let usual = thickness.unwrap_or(STACKING.usual_thickness).min(STACKING.usual_thickness);
        Some(Laid {
            rank,
            stock,
            centre: Point::zeros(),
            to_piece: shaped.footprint.to_piece * resample::diagonal(zoom.map(f32::recip).into()),
            radius: shaped.footprint.radius * zoom.max(),
            reach: shaped.footprint.reach * zoom.max(),
            colour: [0, 1, 2, 3].map(|c| shaped.colour[c] * if c < 3 { tone } else { 1.0 }),
            rest: rest + STACKING.lift * usual * below,
            thickness: growth * thickness.unwrap_or(STACKING.usual_thickness),
            is_dome: thickness.is_none(),
            adjustment: adjustments[rank],
            item: shaped.item,
            turn: shaped.turn,
        })
    }
}
