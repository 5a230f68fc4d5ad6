//! The distribution of one channel's values, and histogram matching: optimal transport on a line.

use crate::texture::samples::{Summary, nearest_whole};

/// A histogram's bins, between the least and the greatest value. More take longer to walk, and fewer
/// would merge the levels of a 12-bit map.
pub const BINS: usize = 4096;

/// A quantile function, exact for values that fall on fewer levels than there are bins.
#[derive(Clone, Debug, Default)]
pub struct Distribution {
    steps: Vec<Step>,
}

/// A bin that is not empty.
#[derive(Clone, Copy, Debug)]
struct Step {
    /// The share of the values up to its end.
    end: f64,
    least: f32,
    most: f32,
}

pub struct WeightedDistribution<'a> {
    pub distribution: &'a Distribution,
    pub weight: f32,
}

/// How far a matching may stop short, in standard deviations.
#[derive(Clone, Copy, PartialEq)]
pub struct Leeway {
    /// A value is left alone while it is within this of where it belongs.
    pub tolerance: f32,
    /// No value moves further than this.
    pub reach: f32,
}

impl Leeway {
    pub const EXACT: Self = Self { tolerance: 0.0, reach: f32::INFINITY };
}

/// Equal bins from the least to the greatest of some keys.
#[derive(Clone, Copy, Debug)]
pub struct Bins {
    pub least: f32,
    pub per_unit: f32,
}

impl Bins {
    fn spanning(values: &[f32]) -> [f32; 2] {
        let Summary { least, most, .. } = Summary::of(values, 1);
        [least[0], most[0]]
    }

    pub fn between([least, most]: [f32; 2]) -> Self {
        Self { least, per_unit: (BINS as f32 - 0.01) / (most - least).max(1e-20) }
    }

    #[inline]
    fn place(self, key: f32) -> f32 {
        (key - self.least) * self.per_unit
    }

    #[inline]
    fn of(self, key: f32) -> usize {
        (self.place(key) as i32 as usize).min(BINS - 1)
    }
}

/// How many values lie in each bin.
#[derive(Clone, Debug)]
pub struct Histogram {
    pub bins: Bins,
    pub counts: Vec<u32>,
}

impl Histogram {
    pub fn of(values: &[f32]) -> Self {
        let (bins, mut counts) = (Bins::between(Bins::spanning(values)), vec![0u32; BINS]);
        values.iter().for_each(|&value| counts[bins.of(value)] += 1);
        Self { bins, counts }
    }
}

impl Distribution {
    /// `key` must rise with the value. The bins are equal in it.
    pub fn of(values: &[f32], key: impl Fn(f32) -> f32) -> Self {
        #[derive(Clone)]
        struct Bin {
            count: u32,
            least: f32,
            most: f32,
        }
        let bins = Bins::between(Bins::spanning(values).map(&key));
        let mut histogram = vec![Bin { count: 0, least: f32::MAX, most: f32::MIN }; BINS];
        for &value in values {
            let bin = &mut histogram[bins.of(key(value))];
            bin.count += 1;
            // `min` and `max` would also look for NaN.
            bin.least = if value < bin.least { value } else { bin.least };
            bin.most = if value > bin.most { value } else { bin.most };
        }
        let total: f64 = histogram.iter().map(|bin| f64::from(bin.count)).sum();
        let mut below = 0.0;
        let step = |Bin { count, least, most }| {
            below += f64::from(count);
            Step { end: below / total, least, most }
        };
        Self { steps: histogram.into_iter().filter(|bin| bin.count > 0).map(step).collect() }
    }

    pub fn quantile(&self, share: f64) -> f32 {
        self.quantile_in(self.steps.partition_point(|step| step.end < share), share)
    }

    /// For shares that only rise. `at` keeps the place from one to the next.
    fn next_quantile(&self, at: &mut usize, share: f64) -> f32 {
        *at += self.steps[*at..].iter().take_while(|step| step.end < share).count();
        self.quantile_in(*at, share)
    }

    fn quantile_in(&self, step: usize, share: f64) -> f32 {
        let at = step.min(self.steps.len().saturating_sub(1));
        let Some(&Step { end, least, most }) = self.steps.get(at) else { return 0.0 };
        let start = at.checked_sub(1).map_or(0.0, |before| self.steps[before].end);
        least + (most - least) * ((share - start) / (end - start)).clamp(0.0, 1.0) as f32
    }

    pub fn range(&self) -> [f32; 2] {
        [self.quantile(0.0), self.quantile(1.0)]
    }

