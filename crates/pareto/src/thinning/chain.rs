//! Subsets of a two-objective front. A subset is a chain from one end to the other, and its cost
//! is the sum of the costs of its links.

use std::ops::Range;

use crate::dominance::compare;

/// The most points that one exact search chooses.
const EXACT_COUNT_MAX: usize = 256;
/// Candidates beyond both of these numbers are dropped cheaply first.
const CANDIDATES_MIN: usize = 4096;
const CANDIDATES_PER_CHOICE: usize = 16;

type Point = [f64; 2];

/// The area under a step from `a` to `b`, which the chain fails to dominate.
pub(super) fn lost_area(a: Point, b: Point) -> f64 {
    (b[0] - a[0]) * a[1]
}

/// Squared gaps have the least sum when they are equal. A break in the front is crossed in one
/// link whatever is chosen, so it takes no points from the pieces.
pub(super) fn squared_gap(a: Point, b: Point) -> f64 {
    (b[0] - a[0]) * (b[0] - a[0]) + (b[1] - a[1]) * (b[1] - a[1])
}

/// The positions of a cheap chain of `count` points, where 2 <= `count` <= the number of points.
pub(super) fn select(
    xs: &[f64],
    ys: &[f64],
    count: usize,
    link: impl Fn(Point, Point) -> f64 + Copy,
) -> Vec<usize> {
    let point = |position: usize| [xs[position], ys[position]];
    let loss =
        |a, b, c| link(point(a), point(c)) - link(point(a), point(b)) - link(point(b), point(c));
    let mut candidates: Vec<usize> = (0..xs.len()).collect();
    let enough = CANDIDATES_MIN.max(CANDIDATES_PER_CHOICE * count);
    shorten(&mut candidates, enough, &mut Vec::new(), loss);

    // A long chain is sketched cheaply, then solved exactly between some of the sketch's points.
    let mut sketch = candidates.clone();
    shorten(&mut sketch, count, &mut Vec::new(), loss);
    let mut chosen = vec![0];
    for from in (0..count - 1).step_by(EXACT_COUNT_MAX - 1) {
        let to = (from + EXACT_COUNT_MAX - 1).min(count - 1);
        let place = |anchor| candidates.partition_point(|&position| position < sketch[anchor]);
        let stretch = &candidates[place(from)..=place(to)];
        let points: Vec<Point> = stretch.iter().map(|&position| point(position)).collect();
        chosen.extend(cheapest(&points, to - from, link).into_iter().map(|index| stretch[index]));
    }
    chosen
}

/// Drops inner points of `chain` until `count` (at least 2) are left, in linear time.
///
/// `loss(a, b, c)` is the harm of dropping `b` from between `a` and `c`. Each pass drops the points
/// whose loss is among the least, and still is once their left neighbour has gone. Returns the
/// greatest loss that was allowed.
pub(super) fn shorten(
    chain: &mut Vec<usize>,
    count: usize,
    losses: &mut Vec<f64>,
    loss: impl Fn(usize, usize, usize) -> f64,
) -> f64 {
    let mut most = 0.0;
    while chain.len() > count {
        let mut excess = chain.len() - count;
        losses.clear();
        losses.extend(chain.windows(3).map(|three| loss(three[0], three[1], three[2])));
        let rank = (excess - 1).min(losses.len() / 3);
        let threshold = *losses.select_nth_unstable_by(rank, |&a, &b| compare(a, b)).1;
        most = threshold.max(most);
        let mut kept = 1;
        for at in 1..chain.len() - 1 {
            let slight =
                compare(loss(chain[kept - 1], chain[at], chain[at + 1]), threshold).is_le();
            let dropped = usize::from(slight & (excess > 0));
            chain[kept] = chain[at];
            kept += 1 - dropped;
            excess -= dropped;
        }
        chain.drain(kept..chain.len() - 1);
    }
    most
}

/// The cheapest chain of `links` links from the first point to the last, without the first.
fn cheapest(points: &[Point], links: usize, link: impl Fn(Point, Point) -> f64) -> Vec<usize> {
    // Link number n ends at point n + 1 + s, where s is the number of points skipped so far.
    let skips = points.len() - links;
    let mut costs: Vec<f64> = points[1..=skips].iter().map(|&end| link(points[0], end)).collect();
    let mut earlier = costs.clone();
    let mut origins = vec![0; links * skips];
    for (number, origins) in origins.chunks_mut(skips).enumerate().skip(1) {
        std::mem::swap(&mut costs, &mut earlier);
        let points = &points[number..];
        let mut layer =
            Layer { points, earlier: &earlier, costs: &mut costs, origins, link: &link };
        layer.solve(0..skips, 0..skips);
    }
    let mut chain = vec![0; links];
    let mut skipped = skips - 1;
    for number in (0..links).rev() {
        chain[number] = number + 1 + skipped;
        skipped = origins[number * skips + skipped] as usize;
    }
    chain
}

/// The cheapest chains with one more link than the `earlier` ones.
struct Layer<'a, F> {
    points: &'a [Point],
    earlier: &'a [f64],
    costs: &'a mut [f64],
    origins: &'a mut [u32],
    link: &'a F,
}

impl<F: Fn(Point, Point) -> f64> Layer<'_, F> {
    /// Both link costs have the Monge property: a later end never prefers an earlier start. So
    /// the best start for the middle end splits the search in two.
    fn solve(&mut self, ends: Range<usize>, starts: Range<usize>) {
        let middle = ends.start.midpoint(ends.end);
        let end = self.points[middle + 1];
        let open = starts.start..starts.end.min(middle + 1);
        let (mut least, mut best) = (f64::INFINITY, starts.start);
        for (start, (&point, earlier)) in
            open.clone().zip(self.points[open.clone()].iter().zip(&self.earlier[open]))
        {
            let cost = earlier + (self.link)(point, end);
            best = std::hint::select_unpredictable(cost < least, start, best);
            least = if cost < least { cost } else { least };
        }
        (self.costs[middle], self.origins[middle]) = (least, best as u32);
        if ends.start < middle {
            self.solve(ends.start..middle, starts.start..best + 1);
        }
        if middle + 1 < ends.end {
            self.solve(middle + 1..ends.end, best..starts.end);
        }
    }
}
