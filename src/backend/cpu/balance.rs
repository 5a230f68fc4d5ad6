//! Lowers the duals of what was used too often and raises the others, by the logarithm of use over share.

use super::Duals;
use crate::backend::kernels::Balance;

pub fn balance(duals: &mut Duals, Balance { rate, floor, least_cost }: Balance) {
    let total = duals.uses.iter().sum::<u32>().max(1) as f32;
    let step = rate * (duals.cost as f32 / total).max(least_cost);
    let mut mean = 0.0;
    for ((dual, &uses), share) in duals.values.iter_mut().zip(&duals.uses).zip(&duals.shares) {
        let expected = share * total;
        // Calms small counts, and keeps the logarithm finite.
        let slack = 1.0 + 0.2 * expected;
        *dual -= step * ((uses as f32 + slack) / (expected + slack)).ln().max(floor);
        mean += share * *dual;
    }
    // Only differences matter, and a drift would use up the integer range.
    let mean = mean / duals.shares.iter().sum::<f32>();
    duals.values.iter_mut().for_each(|dual| *dual -= mean);
    duals.uses.fill(0);
    duals.cost = 0;
}
