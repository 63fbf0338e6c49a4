//! A direction in which several functions all fall.

use crate::algorithms::auto::algebra::{add_scaled, dot};

/// For three or more slopes. Two need only one.
const ITERATIONS: usize = 12;

/// The unit direction against the shortest vector in the convex hull of the unit `slopes`. No gene
/// that is on a bound points past it. `None` where the slopes cancel.
pub fn direction(mut slopes: Vec<Vec<f64>>, genes: &[f64]) -> Option<Vec<f64>> {
    let blocked =
        |gene: f64, slope: f64| (gene == 0.0 && slope > 0.0) || (gene == 1.0 && slope < 0.0);
    let rough = shortest(&mut slopes)?;
    for (at, &gene) in genes.iter().enumerate() {
        if blocked(gene, rough[at]) {
            slopes.iter_mut().for_each(|slope| slope[at] = 0.0);
        }
    }
    let mut direction = shortest(&mut slopes)?;
    direction.iter_mut().for_each(|value| *value = -*value);
    normalise(&mut direction).then_some(direction)
}

/// Scales `slopes` to unit length, drops those without one, and runs Frank and Wolfe's method.
fn shortest(slopes: &mut Vec<Vec<f64>>) -> Option<Vec<f64>> {
    slopes.retain_mut(|slope| normalise(slope));
    let mut shortest = slopes.first()?.clone();
    for _ in 0..if slopes.len() > 2 { ITERATIONS } else { 1 } {
        let along = slopes.iter().map(|slope| (dot(slope, &shortest), slope));
        let (overlap, corner) = along.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let square = dot(&shortest, &shortest);
        if square - overlap < 1e-9 {
            break;
        }
        let share = ((square - overlap) / (square - 2.0 * overlap + 1.0)).clamp(0.0, 1.0);
        shortest.iter_mut().for_each(|value| *value *= 1.0 - share);
        add_scaled(&mut shortest, share, corner);
    }
    Some(shortest)
}

fn normalise(vector: &mut [f64]) -> bool {
    let length = dot(vector, vector).sqrt();
    vector.iter_mut().for_each(|value| *value /= length);
    length.is_normal()
}
