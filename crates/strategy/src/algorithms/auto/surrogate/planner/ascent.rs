//! Climbing a smooth function within the unit cube, by the method of Broyden, Fletcher, Goldfarb and Shanno.

use crate::algorithms::auto::algebra::{add_scaled, dot};

/// The length of the first step, and of any step.
const FIRST_STRIDE: f64 = 0.05;
const STRIDE_MAX: f64 = 0.5;
/// A step that fails is cut to this share, at most so many times.
const RETREAT: (f64, usize) = (0.3, 7);
/// A step that gains less than this ends the climb.
const GAIN_MIN: f64 = 1e-3;

pub trait Landscape {
    fn height(&mut self, point: &[f64]) -> f64;

    /// At the point whose height was asked for last.
    fn slope(&mut self, point: &[f64]) -> Vec<f64>;
}

/// Moves the coordinates of `point` that `may_move`, for at most so many `steps`. Returns its height.
pub fn climb(
    landscape: &mut impl Landscape,
    point: &mut [f64],
    may_move: &[bool],
    steps: usize,
) -> f64 {
    let mut height = landscape.height(point);
    let mut slope = landscape.slope(point);
    // The inverse of the curvature, once there is an estimate.
    let mut inverse: Vec<f64> = Vec::new();
    for _ in 0..steps {
        let is_free = |at: usize| {
            may_move[at]
                && !(point[at] == 0.0 && slope[at] < 0.0)
                && !(point[at] == 1.0 && slope[at] > 0.0)
        };
        let masked = |all: Vec<f64>| {
            Vec::from_iter(
                all.iter().enumerate().map(|(at, &each)| if is_free(at) { each } else { 0.0 }),
            )
        };
        let free_slope = masked(slope.clone());
        let direction =
            if inverse.is_empty() { free_slope } else { masked(times(&inverse, &free_slope)) };
        let length = dot(&direction, &direction).sqrt();
        if !length.is_normal() {
            break;
        }
        let stride = if inverse.is_empty() { FIRST_STRIDE } else { length.min(STRIDE_MAX) };
        let Some((next, reached)) = step(landscape, point, height, &direction, stride / length)
        else {
            break;
        };
        let next_slope = landscape.slope(&next);
        let moved = Vec::from_iter(next.iter().zip(&*point).map(|(new, old)| new - old));
        let turned = masked(slope.iter().zip(&next_slope).map(|(old, new)| old - new).collect());
        learn_curvature(&mut inverse, &moved, &turned);
        let gain = reached - height;
        point.copy_from_slice(&next);
        (height, slope) = (reached, next_slope);
        if gain < GAIN_MIN {
            break;
        }
    }
    height
}

fn times(matrix: &[f64], vector: &[f64]) -> Vec<f64> {
    matrix.chunks_exact(vector.len()).map(|row| dot(row, vector)).collect()
}

/// The first of ever shorter steps that leads higher.
fn step(
    landscape: &mut impl Landscape,
    from: &[f64],
    height: f64,
    direction: &[f64],
    mut factor: f64,
) -> Option<(Vec<f64>, f64)> {
    (0..RETREAT.1).find_map(|_| {
        let next = Vec::from_iter(
            from.iter().zip(direction).map(|(at, along)| (at + factor * along).clamp(0.0, 1.0)),
        );
        factor *= RETREAT.0;
        let reached = landscape.height(&next);
        (reached > height).then_some((next, reached))
    })
}

fn learn_curvature(inverse: &mut Vec<f64>, moved: &[f64], turned: &[f64]) {
    let (size, bend) = (moved.len(), dot(moved, turned));
    if bend.is_nan() || bend <= 1e-12 {
        return;
    }
    if inverse.is_empty() {
        inverse.resize(size * size, 0.0);
        inverse.iter_mut().step_by(size + 1).for_each(|entry| *entry = bend / dot(turned, turned));
    }
    let pulled = times(inverse, turned);
    let weight = (1.0 + dot(turned, &pulled) / bend) / bend;
    for (at, row) in inverse.chunks_exact_mut(size).enumerate() {
        add_scaled(row, weight * moved[at] - pulled[at] / bend, moved);
        add_scaled(row, -moved[at] / bend, &pulled);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A slanting ridge whose top, at (0.3, 0.3, 2), lies outside the cube.
    struct Ridge;

    impl Landscape for Ridge {
        fn height(&mut self, x: &[f64]) -> f64 {
            -1e4 * (x[0] - x[1]).powi(2) - 1e2 * (x[0] - 0.3).powi(2) - 1e2 * (x[2] - 2.0).powi(2)
                + x[3]
        }

        fn slope(&mut self, x: &[f64]) -> Vec<f64> {
            vec![
                -2e4 * (x[0] - x[1]) - 2e2 * (x[0] - 0.3),
                2e4 * (x[0] - x[1]),
                -2e2 * (x[2] - 2.0),
                1.0,
            ]
        }
    }

    #[test]
    fn it_follows_a_ridge_to_a_bound_and_leaves_fixed_coordinates() {
        let mut point = [0.9, 0.7, 0.2, 0.5];
        climb(&mut Ridge, &mut point, &[true, true, true, false], 30);
        assert!((point[0] - 0.3).abs() < 0.01 && point[2..] == [1.0, 0.5], "{point:?}");
    }
}
