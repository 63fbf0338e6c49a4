//! Breeding by the operators of Streichert, Ulmer and Zell: one-point crossover, self-adaptive
//! mutation, or both.

use pareto::Rows;
use serde::{Deserialize, Serialize};

use super::Scheme;
use crate::{Random, Variation, operators::variation::SelfAdaptive};

/// Makes children whose rows hold their genes, and then any step sizes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Breeder {
    genes: usize,
    /// The share of pairs that are cut at one point, if crossover is of that kind.
    one_point_rate: Option<f64>,
    /// The first step size and the draws, if mutation is self-adaptive.
    adaptive: Option<(f64, SelfAdaptive)>,
    /// The children that await their results.
    #[serde(skip)]
    pub brood: Rows,
}

impl Breeder {
    /// `None` if the scheme has NSGA-II's own operators.
    pub fn new(scheme: Scheme, genes: usize, rate: f64, random: &mut Random) -> Option<Self> {
        let one_point_rate = scheme.one_point.then_some(rate);
        let adaptive = scheme.step.map(|step| (step, SelfAdaptive::new(genes, random)));
        let needed = one_point_rate.is_some() || adaptive.is_some();
        needed.then(|| Self { genes, one_point_rate, adaptive, brood: Rows::default() })
    }

    pub fn sample(&mut self, row: usize, variation: &mut Variation) {
        let (genes, steps) = self.brood.row_mut(row).split_at_mut(self.genes);
        variation.sample(genes);
        steps.fill(self.adaptive.as_ref().map_or(0.0, |(first, _)| *first));
    }

    /// Writes one child. A step size is inherited with its gene, or from `own` under SBX.
    pub fn breed(
        &mut self,
        row: usize,
        [own, other]: [&[f64]; 2],
        variation: &mut Variation,
        random: &mut Random,
    ) {
        let child = self.brood.row_mut(row);
        child.copy_from_slice(own);
        let parents = [&own[..self.genes], &other[..self.genes]];
        match self.one_point_rate {
            None => variation.cross(parents, &mut [&mut child[..self.genes]]),
            Some(rate) if self.genes > 1 && random.chance(rate) => {
                let cut = 1 + random.below(self.genes - 1);
                for (part, other) in child.chunks_mut(self.genes).zip(other.chunks(self.genes)) {
                    part[cut..].copy_from_slice(&other[cut..]);
                }
            }
            Some(_) => {}
        }
        let (genes, steps) = child.split_at_mut(self.genes);
        match &mut self.adaptive {
            Some((_, adaptive)) => adaptive.mutate(variation, genes, steps),
            None => _ = variation.mutate(genes),
        }
        variation.make_novel(genes, &parents);
    }

    /// The brood, with its genes as the problem repaired them.
    pub fn repaired(&mut self, genes: &Rows) -> &Rows {
        for (row, genes) in genes.iter().enumerate() {
            self.brood.row_mut(row)[..self.genes].copy_from_slice(genes);
        }
        &self.brood
    }
}
