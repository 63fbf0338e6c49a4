//! Lloyd's k-means, started as in Arthur and Vassilvitskii, "k-means++: The Advantages of Careful
//! Seeding". Its sums have a fixed order, so every platform finds the same clusters.

use pareto::Rows;

use crate::Random;

const ROUNDS_MAX: usize = 20;

/// Up to `count` centroids: fewer if there are fewer distinct points.
pub fn centroids(points: &Rows, count: usize, random: &mut Random) -> Rows {
    let mut centroids = seeds(points, count, random);
    let mut owners = vec![usize::MAX; points.len()];
    let (mut sums, mut sizes) = (centroids.clone(), vec![0.0; centroids.len()]);
    for _ in 0..ROUNDS_MAX {
        let mut settled = true;
        sums.flat_mut().fill(0.0);
        sizes.fill(0.0);
        for (point, owner) in points.iter().zip(&mut owners) {
            let nearest = nearest(&centroids, point);
            settled &= std::mem::replace(owner, nearest) == nearest;
            sizes[nearest] += 1.0;
            sums.row_mut(nearest).iter_mut().zip(point).for_each(|(sum, value)| *sum += value);
        }
        if settled {
            break;
        }
        for (cluster, &size) in sizes.iter().enumerate().filter(|(_, size)| **size > 0.0) {
            for (mean, sum) in centroids.row_mut(cluster).iter_mut().zip(sums.row(cluster)) {
                *mean = sum / size;
            }
        }
    }
    centroids
}

/// The first of the nearest centroids, or 0 if there are none.
pub fn nearest(centroids: &Rows, point: &[f64]) -> usize {
    let distances = centroids.iter().map(|centroid| squared_distance(centroid, point)).enumerate();
    distances.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(nearest, _)| nearest)
}

/// Draws each seed in proportion to its squared distance from the earlier ones.
fn seeds(points: &Rows, count: usize, random: &mut Random) -> Rows {
    let mut seeds = Rows::new(points.width());
    let mut gaps = vec![f64::INFINITY; points.len()];
    let mut next = (!points.is_empty()).then(|| random.below(points.len()));
    while let Some(seed) = next.filter(|_| seeds.len() < count) {
        seeds.push(points.row(seed));
        for (gap, point) in gaps.iter_mut().zip(points.iter()) {
            *gap = gap.min(squared_distance(point, points.row(seed)));
        }
        let mut rest = random.unit() * gaps.iter().sum::<f64>();
        next = gaps.iter().position(|gap| {
            rest -= gap;
            rest < 0.0
        });
    }
    seeds
}

/// Four running sums, so that long rows are not held up by one chain of additions.
pub fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    let square = |(a, b): (&f64, &f64)| (a - b) * (a - b);
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        sums.iter_mut().zip(a.iter().zip(b)).for_each(|(sum, pair)| *sum += square(pair));
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3]) + a_rest.iter().zip(b_rest).map(square).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(values: &[f64], count: usize, seed: u64) -> Vec<f64> {
        let points = Rows::from_rows(5, values.iter().map(|&value| [value; 5]));
        let centroids = centroids(&points, count, &mut Random::for_plan(seed));
        let mut found: Vec<f64> = centroids.iter().map(|centroid| centroid[4]).collect();
        found.sort_by(f64::total_cmp);
        found
    }

    #[test]
    fn separate_groups_get_their_means() {
        for seed in 0..20 {
            let values = [0.0, 1.0, 2.0, 100.0, 101.0, 200.0, 204.0];
            assert_eq!(found(&values, 3, seed), [1.0, 100.5, 202.0]);
        }
    }

    #[test]
    fn there_are_no_more_centroids_than_distinct_points() {
        assert_eq!(found(&[3.0, 3.0, 5.0], 4, 1), [3.0, 5.0]);
        assert!(found(&[], 4, 1).is_empty());
    }
}
