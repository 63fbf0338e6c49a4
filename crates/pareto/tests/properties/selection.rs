use swarmfront_pareto::{Bounds, Rows, Thinning, hypervolume, non_dominated, select, spacing};

use crate::{assert_close, distance, ideal, lattice, sphere, subset};

fn scaled(points: &Rows) -> Rows {
    Bounds::of(points).expect("some points").scaled(points)
}

fn volume(points: &Rows) -> f64 {
    hypervolume(points, &vec![1.1; points.width()]).value
}

/// Every subset of `count` points that holds each objective's best.
fn subsets(points: &Rows, count: u32) -> impl Iterator<Item = Rows> {
    let members =
        |set: u32| Vec::from_iter((0..points.len()).filter(|index| set >> index & 1 == 1));
    (0..1_u32 << points.len())
        .filter(move |set| set.count_ones() == count)
        .map(move |set| subset(points, &members(set)))
        .filter(|chosen| ideal(chosen) == ideal(points))
}

#[test]
fn any_count_gives_rising_indices_with_the_extremes() {
    for seed in 0..60 {
        let objectives = 1 + seed as usize % 5;
        let mut points = lattice(seed, seed as usize, objectives, 2 + seed as i32 % 13);
        let unit = [1.0, 1e-300, 7e306][seed as usize % 3];
        points.flat_mut().iter_mut().for_each(|value| *value *= unit);
        let points = subset(&points, &non_dominated(&points));
        for count in 0..points.len() + 2 {
            for how in [Thinning::Hypervolume, Thinning::Even] {
                let chosen = select(&points, count, how);
                assert_eq!(chosen.len(), count.min(points.len()));
                assert!(chosen.is_sorted_by(|a, b| a < b));
                if count >= objectives {
                    assert_eq!(ideal(&subset(&points, &chosen)), ideal(&points), "seed {seed}");
                }
            }
        }
    }
}

#[test]
fn two_objectives_are_chosen_optimally() {
    let squared_gaps = |points: &Rows| {
        let mut chain: Vec<&[f64]> = points.iter().collect();
        chain.sort_by(|a, b| a[0].total_cmp(&b[0]));
        chain.windows(2).map(|link| distance(link[0], link[1]).powi(2)).sum::<f64>()
    };
    for seed in 0..40 {
        let (points, count) = (scaled(&sphere(seed, 11, 2)), 2 + seed as u32 % 8);
        let chosen = |how| subset(&points, &select(&points, count as usize, how));
        let most = subsets(&points, count).map(|rows| volume(&rows)).fold(0.0, f64::max);
        assert_close(volume(&chosen(Thinning::Hypervolume)), most, 1e-12);
        let least =
            subsets(&points, count).map(|rows| squared_gaps(&rows)).fold(f64::MAX, f64::min);
        assert_close(squared_gaps(&chosen(Thinning::Even)), least, 1e-12);
    }
}

#[test]
fn three_to_five_objectives_come_close_to_the_best_subset() {
    for seed in 0..45 {
        let objectives = 3 + seed as usize % 3;
        let count = (objectives + 1) as u32 + seed as u32 % 5;
        let points = scaled(&sphere(seed, 12, objectives));
        let chosen = subset(&points, &select(&points, count as usize, Thinning::Hypervolume));
        let most = subsets(&points, count).map(|rows| volume(&rows)).fold(0.0, f64::max);
        assert_close(volume(&chosen), most, 0.02);
    }
}

#[test]
fn even_choices_are_even_across_breaks_and_on_surfaces() {
    let arc = sphere(1, 3000, 2);
    let pieces = Rows::from_rows(2, arc.iter().filter(|point| (point[0] * 5.0) as u32 % 2 != 1));
    for (points, most) in [(pieces, 0.08), (sphere(1, 1600, 3), 0.15)] {
        let chosen = subset(&points, &select(&points, 100, Thinning::Even));
        assert!(spacing(&chosen).unwrap() < most, "{:?}", spacing(&chosen));
    }
}

#[test]
fn large_choices_beat_an_arbitrary_one() {
    for objectives in 2..5 {
        let points = sphere(2, 10_000, objectives);
        let arbitrary = subset(&points, &Vec::from_iter(0..600));
        let chosen = |how| subset(&points, &select(&points, 600, how));
        let (full, even) = (chosen(Thinning::Hypervolume), chosen(Thinning::Even));
        assert_eq!((full.len(), even.len()), (600, 600));
        assert!(volume(&full) > volume(&arbitrary));
        assert!(spacing(&even).unwrap() < spacing(&arbitrary).unwrap() / 2.0);
    }
}
