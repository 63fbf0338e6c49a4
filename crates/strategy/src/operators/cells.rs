//! Dividing the directions of objective space among any number of demes.
//!
//! A cell is a cone with as many corners, all unit vectors, as there are objectives. The first is
//! spanned by the axes. A cell is split at a point between some of its corners, and each part has
//! that point in place of one of them: the "chopping" of Deb, Zope and Jain, section 3.4. With two
//! objectives the cells have equal angles.

use std::ops::Range;

use pareto::Rows;
use problem::{Invalid, Schema};
use serde::{Deserialize, Serialize};

/// Refuses to divide a single objective, which has only one direction.
pub fn check_divisible(name: &str, schema: &Schema, demes: usize) -> Result<(), Invalid> {
    if demes > 1 && schema.objectives.len() < 2 {
        let cause = format!("`{name}` cannot divide a single objective among demes; use `islands`");
        return Err(Invalid::new("strategy.name", cause));
    }
    Ok(())
}

/// The corners of one deme's cell.
pub fn corners(objectives: usize, demes: usize, deme: usize) -> Rows {
    let (mut corners, mut owners) = (axes(objectives), 0..demes);
    loop {
        let parts = split(&corners, &owners, demes);
        let Some(part) = parts.iter().find(|part| part.demes.contains(&deme)) else {
            return corners;
        };
        (corners, owners) = (part.corners(&corners, &parts), part.demes.clone());
    }
}

/// Every split, for finding the cell that holds a direction.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cells {
    /// Empty for the cell of a single deme.
    parts: Vec<(Part, Cells)>,
}

impl Cells {
    pub fn new(objectives: usize, demes: usize) -> Self {
        Self::within(&axes(objectives), &(0..demes), demes)
    }

    fn within(corners: &Rows, owners: &Range<usize>, demes: usize) -> Self {
        let parts = split(corners, owners, demes);
        let inner = |part: &Part| Self::within(&part.corners(corners, &parts), &part.demes, demes);
        Self { parts: parts.iter().map(|part| (part.clone(), inner(part))).collect() }
    }

    /// The deme whose cell holds `direction`. The outer cells reach on past the axes.
    /// `direction` is overwritten with its coordinates along that cell's corners.
    pub fn locate(&self, direction: &mut [f64]) -> usize {
        let (mut cell, mut deme) = (self, 0);
        loop {
            let reach = |part: &Part| direction[part.corner] / part.weight;
            let nearest = cell.parts.iter().min_by(|a, b| reach(&a.0).total_cmp(&reach(&b.0)));
            let Some((part, inner)) = nearest else { return deme };
            let along = reach(part);
            for (other, _) in &cell.parts {
                direction[other.corner] -= along * other.weight;
            }
            direction[part.corner] = along;
            (cell, deme) = (inner, part.demes.start);
        }
    }
}

/// One part of a split cell.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Part {
    /// The corner that it gives up for the new point.
    corner: usize,
    /// That corner's weight in the new point.
    weight: f64,
    demes: Range<usize>,
}

impl Part {
    fn corners(&self, whole: &Rows, parts: &[Part]) -> Rows {
        let mut corners = whole.clone();
        for (axis, value) in corners.row_mut(self.corner).iter_mut().enumerate() {
            *value = parts.iter().map(|part| part.weight * whole.row(part.corner)[axis]).sum();
        }
        corners
    }
}

fn axes(objectives: usize) -> Rows {
    let axis = |axis| (0..objectives).map(|at| f64::from(at == axis)).collect::<Vec<_>>();
    Rows::from_rows(objectives, (0..objectives).map(axis))
}

/// The first cell is split at its centre, if that gives every part as many demes. Any other is
/// split on its longest edge, at the angle that shares it as the demes are shared.
fn split(corners: &Rows, owners: &Range<usize>, demes: usize) -> Vec<Part> {
    let (objectives, count) = (corners.len(), owners.len());
    if count < 2 {
        return Vec::new();
    }
    if count == demes && count.is_multiple_of(objectives) {
        let (weight, each) = (1.0 / (objectives as f64).sqrt(), count / objectives);
        let part =
            |at| Part { corner: objectives - 1 - at, weight, demes: at * each..(at + 1) * each };
        return (0..objectives).map(part).collect();
    }
    let cosine = |a, b| corners.row(a).iter().zip(corners.row(b)).map(|(a, b)| a * b).sum::<f64>();
    let edges = (0..objectives).flat_map(|b| (0..b).map(move |a| (cosine(a, b), a, b)));
    let Some((cosine, a, b)) = edges.min_by(|x, y| x.0.total_cmp(&y.0)) else { return Vec::new() };
    let (angle, middle) = (libm::acos(cosine), owners.start + count / 2);
    let part = |corner, demes: Range<usize>| {
        let weight = libm::sin(angle * demes.len() as f64 / count as f64) / libm::sin(angle);
        Part { corner, weight, demes }
    };
    vec![part(b, owners.start..middle), part(a, middle..owners.end)]
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::*;
    use crate::Random;

    fn assert_near(found: &[f64], expected: &[f64]) {
        let near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9);
        assert!(near, "{found:?} is not {expected:?}");
    }

    #[test]
    fn two_objectives_are_divided_into_equal_angles() {
        for demes in [1, 2, 3, 4, 5, 6, 7, 4096] {
            for deme in 0..demes {
                let at = |edge: usize| FRAC_PI_2 * edge as f64 / demes as f64;
                let expected = [at(deme), at(deme + 1)].map(|angle| [angle.cos(), angle.sin()]);
                assert_near(corners(2, demes, deme).flat(), expected.as_flattened());
            }
        }
    }

    #[test]
    fn three_demes_each_trade_an_axis_for_the_diagonal() {
        for deme in 0..3 {
            let mut expected = axes(3);
            expected.row_mut(2 - deme).fill(1.0 / 3.0_f64.sqrt());
            assert_near(corners(3, 3, deme).flat(), expected.flat());
        }
    }

    #[test]
    fn every_direction_is_in_the_cell_found_for_it_and_no_cell_is_empty() {
        let mut random = Random::for_plan(1);
        for (objectives, demes) in [(2, 5), (3, 2), (3, 6), (3, 7), (3, 21), (5, 13), (32, 4)] {
            let (cells, mut hits) = (Cells::new(objectives, demes), vec![0; demes]);
            for _ in 0..1000 {
                let direction: Vec<f64> = (0..objectives).map(|_| random.normal().abs()).collect();
                let mut along = direction.clone();
                let deme = cells.locate(&mut along);
                hits[deme] += 1;
                assert!(along.iter().all(|&length| length > -1e-12));
                let corners = corners(objectives, demes, deme);
                let axis = |axis| corners.iter().zip(&along).map(|(c, l)| c[axis] * l).sum();
                assert_near(&(0..objectives).map(axis).collect::<Vec<f64>>(), &direction);
            }
            assert!(hits.iter().all(|&hits| hits > 200 / demes), "{hits:?}");
        }
    }
}
