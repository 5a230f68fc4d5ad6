//! The paper's Algorithm 1: couple one measure with each of the others, then glue the couplings.

use rayon::prelude::*;

use super::{Coupling, Error, Flow, Measure, Plan};

/// What rounding leaves of a flow that is used up, as a share of its point's mass.
const DUST: f64 = 1e-13;

/// `marginals` is ascending and includes `reference`.
pub(super) fn plan(
    measures: &[Measure],
    marginals: &[usize],
    reference: usize,
    couple: impl Fn(&Measure, &Measure) -> Result<Coupling, Error> + Sync,
) -> Result<Plan, Error> {
    let base = &measures[reference];
    let couple = |&marginal: &usize| -> Result<Vec<Flow>, Error> {
        let other = &measures[marginal];
        if marginal == reference {
            return Ok(base.masses().iter().enumerate().map(|(i, &mass)| Flow::new(i, i, mass)).collect());
        }
        let mut flows = couple(base, other)?.flows().to_vec();
        // On the line, gluing in sorted order keeps the plan monotone, and so optimal.
        let position = |flow: &Flow| other.point(flow.to)[0];
        flows.sort_by(|a, b| a.from.cmp(&b.from).then(position(a).total_cmp(&position(b))));
        Ok(flows)
    };
    let mut couplings = marginals.par_iter().map(couple).collect::<Result<Vec<_>, _>>()?;

    let (mut indices, mut masses) = (Vec::new(), Vec::new());
    let mut cursors = vec![0; couplings.len()];
    for (point, &point_mass) in base.masses().iter().enumerate() {
        loop {
            let mut mass = f64::INFINITY;
            for (flows, cursor) in couplings.iter().zip(&mut cursors) {
                let spent =
                    |flow: &&Flow| flow.from < point || flow.from == point && flow.mass <= DUST * point_mass;
                *cursor += flows[*cursor..].iter().take_while(spent).count();
                mass = mass
                    .min(flows.get(*cursor).filter(|flow| flow.from == point).map_or(0.0, |flow| flow.mass));
            }
            if mass == 0.0 {
                break;
            }
            for (flows, &cursor) in couplings.iter_mut().zip(&cursors) {
                indices.push(flows[cursor].to);
                flows[cursor].mass -= mass;
            }
            masses.push(mass);
        }
    }
    Ok(Plan::from_parts(marginals.to_vec(), indices, masses))
}
