use swarmfront_pareto::{Archive, Rows, dominates, hypervolume, non_dominated};

use crate::{beats, ideal, lattice, sphere};

fn members(archive: &Archive) -> Vec<Vec<f64>> {
    archive.iter().map(|(point, payload)| [point, payload].concat()).collect()
}

#[test]
fn dominance_agrees_with_its_definition() {
    for seed in 0..120 {
        let points = lattice(seed, seed as usize, 1 + seed as usize % 6, 5);
        let unbeaten = |&i: &usize| !points.iter().any(|other| beats(other, points.row(i)));
        assert_eq!(non_dominated(&points), (0..points.len()).filter(unbeaten).collect::<Vec<_>>());
        for (a, b) in points.iter().zip(points.iter().skip(1)) {
            assert_eq!(dominates(a, b), beats(a, b));
        }
    }
    assert_eq!(non_dominated(&Rows::from_rows(2, [[0.0, 1.0], [-0.0, 2.0], [-0.0, 1.0]])), [0, 2]);
}

#[test]
fn an_unbounded_archive_agrees_with_a_list() {
    for seed in 0..60 {
        let (objectives, ties) = (1 + seed as usize % 5, seed % 2 == 0);
        let archive = Archive::new(objectives, 1, None);
        let mut archive = if ties { archive.keeping_ties() } else { archive };
        let mut list: Vec<Vec<f64>> = Vec::new();
        for (index, point) in lattice(seed, 300, objectives, 3 + seed as i32).iter().enumerate() {
            let row = [point, &[(index % 3) as f64]].concat();
            let same = if ties { row.len() } else { objectives };
            let admitted =
                !list.iter().any(|m| beats(&m[..objectives], point) || m[..same] == row[..same]);
            assert_eq!(archive.offer(point, |payload| payload[0] = row[objectives]), admitted);
            if admitted {
                list.retain(|member| !beats(point, &member[..objectives]));
                list.push(row);
                list.sort_by(|a, b| a.partial_cmp(b).unwrap());
            }
            assert_eq!(members(&archive), list, "seed {seed}");
        }
        archive.clear();
        assert!(archive.is_empty() && archive.offer(&vec![1e9; objectives], |_| ()));
    }
}

#[test]
fn a_bounded_archive_keeps_its_extremes_and_payloads_and_survives_saving() {
    for seed in 0..70 {
        let (objectives, capacity) =
            (1 + seed as usize % 5, [1, 2, 3, 5, 8, 20, 50][seed as usize % 7]);
        let points = lattice(seed, 400, objectives, 4 + seed as i32);
        let mut archive = Archive::new(objectives, 1, Some(capacity)).keeping_ties();
        let mut restored = archive.clone();
        for (index, point) in points.iter().enumerate() {
            let fill = |payload: &mut [f64]| payload[0] = index as f64;
            restored = postcard::from_bytes(&postcard::to_stdvec(&restored).unwrap()).unwrap();
            assert_eq!(archive.offer(point, fill), restored.offer(point, fill));
            assert_eq!(members(&archive), members(&restored));
            assert!((1..=capacity).contains(&archive.len()));
        }
        assert!(archive.iter().all(|(point, payload)| point == points.row(payload[0] as usize)));
        if capacity >= objectives {
            assert_eq!(ideal(&archive.points()), ideal(&points), "seed {seed}");
        }
    }
}

#[test]
fn thinning_loses_far_less_volume_than_keeping_the_first_points() {
    for objectives in 2..5 {
        let points = sphere(1, 5000, objectives);
        let volume = |points: &Rows| hypervolume(points, &vec![1.1; objectives]).value;
        let mut archive = Archive::new(objectives, 0, Some(400));
        points.iter().for_each(|point| assert!(archive.offer(point, |_| ())));
        let first = Rows::from_rows(objectives, points.iter().take(archive.len()));
        let loss =
            (volume(&points) - volume(&archive.points())) / (volume(&points) - volume(&first));
        assert!(loss < 0.7, "{objectives} objectives: {loss}");
    }
}

