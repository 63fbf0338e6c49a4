//! The subproblems' directions in objective space, and their division among subspecies.
//!
//! A direction is a point of the unit simplex, and its subproblem weighs each objective by the
//! inverse. With two objectives those are the paper's weights in reverse order. With more, the
//! inverse keeps the optima of the subproblems on the simplex's faces apart.

use pareto::Rows;

use crate::Sizes;
use crate::operators::kmeans::squared_distance;

/// Every direction, subspecies after subspecies. Directions that are near in this order are near
/// in space.
pub struct Directions {
    all: Rows,
    population: usize,
    pub centres: Rows,
    /// For each subspecies, those that it borders on, in rising order. Bordering is mutual.
    pub borders: Vec<Vec<usize>>,
}

impl Directions {
    pub fn new(objectives: usize, Sizes { demes, population }: Sizes) -> Self {
        let mut all = spread(objectives, demes * population);
        if objectives > 2 {
            let mut order: Vec<usize> = (0..all.len()).collect();
            bisect(&all, &mut order, population);
            all = all.subset(&order);
        }
        let centre = |group: &[f64]| -> Vec<f64> {
            let total = |axis| group.iter().skip(axis).step_by(objectives).sum::<f64>();
            (0..objectives).map(|axis| total(axis) / population as f64).collect()
        };
        let groups = all.flat().chunks(population * objectives);
        let centres = Rows::from_rows(objectives, groups.map(centre));
        Self { borders: borders(&centres), all, population, centres }
    }

    /// How many borders a subspecies seeks. Others may seek it too.
    pub fn borders_usual(objectives: usize) -> usize {
        objectives.clamp(2, 4)
    }

    pub fn of(&self, deme: usize) -> Rows {
        let rows = self.all.iter().skip(deme * self.population).take(self.population);
        Rows::from_rows(self.all.width(), rows)
    }
}

/// The `count` of `candidates` whose rows are nearest to `point`, nearest first.
pub fn nearest(
    rows: &Rows,
    candidates: impl Iterator<Item = usize>,
    point: &[f64],
    count: usize,
) -> Vec<usize> {
    // The bits of non-negative numbers sort as the numbers do.
    let key = |index| (squared_distance(rows.row(index), point).to_bits(), index);
    let mut keys: Vec<(u64, usize)> = candidates.map(key).collect();
    if count < keys.len() {
        keys.select_nth_unstable(count);
        keys.truncate(count);
    }
    keys.sort_unstable();
    keys.iter().map(|&(_, index)| index).collect()
}

/// `count` directions from the coarsest simplex lattice that has so many. The corners stay, and
/// any surplus is dropped at even intervals.
fn spread(objectives: usize, count: usize) -> Rows {
    let mut directions = Rows::new(objectives);
    if objectives == 1 {
        return Rows::from_rows(1, std::iter::repeat_n([1.0], count));
    }
    let (mut steps, mut size) = (1, objectives);
    while size < count {
        steps += 1;
        size = size * (steps + objectives - 1) / steps;
    }
    let (wanted, offered) = (count.saturating_sub(objectives), size - objectives);
    let (mut parts, mut credit) = (vec![0; objectives], 0);
    parts[objectives - 1] = steps;
    while directions.len() < count {
        let corner = parts.contains(&steps);
        credit += if corner { 0 } else { wanted };
        if corner || credit >= offered {
            credit -= if corner { 0 } else { offered };
            // So coarse a lattice has no inner point: every other one moves halfway to the centre.
            let inner = steps < objectives && !corner && directions.len() % 2 == 1;
            let pull = if inner { 0.5 } else { 0.0 };
            let share = |part| (1.0 - pull) * part as f64 / steps as f64 + pull / objectives as f64;
            directions.resize(directions.len() + 1);
            let row = directions.row_mut(directions.len() - 1);
            row.iter_mut().zip(&parts).for_each(|(value, &part)| *value = share(part));
        }
        advance(&mut parts);
    }
    directions
}

/// Moves to the next way of splitting a sum, in dictionary order.
fn advance(parts: &mut [usize]) {
    if let Some(last) = parts.iter().rposition(|&part| part > 0).filter(|&last| last > 0) {
        let rest = std::mem::take(&mut parts[last]) - 1;
        parts[last - 1] += 1;
        parts[parts.len() - 1] = rest;
    }
}

/// Halves `order` again and again along the axis on which it varies most, never cutting through a
/// run of `group` until one such run is left.
fn bisect(directions: &Rows, order: &mut [usize], group: usize) {
    if order.len() < 2 {
        return;
    }
    let variation = |axis: usize| {
        let values = order.iter().map(|&index| directions.row(index)[axis]);
        let mean = values.clone().sum::<f64>() / order.len() as f64;
        (values.map(|value| (value - mean) * (value - mean)).sum::<f64>().to_bits(), axis)
    };
    let (_, axis) = (0..directions.width()).map(variation).max().unwrap_or_default();
    order.sort_unstable_by_key(|&index| (directions.row(index)[axis].to_bits(), index));
    let group = if order.len() > group { group } else { 1 };
    let (low, high) = order.split_at_mut(order.len() / group / 2 * group);
    bisect(directions, low, group);
    bisect(directions, high, group);
}

/// A line for up to two objectives, and otherwise each subspecies with those nearest to it.
fn borders(centres: &Rows) -> Vec<Vec<usize>> {
    let (demes, objectives) = (centres.len(), centres.width());
    let mut borders = vec![Vec::new(); demes];
    for (deme, centre) in centres.iter().enumerate() {
        let sought = if objectives > 2 {
            let others = (0..demes).filter(|&other| other != deme);
            nearest(centres, others, centre, Directions::borders_usual(objectives))
        } else {
            (deme + 1..demes).take(1).collect()
        };
        for other in sought {
            borders[deme].push(other);
            borders[other].push(deme);
        }
    }
    for others in &mut borders {
        others.sort_unstable();
        others.dedup();
    }
    borders
}
