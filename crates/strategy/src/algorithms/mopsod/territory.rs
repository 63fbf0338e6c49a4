//! The fixed geometry of one subspecies: its subproblems, their neighbourhoods, and its borders.

use pareto::Rows;
use serde::{Deserialize, Serialize};

use super::directions::{Directions, nearest};
use crate::operators::kmeans::squared_distance;

/// Stands in for a direction's zeros, so that no subproblem is blind to an objective.
const DIRECTION_MIN: f64 = 1e-4;
/// Neighbours are sought among so many particles around one, to keep large demes linear.
const WINDOW: usize = 512;

#[derive(Debug, Serialize, Deserialize)]
pub struct Territory {
    /// The Tchebycheff weights of each particle's subproblem.
    pub weights: Rows,
    /// The same number for each particle, itself among them.
    neighbours: Vec<u32>,
    pub borders: Vec<Border>,
    /// For each particle, its nearest border and the chance that it takes a parent from there.
    pub outlooks: Vec<(usize, f64)>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Border {
    /// Who is on the other side: nobody at an end of the line.
    pub deme: Option<usize>,
    /// The half of the particles on this side, from the border inwards.
    pub half: Vec<usize>,
}

impl Territory {
    pub fn new(directions: &Directions, deme: usize, neighbours: usize) -> Self {
        let own = directions.of(deme);
        let (borders, outlooks) = if directions.centres.len() == 1 {
            (Vec::new(), vec![(0, 0.0); own.len()])
        } else if own.width() <= 2 {
            on_line(directions, deme, own.len())
        } else {
            on_simplex(directions, deme, &own)
        };
        let neighbourhood = |particle: usize| {
            let span = if own.width() <= 2 { neighbours } else { WINDOW.min(own.len()) };
            let first = particle.saturating_sub(span / 2).min(own.len() - span);
            nearest(&own, first..first + span, own.row(particle), neighbours)
        };
        let neighbours = (0..own.len()).flat_map(neighbourhood).map(|at| at as u32).collect();
        let mut weights = own;
        weights.flat_mut().iter_mut().for_each(|value| *value = 1.0 / value.max(DIRECTION_MIN));
        Self { weights, neighbours, borders, outlooks }
    }

    pub fn population(&self) -> usize {
        self.weights.len()
    }

    /// Nearest first.
    #[inline]
    pub fn neighbours(&self, particle: usize) -> &[u32] {
        let count = self.neighbours.len() / self.population();
        &self.neighbours[particle * count..][..count]
    }
}

/// Equation 3, written for a particle's `offset` from the middle: 0 there, and 1 at an edge.
fn outside_chance(offset: f64) -> f64 {
    offset / (1.0 + offset)
}

type Edges = (Vec<Border>, Vec<(usize, f64)>);

fn on_line(directions: &Directions, deme: usize, population: usize) -> Edges {
    let known = |other: &usize| directions.borders[deme].contains(other);
    let left = Border { deme: deme.checked_sub(1), half: (0..population / 2).collect() };
    let half = (population / 2..population).rev().collect();
    let right = Border { deme: Some(deme + 1).filter(known), half };
    let outlook = |particle: usize| {
        let offset = 2.0 * particle as f64 / population as f64 - 1.0;
        (usize::from(offset >= 0.0), outside_chance(offset.abs()))
    };
    (vec![left, right], (0..population).map(outlook).collect())
}

fn on_simplex(directions: &Directions, deme: usize, own: &Rows) -> Edges {
    let (centres, others) = (&directions.centres, &directions.borders[deme]);
    let border = |&other: &usize| Border {
        deme: Some(other),
        half: nearest(own, 0..own.len(), centres.row(other), own.len() / 2),
    };
    let beyond = centres.subset(others);
    let offset = |direction| squared_distance(direction, centres.row(deme)).sqrt();
    let radius = own.iter().map(offset).fold(f64::MIN_POSITIVE, f64::max);
    let outlook = |direction| {
        let side = nearest(&beyond, 0..beyond.len(), direction, 1)[0];
        (side, outside_chance(offset(direction) / radius))
    };
    (others.iter().map(border).collect(), own.iter().map(outlook).collect())
}