/// Offers `points`, times `size`, in batches. Returns how many were not turned away.
fn offer_batches(archive: &mut Archive, points: &Rows, size: f64) -> usize {
    let mut admitted = 0;
    for batch in points.flat().chunks(50 * points.width()) {
        let sized: Vec<f64> = batch.iter().map(|value| value * size).collect();
        let batch = Rows::from_rows(points.width(), sized.chunks(points.width()));
        archive.offer_batch(&batch, |_| true, |_, _| admitted += 1);
    }
    admitted
}

#[test]
fn batches_are_sifted_at_little_loss_and_alike_after_saving() {
    for objectives in 2..6 {
        let points = sphere(1, 10_000, objectives);
        let volume =
            |archive: &Archive| hypervolume(&archive.points(), &vec![1.1; objectives]).value;
        let mut sifted = Archive::new(objectives, 0, Some(400));
        let mut single = sifted.clone();
        points.iter().for_each(|point| _ = single.offer(point, |_| ()));
        let admitted = offer_batches(&mut sifted, &points, 1.0);
        assert!(admitted < 7000, "{objectives} objectives: {admitted}");
        assert!(volume(&sifted) > 0.99 * volume(&single), "{objectives} objectives");
        assert_eq!(ideal(&sifted.points()), ideal(&points));

        let mut restored: Archive =
            postcard::from_bytes(&postcard::to_stdvec(&sifted).unwrap()).unwrap();
        let more = sphere(2, 2000, objectives);
        assert_eq!(
            offer_batches(&mut sifted, &more, 1.0),
            offer_batches(&mut restored, &more, 1.0)
        );
        assert_eq!(members(&sifted), members(&restored));
    }
}

#[test]
fn a_front_that_leaps_ahead_fills_the_archive_again() {
    for objectives in 2..5 {
        let mut archive = Archive::new(objectives, 0, Some(400));
        offer_batches(&mut archive, &sphere(1, 3000, objectives), 1.0);
        offer_batches(&mut archive, &sphere(2, 3000, objectives), 1e-3);
        let ahead = archive.iter().filter(|(point, _)| point.iter().all(|&value| value < 2e-3));
        assert!(ahead.count() >= 290, "{objectives} objectives");
    }
}

#[test]
fn a_batch_gives_only_its_feasible_rows() {
    let mut archive = Archive::new(2, 1, None);
    let points = Rows::from_rows(2, [[0.0, 0.0], [1.0, 2.0], [2.0, 1.0], [0.0, 0.0]]);
    archive.offer_batch(
        &points,
        |row| (1..3).contains(&row),
        |row, payload| payload[0] = row as f64,
    );
    assert_eq!(members(&archive), [[1.0, 2.0, 1.0], [2.0, 1.0, 2.0]]);
}

#[test]
fn inconsistent_data_is_refused() {
    let load = |objectives: usize, capacity: Option<usize>, rows: &[[f64; 2]]| {
        let open_sieve = ([0.0; 3], [0_u8; 4]);
        let members = Rows::from_rows(2, rows);
        let bytes = postcard::to_stdvec(&(objectives, capacity, false, members, open_sieve));
        postcard::from_bytes::<Archive>(&bytes.unwrap()).map(|archive| archive.len()).ok()
    };
    assert_eq!(load(2, Some(2), &[[0.0, 1.0], [1.0, 0.0]]), Some(2));
    assert_eq!(load(2, Some(1), &[[0.0, 1.0], [1.0, 0.0]]), None);
    assert_eq!(load(2, None, &[[0.0, 0.0], [1.0, 1.0]]), None);
    assert_eq!(load(2, None, &[[1.0, 1.0], [0.0, 0.0]]), None);
    assert_eq!(load(2, None, &[[1.0, 1.0], [1.0, 1.0]]), None);
    assert_eq!(load(2, None, &[[f64::NAN, 1.0]]), None);
    assert_eq!(load(0, None, &[[0.0, 1.0]]), None);
    assert_eq!(load(3, None, &[]), None);
}
