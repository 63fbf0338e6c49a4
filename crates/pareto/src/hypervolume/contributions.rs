//! The volume that each point alone dominates.

use super::{EXACT_OBJECTIVES_MAX, box_volume, estimate, hypervolume, is_inside};
use crate::Rows;
use crate::dominance::lexicographic_order;

/// For each point, the hypervolume that would be lost without it.
///
/// It is 0 for a point that is dominated, repeated or outside `reference`. Exact for up to five
/// objectives, and a seeded estimate above that.
pub fn contributions(points: &Rows, reference: &[f64]) -> Vec<f64> {
    let mut inside = lexicographic_order(points);
    inside.retain(|&index| is_inside(points.row(index), reference));
    let mut volumes = vec![0.0; points.len()];
    if let [right, top] = *reference {
        in_plane(points, &inside, right, top, &mut volumes);
    } else {
        let sorted = points.subset(&inside);
        for (position, &index) in inside.iter().enumerate() {
            volumes[index] = exclusive(&sorted, position, reference);
        }
    }
    volumes
}

/// Sweeps from the left: each strip between the lowest point so far and the second lowest belongs
/// to the lowest.
fn in_plane(points: &Rows, order: &[usize], right: f64, top: f64, areas: &mut [f64]) {
    let (mut owner, mut floor, mut ceiling) = (0, top, top);
    for (position, &index) in order.iter().enumerate() {
        let (x, y) = (points.row(index)[0], points.row(index)[1]);
        if y < floor {
            (owner, floor, ceiling) = (index, y, floor);
        } else {
            ceiling = ceiling.min(y);
        }
        let next = order.get(position + 1).map_or(right, |&next| points.row(next)[0]);
        areas[owner] += (next - x) * (ceiling - floor);
    }
}

/// The contribution of one of the `sorted` points: its box, less what its rivals cover of it.
pub(crate) fn exclusive(sorted: &Rows, position: usize, reference: &[f64]) -> f64 {
    let point = sorted.row(position);
    let mut high = reference.to_vec();
    let mut rivals = Rows::new(point.len());
    // A rival that is worse in just one objective cuts the box short there. Near ones come first,
    // so that few others reach into what is left.
    for index in (0..position).rev().chain(position + 1..sorted.len()) {
        let other = sorted.row(index);
        if index > position && other.first() >= high.first() {
            break;
        }
        if !is_inside(other, &high) {
            continue;
        }
        let mut worse = (0..point.len()).filter(|&k| other[k] > point[k]);
        match (worse.next(), worse.next()) {
            (None, _) => return 0.0,
            (Some(axis), None) => high[axis] = other[axis],
            _ => {
                rivals.push(other);
                let clipped = rivals.row_mut(rivals.len() - 1);
                clipped.iter_mut().zip(point).for_each(|(value, &low)| *value = value.max(low));
            }
        }
    }
    if point.len() > EXACT_OBJECTIVES_MAX {
        return estimate::uncovered(point, &high, &rivals);
    }
    (box_volume(point, &high) - hypervolume(&rivals, &high).value).max(0.0)
}
