//! Finding the most promising candidate.

use problem::Gene;

use super::{
    ascent::{Landscape, climb},
    promise::Promise,
};
use crate::algorithms::auto::{
    moves::{Breeder, Move},
    population::Population,
};
use crate::operators::variation::Memory;

/// So many random candidates are rated, and as many children.
const CANDIDATES: usize = 64;
/// The best of each that climb, and their most steps.
const RANDOM_CLIMBERS: usize = 2;
const CHILD_CLIMBERS: usize = 4;
const STEPS: usize = 25;
/// Random genes are drawn this far past their bounds, so that some lie on them.
const OVERSHOOT: f64 = 0.1;

/// Rates many candidates, climbs from the best of each origin, and returns the best that is untried.
pub fn best(
    promise: &mut Promise,
    kinds: &[Gene],
    population: &Population,
    tried: &Memory,
    breeder: &mut Breeder,
) -> Option<Vec<f64>> {
    let mut rated = Vec::new();
    for is_child in [false, true] {
        let first = rated.len();
        for _ in 0..CANDIDATES {
            let mut genes = vec![0.0; kinds.len()];
            if is_child {
                let (how, parent) = (
                    Move::ALL[breeder.random.below(Move::ALL.len())],
                    breeder.random.below(population.ranked()),
                );
                breeder.breed(how, population, parent, &mut genes);
            } else {
                genes.fill_with(|| (1.0 + 2.0 * OVERSHOOT) * breeder.random.unit() - OVERSHOOT);
                breeder.settle(&mut genes);
            }
            rated.push((promise.height(&genes), genes));
        }
        rated[first..].sort_by(|a, b| b.0.total_cmp(&a.0));
        for start in first..first + if is_child { CHILD_CLIMBERS } else { RANDOM_CLIMBERS } {
            let mut genes = rated[start].1.clone();
            rated.push((improve(promise, &mut genes, kinds, breeder), genes));
        }
    }
    let untried =
        rated.into_iter().filter(|(height, genes)| *height > f64::MIN && !tried.contains(genes));
    untried.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, genes)| genes)
}

/// Climbs as if whole numbers were reals, and then with those rounded. Returns the promise reached.
fn improve(promise: &mut Promise, genes: &mut [f64], kinds: &[Gene], breeder: &Breeder) -> f64 {
    let may_move = |is_free: fn(&Gene) -> bool| Vec::from_iter(kinds.iter().map(is_free));
    if kinds.iter().any(|kind| matches!(kind, Gene::Ordered(_))) {
        climb(promise, genes, &may_move(|kind| !matches!(kind, Gene::Category(_))), STEPS);
        breeder.settle(genes);
    }
    climb(promise, genes, &may_move(|kind| matches!(kind, Gene::Real)), STEPS);
    breeder.settle(genes);
    promise.height(genes)
}
