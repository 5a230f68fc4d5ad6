//! The pieces of one source, or those between several, with their slots.

use std::array::from_fn;
use std::sync::Arc;

use super::slots::{self, Footprint, Slot, Slots};
use super::stock::{Item, Stock, enlargement};
use super::tuples;
use crate::Result;
use crate::features::plane::{self, Plane};
use crate::features::portable;
use crate::features::resample::{self, Matrix};
use crate::features::{Pixel, Size};
use crate::texture::luma;

/// The most of the area that pieces cover. Their source's own layer shows in the rest. More takes ever more pieces
/// for the last gaps, and with less that layer shows in scraps.
pub const MOST_COVERAGE: f32 = 0.9;
/// How far a piece's colour moves to that of its tuple's mean. More makes leaves and pebbles alike, and with less two
/// gravels lie side by side.
const COLOUR_PULL: f32 = 0.85;

#[derive(Clone)]
pub struct Stratum {
    /// Each stock's layer.
    pub ranks: Vec<usize>,
    pub stocks: Arc<Vec<Stock>>,
    tuples: Arc<Vec<Vec<usize>>>,
    /// For each stock, the logarithm of the mean area of its pieces in the tuples, less their mean over the stocks.
    areas: Vec<f32>,
    pub slots: Slots,
    canvas: Size,
}

/// One slot's piece at some weights.
pub struct Shaped<'a> {
    /// The place of its stock.
    pub member: usize,
    pub item: &'a Item,
    pub footprint: Footprint<'a>,
    /// Turns a direction in the source into one on the canvas.
    pub turn: Matrix,
    pub colour: Pixel,
}

impl Stratum {
    pub fn new(ranks: Vec<usize>, stocks: Vec<Stock>, canvas: Size, seed: u64) -> Result<Self> {
        let tuples = tuples::coupled(&stocks)?;
        let area = |member: usize| {
            tuples.iter().map(|tuple| stocks[member].items[tuple[member]].radius.powi(2)).sum::<f32>()
        };
        let areas: Vec<f32> = (0..stocks.len()).map(|member| portable::ln(area(member))).collect();
        let mean = areas.iter().sum::<f32>() / areas.len() as f32;
        let areas = areas.iter().map(|area| area - mean).collect();
        let stratum = Self {
            ranks,
            stocks: stocks.into(),
            tuples: tuples.into(),
            areas,
            slots: Slots::default(),
            canvas,
        };
        Ok(stratum.with_slots(seed, Slots::new))
    }

    /// With the same pieces within this distance of the borders.
    pub fn varied(&self, band: f32, seed: u64) -> Self {
        self.with_slots(seed, |request| self.slots.varied(request, band))
    }

    fn with_slots(&self, seed: u64, place: impl FnOnce(&slots::Request<'_, '_>) -> Slots) -> Self {
        let equal = vec![1.0 / self.stocks.len() as f32; self.stocks.len()];
        // Pieces that are all alike must stay so.
        let spread = |value: fn(&Item) -> f32, most: f32| {
            let of_stock = |stock: &Stock| {
                let data: Vec<f32> =
                    stock.items.iter().map(|item| portable::ln(value(item).max(1e-3))).collect();
                let deviation = plane::deviation(&Plane { size: Size::new(data.len(), 1), data });
                if stock.flat_ground.is_some() { 0.0 } else { 0.5 * deviation }
            };
            self.stocks.iter().map(of_stock).fold(most, f32::min)
        };
        let slots = place(&slots::Request {
            canvas: self.canvas,
            tuples: self.tuples.len(),
            footprint: &|slot| self.shaped(slot, &equal).footprint,
            size_spread: spread(|item| item.radius, 0.2),
            tone_spread: spread(|item| luma(item.colour), 0.1),
            reserve: self.areas.iter().map(|area| portable::exp(-area)).fold(1.0, f32::max).min(16.0),
            most_coverage: MOST_COVERAGE,
            seed,
        });
        Self { slots, ..self.clone() }
    }

    /// A factor on the slots' depths, since the pieces are larger at some weights than at others.
    pub fn area_factor(&self, weights: &[f32]) -> f32 {
        portable::exp(weights.iter().zip(&self.areas).map(|(weight, area)| weight * area).sum())
    }

    /// The most that a slot's piece reaches at any weights.
    pub fn most_reach(&self, slot: &Slot) -> f32 {
        let items =
            || self.stocks.iter().zip(&self.tuples[slot.tuple]).map(|(stock, &item)| &stock.items[item]);
        let most = |value: fn(&Item) -> f32| items().map(value).fold(0.0, f32::max);
        let stretch = (most(|item| item.elongation) * most(|item| item.elongation.recip())).sqrt();
        slot.growth * most(|item| item.radius) * most(|item| item.reach / item.radius) * stretch
    }

    /// The weighted mean of a slot's tuple, drawn with one of its pieces. There is a weight for each stock, and they sum to one.
    pub fn shaped(&self, slot: &Slot, weights: &[f32]) -> Shaped<'_> {
        let item = |member: usize| &self.stocks[member].items[self.tuples[slot.tuple][member]];
        let mean = |value: &dyn Fn(&Item) -> f32| -> f32 {
            weights.iter().enumerate().map(|(member, weight)| weight * value(item(member))).sum()
        };
        let radius = slot.growth * portable::exp(mean(&|item| portable::ln(item.radius)));
        let elongation = portable::exp(mean(&|item| portable::ln(item.elongation)));

        // A piece that would have to be much enlarged is seldom chosen.
        let odds = |member: usize| {
            weights[member] * (1.25 * slot.growth * item(member).radius / radius).min(1.0).powi(4)
        };
        let mut rest = slot.lot * (0..weights.len()).map(odds).sum::<f32>();
        let is_chosen = |&member: &usize| {
            rest -= odds(member);
            rest < 0.0
        };
        let member = (0..weights.len()).find(is_chosen).unwrap_or(0);

        let (stock, item) = (&self.stocks[member], item(member));
        let piece = stock.piece(item);
        let (scale, stretch) = (radius / item.radius, (elongation / item.elongation).sqrt());
        let mirror = resample::diagonal([1.0, if slot.is_mirrored { -1.0 } else { 1.0 }]);
        let [to_own_axes, to_canvas] = [-piece.ellipse.angle, slot.angle].map(portable::rotation);
        let pixels = scale * stock.grid_step * enlargement(piece);
        let forward =
            to_canvas * mirror * resample::diagonal([pixels * stretch, pixels / stretch]) * to_own_axes;
        let reach = scale * item.reach * stretch.max(stretch.recip());
        Shaped {
            member,
            item,
            footprint: Footprint { piece, to_piece: resample::inverse(&forward), radius, reach },
            turn: to_canvas * mirror * to_own_axes,
            colour: from_fn(|c| {
                item.colour[c] + COLOUR_PULL * (mean(&|item| item.colour[c]) - item.colour[c])
            }),
        }
    }
}