    /// The share of the values that lie on the commonest level.
    pub fn largest_step(&self) -> f64 {
        let starts = std::iter::once(0.0).chain(self.steps.iter().map(|step| step.end));
        self.steps.iter().zip(starts).map(|(step, start)| step.end - start).fold(0.0, f64::max)
    }

    /// The share of the values that lie within this distance of the least or the greatest.
    pub fn share_at_ends(&self, distance: f32) -> f64 {
        let [least, most] = self.range();
        let up_to = |level: f32| {
            self.steps.iter().take_while(|step| step.most <= level).last().map_or(0.0, |step| step.end)
        };
        up_to(least + distance) + 1.0 - up_to(most - distance)
    }
}

/// The rising map that gives some values the barycenter of some distributions. On a line, that is
/// optimal transport, and the barycenter is the mean of the quantile functions.
pub struct HistogramMatching {
    pub bins: Bins,
    /// What each bin's lower end becomes, and last the upper end.
    pub ends: Vec<f32>,
}

impl HistogramMatching {
    pub fn new(
        &Histogram { bins, ref counts }: &Histogram,
        goals: &[WeightedDistribution<'_>],
        leeway: Leeway,
    ) -> Self {
        let total: f64 = counts.iter().copied().map(f64::from).sum();

        // Each end of a bin goes to the goals' mean quantile at its rank.
        let mut below = 0.0;
        let mut places = vec![0; goals.len()];
        let end = |count: &u32| {
            below += f64::from(*count);
            let quantile = |(goal, at): (&WeightedDistribution<'_>, _)| {
                goal.weight * goal.distribution.next_quantile(at, below / total)
            };
            goals.iter().zip(&mut places).map(quantile).sum()
        };
        let ends: Vec<f32> = std::iter::once(&0).chain(counts).map(end).collect();
        if leeway == Leeway::EXACT {
            return Self { bins, ends };
        }

        // Give back what the leeway spares, but keep the goals' mean and range.
        let mean = |term: &dyn Fn(usize) -> f32| {
            let sum: f64 =
                (0..BINS).map(|bin| f64::from(counts[bin]) * f64::from(term(bin) + term(bin + 1))).sum();
            sum / (2.0 * total)
        };
        let centre = mean(&|end| ends[end]) as f32;
        let deviation = mean(&|end| (ends[end] - centre).powi(2)).sqrt() as f32;
        let spared = |end: usize| {
            let miss = bins.least + end as f32 / bins.per_unit - ends[end];
            let moved = (miss.abs() - leeway.tolerance * deviation).max(0.0).min(leeway.reach * deviation);
            miss - moved.copysign(miss)
        };
        let drift = mean(&spared) as f32;
        let ends =
            (0..=BINS).map(|end| (ends[end] + spared(end) - drift).max(ends[0]).min(ends[BINS])).collect();
        Self { bins, ends }
    }

    /// What lies beyond the values that it was made for becomes an end.
    #[inline(always)]
    pub fn apply(&self, values: &mut [f32]) {
        let (below, above) = (&self.ends[..BINS], &self.ends[1..=BINS]);
        for value in values {
            let place = self.bins.place(*value).clamp(0.0, BINS as f32 - 0.01);
            // At a whole number either bin gives the same, so rounding serves, which unlike a cast vectorises.
            let bin = nearest_whole(place - 0.5, (BINS - 1) as f32) % BINS as u32;
            let [below, above] = [below[bin as usize], above[bin as usize]];
            *value = below + (above - below) * (place - bin as i32 as f32);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matching_gives_the_mean_of_the_sorted_values() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut sorted = |shape: fn(f32) -> f32| {
            let mut values: Vec<f32> = (0..5000).map(|_| shape(rng.f32())).collect();
            values.sort_by(f32::total_cmp);
            values
        };
        let (values, first, second) = (sorted(|u| u.sqrt()), sorted(|u| -3.0 * u * u), sorted(|u| u.powi(3)));
        let goals = [&first, &second].map(|values| Distribution::of(values, |value| value));
        let goals = [(&goals[0], 0.25), (&goals[1], 0.75)]
            .map(|(distribution, weight)| WeightedDistribution { distribution, weight });
        let mut matched = values.clone();
        HistogramMatching::new(&Histogram::of(&values), &goals, Leeway::EXACT).apply(&mut matched);
        assert!((0..5000).all(|at| (matched[at] - 0.25 * first[at] - 0.75 * second[at]).abs() < 5e-3));
    }
}
