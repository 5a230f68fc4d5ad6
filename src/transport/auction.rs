//! Bertsekas's auction with ε-scaling, without the cost matrix.
//!
//! Each bidder remembers its cheapest few objects and a floor under all the others. Prices only
//! rise, so the floor stays true, and a bidder scans again only when its whole list has passed it.

use std::collections::VecDeque;

use super::error::go_on;
use super::measure::squared_distance;
use super::nearest::{self, Entry, Scan, Shortlist};
use super::{Coupling, Error, Flow, Measure, Solver, partition};
use crate::Cancel;

const LIST_LENGTH: usize = 24;
/// Bidders that wait to be scanned together.
const BATCH: usize = 64;
/// The clouds are scaled to unit variance, so these bid increments suit every problem.
const FIRST_EPSILON: f64 = 0.03;
const LAST_EPSILON: f64 = 1e-12;
const EPSILON_DIVISOR: f64 = 4.0;
/// A loose tolerance starts with larger bids. More needs a second round of them, and less bids for nothing.
const EPSILON_PER_TOLERANCE: f64 = 0.45;
const SMALLEST_GUESS: usize = 128;
const NOBODY: usize = usize::MAX;

/// A fast solver for two clouds with the same number of points, all of the same mass.
///
/// It returns a permutation, and duals that certify its [`gap`](Coupling::gap). Where rounding keeps
/// the tolerance out of reach, as when the optimal cost is close to zero, the gap says so.
#[derive(Clone, Copy, Debug)]
pub struct Auction {
    tolerance: f64,
}

impl Auction {
    pub(super) const DEFAULT_TOLERANCE: f64 = 1e-7;

    /// An auction that stops at a gap of 1e-7 of the cost.
    pub fn new() -> Self {
        Self { tolerance: Self::DEFAULT_TOLERANCE }
    }

    /// Stops once the gap is at most this share of the cost.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance }
    }

    pub(super) fn accepts(from: &Measure, to: &Measure) -> bool {
        from.count() == to.count() && from.is_uniform() && to.is_uniform()
    }
}

impl Default for Auction {
    fn default() -> Self {
        Self::new()
    }
}

impl Solver for Auction {
    fn solve(&self, from: &Measure, to: &Measure) -> Result<Coupling, Error> {
        self.solve_until(from, to, &Cancel::new())
    }

    fn solve_until(&self, from: &Measure, to: &Measure, cancel: &Cancel) -> Result<Coupling, Error> {
        from.check_same_dimension(to)?;
        if !Self::accepts(from, to) {
            return Err(Error::Mismatch("the auction needs equal counts and masses; use the simplex".into()));
        }
        // Moving or scaling either cloud changes the costs but not which plan is optimal.
        let (bidders, objects) = (Standardised::new(from), Standardised::new(to));
        let mut market = Market::new(&bidders.cloud, &objects.cloud, cancel)?;
        let mut epsilon = FIRST_EPSILON.max(EPSILON_PER_TOLERANCE * self.tolerance.min(1.0));
        let (bidder_duals, gap) = loop {
            market.clear(epsilon, cancel)?;
            let (allowed, estimated) = (self.tolerance * market.cost(), market.estimated_gap());
            if estimated + market.doubt() <= allowed {
                break (market.listed_duals(), estimated + market.doubt());
            }
            if epsilon <= LAST_EPSILON || estimated <= allowed {
                let (duals, gap) = market.certificate();
                if epsilon <= LAST_EPSILON || gap <= allowed {
                    break (duals, gap);
                }
            }
            epsilon /= EPSILON_DIVISOR;
        };

        let flows =
            market.owners.iter().enumerate().map(|(j, &i)| Flow::new(i, j, from.masses()[i])).collect();
        let scale = bidders.spread * objects.spread;
        let shift: Vec<f64> = objects.mean.iter().zip(&bidders.mean).map(|(y, x)| y - x).collect();
        // |x − y|² is `scale` times the standardised cost, plus a term in x alone and one in y alone.
        let u = (0..from.count()).map(|i| {
            let offset = squared_distance(from.point(i), &objects.mean);
            offset + scale * (bidder_duals[i] - bidders.squared_norm(i))
        });
        let v = (0..to.count()).map(|j| {
            let along: f64 = objects.cloud.point(j).iter().zip(&shift).map(|(y, s)| y * s).sum();
            let offset = objects.spread * (objects.spread * objects.squared_norm(j) + 2.0 * along);
            offset - scale * (market.prices[j] + objects.squared_norm(j))
        });
        Ok(Coupling::new(from, to, flows).certified(u.collect(), v.collect(), gap * scale))
    }
}

