//! Ranks for three or more objectives, from sets of dominators held as bits.
//!
//! A point's dominators are those that precede it in the order of every objective, as in Moreno,
//! Rodriguez, Nebro and Lozano, "Merge Nondominated Sorting Algorithm for Many-Objective
//! Optimization". Here the dominators are taken one block at a time, which keeps memory linear.

use std::array;

use super::order::{order_by, reset};
use crate::{Rows, vectors::widely};

const WORDS: usize = 4;
const BLOCK: usize = 64 * WORDS;

/// A subset of one block.
#[derive(Clone, Copy, Debug, Default)]
struct Mask([u64; WORDS]);

impl Mask {
    const FULL: Self = Self([u64::MAX; WORDS]);

    /// The set of one member of the block.
    #[inline(always)]
    fn only(member: usize) -> Self {
        static ALL: [Mask; BLOCK] = {
            let (mut all, mut member) = ([Mask([0; WORDS]); BLOCK], 0);
            while member < BLOCK {
                all[member].0[member / 64] = 1 << (member % 64);
                member += 1;
            }
            all
        };
        ALL[member % BLOCK]
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(array::from_fn(|word| self.0[word] & other.0[word]))
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        Self(array::from_fn(|word| self.0[word] | other.0[word]))
    }

    #[inline(always)]
    fn meets(self, other: Self) -> bool {
        self.and(other).0.iter().fold(0, |any, word| any | word) != 0
    }

    #[inline(always)]
    fn for_each(self, mut visit: impl FnMut(usize)) {
        for (word, mut bits) in self.0.into_iter().enumerate() {
            while bits != 0 {
                visit(word * 64 + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Masks {
    /// For each objective after the first, the points still unranked, in its order.
    orders: Vec<Vec<usize>>,
    /// For each point, its dominators in the current block.
    dominators: Vec<Mask>,
    /// For each rank, the members of the current block with that rank or a later one.
    from_rank: Vec<Mask>,
}

impl Masks {
    /// Raises `ranks`, all 0 at first, to those of `points`: distinct rows in lexicographic order.
    /// The fronts after the best `wanted` points may be merged.
    pub(super) fn rank(
        &mut self,
        objectives: &Rows,
        points: &[usize],
        wanted: usize,
        ranks: &mut [usize],
    ) {
        let wanted = if points.len() <= BLOCK { wanted } else { usize::MAX };
        self.orders.resize_with(objectives.width() - 1, Vec::new);
        for (column, order) in (1..).zip(&mut self.orders) {
            reset(order, objectives.len());
            order.extend(0..points.len());
            let (flat, width) = (objectives.flat(), objectives.width());
            let value = |point: usize| flat[points[point] * width + column];
            order_by(order, points.len(), value, |a, b| a.cmp(&b));
        }
        reset(&mut self.dominators, objectives.len());
        reset(&mut self.from_rank, objectives.len());
        for start in (0..points.len()).step_by(BLOCK) {
            let ranks = &mut ranks[start..];
            let (block, later) = ranks.split_at_mut(BLOCK.min(ranks.len()));
            widely(
                #[inline(always)]
                || self.rank_next(block, later, (start == 0).then_some(wanted)),
            );
        }
    }

    /// If all points of the last ranking were in one block: their places in the order of `objective`,
    /// which is not the first.
    pub(super) fn order(&self, objective: usize, points: usize) -> Option<&[usize]> {
        Some(&self.orders[objective - 1][..]).filter(|_| points <= BLOCK)
    }

    #[inline(always)]
    fn rank_next(
        &mut self,
        block: &mut [usize],
        later: &mut [usize],
        wanted_of_first: Option<usize>,
    ) {
        self.find_dominators(block.len() + later.len());
        match wanted_of_first {
            Some(wanted) => self.peel(block, wanted),
            None => self.rank_block(block),
        }
        if !later.is_empty() {
            self.push_back(block, later);
            for order in &mut self.orders {
                order.retain_mut(|point| {
                    point.checked_sub(BLOCK).map(|left| *point = left).is_some()
                });
            }
        }
    }

    #[inline(always)]
    fn find_dominators(&mut self, unranked: usize) {
        self.dominators.clear();
        self.dominators.resize(unranked, Mask::FULL);
        let dominators = &mut self.dominators[..];
        for order in &self.orders {
            let mut before = Mask::default();
            for &point in order {
                dominators[point] = dominators[point].and(before);
                if point < BLOCK {
                    before = before.or(Mask::only(point));
                }
            }
        }
    }

    /// Ranks the first block: each pass finds those whose dominators have all been ranked.
    #[inline(always)]
    fn peel(&mut self, block: &mut [usize], wanted: usize) {
        let (mut left, mut len) = ([0; BLOCK], 0);
        let mut before = Mask::default();
        for (point, dominators) in self.dominators[..block.len()].iter_mut().enumerate() {
            *dominators = dominators.and(before);
            (left[len % BLOCK], before) = (point as u8, before.or(Mask::only(point)));
            len += usize::from(dominators.meets(Mask::FULL));
        }
        let mut rank = 1;
        while len > 0 {
            if block.len() - len >= wanted {
                return left[..len].iter().for_each(|&point| block[usize::from(point)] = rank);
            }
            let only = |&point: &u8| Mask::only(point.into());
            let (unranked, mut kept) =
                (left[..len].iter().map(only).fold(Mask::default(), Mask::or), 0);
            for at in 0..len {
                let point = left[at];
                (block[usize::from(point)], left[kept]) = (rank, point);
                kept += usize::from(self.dominators[usize::from(point)].meets(unranked));
            }
            (len, rank) = (kept, rank + 1);
        }
    }

    fn rank_block(&self, block: &mut [usize]) {
        let mut before = Mask::default();
        for point in 0..block.len() {
            let mut rank = block[point];
            self.dominators[point].and(before).for_each(|other| rank = rank.max(block[other] + 1));
            block[point] = rank;
            before = before.or(Mask::only(point));
        }
    }

    /// Moves each later point behind its dominators in the block.
    fn push_back(&mut self, block: &[usize], later: &mut [usize]) {
        self.from_rank.clear();
        self.from_rank.resize(block.iter().max().map_or(0, |last| last + 1), Mask::default());
        for (point, &rank) in block.iter().enumerate() {
            self.from_rank[rank] = self.from_rank[rank].or(Mask::only(point));
        }
        for rank in (1..self.from_rank.len()).rev() {
            self.from_rank[rank - 1] = self.from_rank[rank - 1].or(self.from_rank[rank]);
        }
        for (rank, dominators) in later.iter_mut().zip(&self.dominators[BLOCK..]) {
            if let Some([first, rest @ ..]) = self.from_rank.get(*rank..)
                && first.meets(*dominators)
            {
                *rank += 1 + rest.partition_point(|members| members.meets(*dominators));
            }
        }
    }
}
