//! The values that compete for one variable.

use problem::Scores;
use serde::{Deserialize, Serialize};

use super::coding::{Flips, cross};
use super::settings::Settings;
use crate::Random;

/// How a member did, packed so that the lower value is the better member: feasible ones by rank and
/// then niche count, and after them the others by violation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Standing(u64);

impl Standing {
    pub fn feasible(dominators: u32, niche_count: u32) -> Self {
        Self(u64::from(dominators) << 32 | u64::from(niche_count))
    }

    pub fn infeasible(violation: f64) -> Self {
        Self(1 << 63 | violation.to_bits())
    }

    /// Whether the member is feasible and nothing is known to dominate it.
    pub fn leads(self) -> bool {
        self.0 >> 32 == 0
    }

    /// Adds to each feasible member's rank the others of `scores` that dominate it.
    ///
    /// The paper counts dominators in the archive alone. Most ranks then tie, and the niche count
    /// favours whichever member is farther from the front.
    pub fn count_siblings(standings: &mut [Self], scores: &Scores, scratch: &mut Vec<f64>) {
        let Scores { objectives, violations } = scores;
        let feasible = || (0..violations.len()).filter(|&member| violations[member] == 0.0);
        scratch.clear();
        for objective in 0..objectives.width() {
            scratch.extend(feasible().map(|member| objectives.row(member)[objective]));
        }
        let count = feasible().count();
        for member in feasible() {
            let dominators = dominators(scratch, count, count, objectives.row(member));
            standings[member].0 += u64::from(dominators) << 32;
        }
    }
}

/// How many of `count` points dominate `point`. They are in columns that start `stride` apart.
pub fn dominators(columns: &[f64], stride: usize, count: usize, point: &[f64]) -> u32 {
    let column = |objective: usize| &columns[objective * stride..][..count];
    let found = if let [x, y] = *point {
        let beats = |&(&a, &b): &(&f64, &f64)| (a <= x) & (b <= y) & ((a < x) | (b < y));
        column(0).iter().zip(column(1)).filter(beats).count()
    } else {
        let beats = |&rival: &usize| {
            let pairs =
                point.iter().enumerate().map(|(k, &own)| (columns[k * stride + rival], own));
            let compare = |(all, any), (a, b): (f64, f64)| (all & (a <= b), any | (a < b));
            pairs.fold((true, false), compare) == (true, true)
        };
        (0..count).filter(beats).count()
    };
    found as u32
}

/// The last generation of one variable. It owns its random stream, so that it can change groups.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Subpopulation {
    /// Empty until the first generation has been evaluated.
    members: Vec<(Standing, f64)>,
    pub random: Random,
}

impl Subpopulation {
    pub fn new(seed: u64, variable: usize) -> Self {
        Self { members: Vec::new(), random: Random::for_deme(seed, variable) }
    }

    pub fn is_sound(&self, size: usize) -> bool {
        self.members.len() <= size && self.members.iter().all(|(_, g)| (0.0..=1.0).contains(g))
    }

    /// The gene of the best member, which is the first among equals.
    pub fn best(&self) -> Option<f64> {
        self.members.iter().min_by_key(|(standing, _)| *standing).map(|&(_, gene)| gene)
    }

    /// Writes the next generation: the best member, `clones` of archive members' genes, and
    /// children. A variable with few enough levels tries each of them instead.
    pub fn breed(
        &mut self,
        settings: &Settings,
        variable: usize,
        clones: impl Iterator<Item = f64>,
        brood: &mut Vec<f64>,
    ) {
        /// A repeat stays if so many more flips do not make it new.
        const RETRIES_MAX: usize = 4;
        let (coding, size) = (settings.codings[variable], settings.subpopulation);
        brood.clear();
        if let Some(levels) = coding.every_level(size) {
            brood.extend(levels);
            return self.random.shuffle(brood);
        }
        let Some(best) = self.best() else {
            return brood.resize_with(size, || coding.sample(&mut self.random));
        };
        brood.push(best);
        for clone in clones.take(size - 2) {
            if !brood.contains(&clone) {
                brood.push(clone);
            }
        }
        let flips = Flips::with_rate(settings.mutation_rate.unwrap_or(coding.usual_rate()));
        while brood.len() < size {
            let mut codes = [self.tournament(), self.tournament()].map(|gene| coding.encode(gene));
            if self.random.chance(settings.crossover_rate) {
                codes = cross(codes, &mut self.random);
            }
            for mut code in codes.into_iter().take(size - brood.len()) {
                code ^= coding.mutation(flips, &mut self.random);
                let mut gene = coding.decode(code);
                for _ in 0..RETRIES_MAX {
                    if !brood.contains(&gene) {
                        break;
                    }
                    code ^= coding.one_bit(&mut self.random);
                    gene = coding.decode(code);
                }
                brood.push(gene);
            }
        }
    }

    fn tournament(&mut self) -> f64 {
        let [a, b] = [(); 2].map(|()| self.members[self.random.below(self.members.len())]);
        if b.0 < a.0 { b.1 } else { a.1 }
    }

    /// Takes an evaluated brood in place of the members.
    pub fn replace(&mut self, standings: &[Standing], brood: impl Iterator<Item = f64>) {
        self.members.clear();
        self.members.extend(standings.iter().copied().zip(brood));
    }
}