/// The objects' duals as a market a quarter the size sets them, which spares the long price wars
/// of a cold start.
fn guess_duals(bidders: &Measure, objects: &Measure, cancel: &Cancel) -> Result<Vec<f64>, Error> {
    let count = objects.count();
    if count < SMALLEST_GUESS {
        return Ok(vec![0.0; count]);
    }
    // Clusters' centres make outliers too cheap, which a few bids mend. A sample would make some too dear,
    // and then all other prices would have to rise.
    let [few_bidders, few_objects] = [bidders, objects]
        .map(|cloud| partition::centres(cloud, &partition::groups(cloud, partition::POINTS_PER_GROUP)));
    let mut market = Market::new(&few_bidders, &few_objects, cancel)?;
    market.clear(FIRST_EPSILON, cancel)?;
    let everyone: Vec<usize> = (0..count).collect();
    let nearest = Scan::<f32>::new(&few_bidders, &market.certificate().0).cheapest(objects, &everyone, 1);
    Ok(nearest.iter().map(Shortlist::least).collect())
}

struct Standardised {
    cloud: Measure,
    mean: Vec<f64>,
    spread: f64,
}

impl Standardised {
    fn new(measure: &Measure) -> Self {
        let mean = measure.mean();
        let spread = measure.spread(&mean).max(1e-100);
        Self { cloud: measure.rescaled(&mean, spread), mean, spread }
    }

    fn squared_norm(&self, index: usize) -> f64 {
        self.cloud.point(index).iter().map(|x| x * x).sum()
    }
}

struct Market<'a> {
    bidders: &'a Measure,
    objects: &'a Measure,
    prices: Vec<f64>,
    owners: Vec<usize>,
    /// Each entry's value is its cost without the price.
    lists: Vec<Shortlist>,
    coarse_scan: Scan<f32>,
    fine_scan: Scan<f64>,
    /// Costs stay below this.
    extent: f64,
}

impl<'a> Market<'a> {
    fn new(bidders: &'a Measure, objects: &'a Measure, cancel: &Cancel) -> Result<Self, Error> {
        let duals = guess_duals(bidders, objects, cancel)?;
        let prices: Vec<f64> = duals.iter().map(|dual| -dual).collect();
        let origin = vec![0.0; objects.dimension()];
        let points = [bidders, objects].into_iter().flat_map(|cloud| cloud.points().chunks(origin.len()));
        let unscanned = Shortlist { entries: Vec::new(), others_above: f64::NEG_INFINITY };
        Ok(Self {
            bidders,
            objects,
            owners: vec![NOBODY; prices.len()],
            lists: vec![unscanned; prices.len()],
            coarse_scan: Scan::new(objects, &duals),
            fine_scan: Scan::new(objects, &duals),
            extent: 4.0 * points.map(|point| squared_distance(point, &origin)).fold(1.0, f64::max),
            prices,
        })
    }

    /// Runs bids until everyone holds an object within 1.5 ε of their best.
    fn clear(&mut self, epsilon: f64, cancel: &Cancel) -> Result<(), Error> {
        let mut waiting = VecDeque::new();
        for object in 0..self.owners.len() {
            match self.owners[object] {
                NOBODY => waiting.push_back(object),
                owner if self.regret(owner, object) > epsilon => {
                    waiting.push_back(owner);
                    self.owners[object] = NOBODY;
                }
                _ => {}
            }
        }
        let mut stale = Vec::new();
        while let Some(bidder) = waiting.pop_front() {
            let (object, best, second) = self.two_best(bidder);
            let floor = self.lists[bidder].others_above;
            if best > floor + epsilon / 2.0 {
                stale.push(bidder);
            } else {
                // A lone object has no second best.
                let lead = (second.min(floor) - best).min(self.extent);
                self.raise(object, lead + epsilon);
                let outbid = std::mem::replace(&mut self.owners[object], bidder);
                waiting.extend(Some(outbid).filter(|&outbid| outbid != NOBODY));
            }
            if stale.len() == BATCH || waiting.is_empty() {
                go_on(cancel)?;
                self.rescan(&stale, epsilon);
                stale.drain(..).for_each(|bidder| waiting.push_front(bidder));
            }
        }
        Ok(())
    }

