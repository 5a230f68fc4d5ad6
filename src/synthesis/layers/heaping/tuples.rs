//! The barycenter of measures of pieces.
//!
//! Each source's pieces are points in size, shape and colour. The greedy multi-marginal algorithm couples them into
//! tuples of one piece per source, and a tuple's weighted mean is a piece between the sources.

use super::stock::{Item, Stock};
use crate::Result;
use crate::features::colour::to_opponent;
use crate::features::portable;
use crate::transport::{Measure, Planner};

/// More take longer to couple, and with fewer each piece is laid more often.
const MOST_TUPLES: usize = 640;
/// Of the logarithms of a piece's radius and elongation, and of its colour. Size counts most, since a piece that is
/// enlarged loses its sharpness.
const AXIS_WEIGHTS: [f32; 5] = [2.0, 1.0, 1.0, 1.5, 1.5];

/// For each tuple, an item's index in each stock. All tuples have the same mass.
pub fn coupled(stocks: &[Stock]) -> Result<Vec<Vec<usize>>> {
    if let [only] = stocks {
        return Ok((0..only.items.len()).map(|item| vec![item]).collect());
    }
    // Evenly spaced by size, so that the few largest are neither lost nor doubled by chance.
    let count = stocks.iter().map(|stock| stock.items.len()).max().unwrap_or(1).min(MOST_TUPLES);
    let sampled = |stock: &Stock| {
        let mut order: Vec<usize> = (0..stock.items.len()).collect();
        order.sort_by(|&a, &b| stock.items[a].radius.total_cmp(&stock.items[b].radius));
        (0..count).map(|place| order[(2 * place + 1) * order.len() / (2 * count)]).collect::<Vec<_>>()
    };
    let samples: Vec<Vec<usize>> = stocks.iter().map(sampled).collect();
    let measure = |(stock, sample): (&Stock, &Vec<usize>)| {
        Measure::uniform(
            AXIS_WEIGHTS.len(),
            sample.iter().flat_map(|&item| point(&stock.items[item])).collect(),
        )
    };
    let measures = stocks.iter().zip(&samples).map(measure).collect::<Result<_, _>>()?;
    // One plan at equal weights serves all, so that a change of weight pairs no piece anew.
    let plan = Planner::new(measures)?.plan(&vec![1.0; stocks.len()])?;
    let mut tuples = Vec::new();
    let mut mass_so_far = 0.0;
    for (points, mass) in plan.tuples() {
        let mut tuple = vec![0; stocks.len()];
        plan.marginals().iter().zip(points).for_each(|(&stock, &point)| tuple[stock] = samples[stock][point]);
        mass_so_far += mass;
        tuples.resize((mass_so_far * count as f64).round() as usize, tuple);
    }
    // A piece that was sampled twice makes ties, which each processor's rounding breaks in its own way.
    tuples.sort();
    Ok(tuples)
}

fn point(item: &Item) -> [f64; 5] {
    let [brightness, first, second, _] = to_opponent(item.colour);
    let values = [portable::ln(item.radius), portable::ln(item.elongation), brightness, first, second];
    std::array::from_fn(|axis| f64::from(AXIS_WEIGHTS[axis] * values[axis]))
}
