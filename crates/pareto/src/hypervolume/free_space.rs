//! The region that no point dominates yet, as disjoint boxes.
//!
//! Each box hangs from a local upper bound: a corner that one point fixes along each axis. See
//! Lacour, Klamroth and Fonseca, "A box decomposition algorithm to compute the hypervolume
//! indicator". The method needs distinct coordinates, so it works on ranks; breaking ties only
//! adds boxes without volume.

use std::array::from_fn;

use pulp::{Simd, WithSimd};

use crate::dominance::compare;

const LANES: usize = 32;

#[derive(Clone, Copy)]
pub(crate) struct Cuboid<const D: usize> {
    pub low: [f64; D],
    pub high: [f64; D],
}

/// Points as ranks along each axis: 0 is below them all, and the highest rank is the limit.
pub(crate) struct Ranks<const D: usize> {
    /// The points, then for each axis a wall that stands at its limit.
    points: Vec<[i32; D]>,
    values: [Vec<f64>; D],
}

impl<const D: usize> Ranks<D> {
    /// Ranks the first `D` values of each point. They must be below `limit`.
    pub fn new(points: &[&[f64]], limit: [f64; D]) -> Self {
        let mut ranks = vec![[0; D]; points.len() + D];
        let values = from_fn(|axis| {
            let mut order: Vec<(f64, usize)> = points.iter().map(|p| p[axis]).zip(0..).collect();
            order.sort_by(|a, b| compare(a.0, b.0));
            order.push((limit[axis], points.len() + axis));
            order.iter().zip(1..).for_each(|(&(_, index), rank)| ranks[index][axis] = rank);
            [f64::NEG_INFINITY].into_iter().chain(order.iter().map(|entry| entry.0)).collect()
        });
        Self { points: ranks, values }
    }

    fn values_at(&self, ranks: [i32; D]) -> [f64; D] {
        from_fn(|axis| self.values[axis][ranks[axis] as usize])
    }
}

#[derive(Clone)]
pub(crate) struct FreeSpace<'a, const D: usize> {
    ranks: &'a Ranks<D>,
    /// The corners in blocks, axis by axis. A vacant lane has rank 0, which no point is below.
    corners: Vec<[[i32; LANES]; D]>,
    /// For each corner, the point that fixes it along each axis.
    supports: Vec<[u32; D]>,
    vacant: Vec<usize>,
    /// Scratch: the corners above the latest point.
    above: Vec<usize>,
}

impl<'a, const D: usize> FreeSpace<'a, D> {
    /// Everything below the limit.
    pub fn new(ranks: &'a Ranks<D>) -> Self {
        let mut free =
            Self { ranks, corners: vec![], supports: vec![], vacant: vec![], above: vec![] };
        free.add_corner(from_fn(|axis| (ranks.points.len() - D + axis) as u32));
        free
    }

    /// Removes all that point `index` dominates, and reports it as disjoint boxes.
    pub fn claim(&mut self, index: usize, mut gained: impl FnMut(Cuboid<D>)) {
        let point = self.ranks.points[index];
        self.above.clear();
        crate::vectors::dispatch(Above { corners: &self.corners, point, found: &mut self.above });
        while let Some(corner) = self.above.pop() {
            let supports = self.supports[corner];
            let ranks = supports.map(|support| self.ranks.points[support as usize]);
            let low = from_fn(|axis| (0..axis).fold(point[axis], |low, k| low.max(ranks[k][axis])));
            let high = from_fn(|axis| ranks[axis][axis]);
            gained(Cuboid { low: self.ranks.values_at(low), high: self.ranks.values_at(high) });

            self.corners[corner / LANES][0][corner % LANES] = 0;
            self.vacant.push(corner);
            for axis in 0..D {
                // Lowered to the point, the corner stays one only if its other supports still touch.
                if (0..D).fold(true, |all, k| all & (k == axis || ranks[k][axis] < point[axis])) {
                    self.add_corner(from_fn(
                        |k| if k == axis { index as u32 } else { supports[k] },
                    ));
                }
            }
        }
    }

    #[inline]
    fn add_corner(&mut self, supports: [u32; D]) {
        let corner = self.vacant.pop().unwrap_or_else(|| {
            self.supports.push(supports);
            self.corners.resize(self.supports.len().div_ceil(LANES), [[0; LANES]; D]);
            self.supports.len() - 1
        });
        self.supports[corner] = supports;
        for (axis, lanes) in self.corners[corner / LANES].iter_mut().enumerate() {
            lanes[corner % LANES] = self.ranks.points[supports[axis] as usize][axis];
        }
    }
}

/// Finds the corners that are above a point along every axis.
struct Above<'a, const D: usize> {
    corners: &'a [[[i32; LANES]; D]],
    point: [i32; D],
    found: &'a mut Vec<usize>,
}

impl<const D: usize> WithSimd for Above<'_, D> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (number, block) in self.corners.iter().enumerate() {
            // Few blocks hold any, and this test is quicker than listing them.
            let mut any = simd.splat_i32s(0);
            for vector in 0..LANES / S::I32_LANES {
                let mut least = simd.splat_i32s(i32::MAX);
                for (ranks, &rank) in block.iter().zip(&self.point) {
                    let above =
                        simd.sub_i32s(S::as_simd_i32s(ranks).0[vector], simd.splat_i32s(rank));
                    least = simd.min_i32s(least, above);
                }
                any = simd.max_i32s(any, least);
            }
            if simd.first_true_m32s(simd.greater_than_i32s(any, simd.splat_i32s(0))) >= S::I32_LANES
            {
                continue;
            }
            let mut lanes: [u32; LANES] = from_fn(|lane| 1 << lane);
            for (ranks, rank) in block.iter().zip(self.point) {
                for lane in 0..LANES {
                    lanes[lane] &= u32::from(rank < ranks[lane]).wrapping_neg();
                }
            }
            let mut bits = lanes.iter().fold(0, |bits, lane| bits | lane);
            while bits != 0 {
                self.found.push(number * LANES + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
    }
}