    fn raise(&mut self, object: usize, step: f64) {
        let price = (self.prices[object] + step).max(self.prices[object].next_up());
        self.prices[object] = price;
        self.coarse_scan.set_dual(object, -price);
        self.fine_scan.set_dual(object, -price);
    }

    fn two_best(&self, bidder: usize) -> (usize, f64, f64) {
        let (mut object, mut best, mut second) = (NOBODY, f64::INFINITY, f64::INFINITY);
        for entry in &self.lists[bidder].entries {
            let value = entry.value + self.prices[entry.column];
            let loser = if value < best { best } else { value };
            second = if loser < second { loser } else { second };
            object = std::hint::select_unpredictable(value < best, entry.column, object);
            best = if value < best { value } else { best };
        }
        (object, best, second)
    }

    fn rescan(&mut self, bidders: &[usize], epsilon: f64) {
        let rounding = self.doubt();
        let (lists, doubt) = if epsilon > 8.0 * rounding {
            (self.coarse_scan.cheapest(self.bidders, bidders, LIST_LENGTH), rounding)
        } else {
            (self.fine_scan.cheapest(self.bidders, bidders, LIST_LENGTH), 0.0)
        };
        for (&bidder, mut list) in bidders.iter().zip(lists) {
            for Entry { column, value } in &mut list.entries {
                *value = self.distance(bidder, *column);
            }
            self.lists[bidder] = list;
            // The floor may not lie under the list's best, or rounding could ask for scans forever.
            let best = self.two_best(bidder).1;
            self.lists[bidder].others_above = (self.lists[bidder].others_above - doubt).max(best);
        }
    }

    /// The most that a scan in single precision may be wrong by.
    fn doubt(&self) -> f64 {
        4.0 * f64::from(f32::EPSILON) * self.extent
    }

    fn distance(&self, bidder: usize, object: usize) -> f64 {
        squared_distance(self.bidders.point(bidder), self.objects.point(object))
    }

    /// What no object costs the bidder less than, but for the [`doubt`](Self::doubt).
    fn least_listed(&self, bidder: usize) -> f64 {
        self.two_best(bidder).1.min(self.lists[bidder].others_above)
    }

    /// The bidders' duals from their lists alone, which serve a loose tolerance without another scan.
    fn listed_duals(&self) -> Vec<f64> {
        (0..self.owners.len()).map(|bidder| self.least_listed(bidder) - self.doubt()).collect()
    }

    /// At most how much better than with `object` the bidder could do.
    fn regret(&self, bidder: usize, object: usize) -> f64 {
        self.distance(bidder, object) + self.prices[object] - self.least_listed(bidder)
    }

    fn mean_over_pairs(&self, term: impl Fn(usize, usize) -> f64) -> f64 {
        let terms = self.owners.iter().enumerate().map(|(object, &bidder)| term(bidder, object));
        terms.sum::<f64>() / self.owners.len() as f64
    }

    fn cost(&self) -> f64 {
        self.mean_over_pairs(|bidder, object| self.distance(bidder, object))
    }

    fn estimated_gap(&self) -> f64 {
        self.mean_over_pairs(|bidder, object| self.regret(bidder, object))
    }

    /// The bidders' duals from a fresh look at every object, and the gap that they prove.
    fn certificate(&self) -> (Vec<f64>, f64) {
        let everyone: Vec<usize> = (0..self.owners.len()).collect();
        let duals: Vec<f64> = self.prices.iter().map(|price| -price).collect();
        let lists = nearest::cheapest(self.bidders, &everyone, self.objects, &duals, 1);
        let least: Vec<f64> = lists.iter().map(Shortlist::least).collect();
        let gap = self.mean_over_pairs(|i, j| self.distance(i, j) + self.prices[j] - least[i]);
        let rounding = 16.0 * f64::EPSILON * self.extent;
        (least, gap.max(0.0) + rounding)
    }
}
