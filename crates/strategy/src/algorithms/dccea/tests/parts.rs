//! Coding, ranking, sharing and the archive, each by itself.

use pareto::{Bounds, Rows};
use problem::{Domain, Scores, Space, Variable};

use super::zdt1;
use crate::algorithms::dccea::archive::Archive;
use crate::algorithms::dccea::coding::{Coding, Flips, cross};
use crate::algorithms::dccea::niches::{Niches, WHOLE};
use crate::algorithms::dccea::subpopulation::Standing;
use crate::{Members, Random};

fn coding(domain: &Domain) -> Coding {
    Coding::of(&Space::new(vec![Variable { name: "x".into(), domain: domain.clone() }]), 30)[0]
}

const REAL: Domain = Domain::Real { min: 0.0, max: 1.0, log: false };

#[test]
fn thirty_bits_reach_both_bounds_and_come_back_whole() {
    let (coding, last) = (coding(&REAL), (1 << 30) - 1);
    assert_eq!([0, last].map(|code| coding.decode(code)), [0.0, 1.0]);
    for code in (0..last).step_by(999_983) {
        assert_eq!(coding.encode(coding.decode(code)), code);
    }
}

#[test]
fn every_integer_has_a_code() {
    for (max, log) in [(2, false), (32, false), (33, false), (1000, false), (1000, true)] {
        let domain = Domain::Integer { min: 1, max, log };
        let coding = coding(&domain);
        let round_trip = |gene| domain.decode(coding.decode(coding.encode(gene))) as i64;
        assert!(coding.every_level(1000).unwrap().map(round_trip).eq(1..=max));
    }
}

#[test]
fn operators_treat_each_bit_alike() {
    let (coding, mut random) = (coding(&REAL), Random::for_plan(1));
    let flips = Flips::with_rate(coding.usual_rate());
    let masks: Vec<u64> = (0..30_000).map(|_| coding.mutation(flips, &mut random)).collect();
    for bit in 0..30 {
        let flipped = masks.iter().filter(|&mask| mask >> bit & 1 == 1).count();
        assert!(flipped.abs_diff(2000) < 170, "bit {bit} flipped {flipped} times");
    }
    let extremes = [0.0, 1.0].map(|rate| coding.mutation(Flips::with_rate(rate), &mut random));
    assert_eq!(extremes, [0, (1 << 30) - 1]);

    let children: Vec<_> = (0..1000).map(|_| cross([0xff0, 0xf0f], &mut random)).collect();
    assert!(children.iter().all(|[a, b]| (a & b, a | b) == (0xf00, 0xfff)));
    assert!(
        children.iter().map(|[a, _]| (a & 0xff).count_ones()).sum::<u32>().abs_diff(4000) < 180
    );
}

#[test]
fn sharing_follows_the_papers_equations() {
    // For 100 points and two objectives, the radius is a hundredth of (√2 + 2) / 2 of the range.
    let radius = 10.0 * (2f64.sqrt() + 2.0) / 200.0;
    let mut niches = Niches::new(2, 100);
    let bounds = Bounds { ideal: vec![0.0; 2], nadir: vec![10.0, 1.0] };
    niches.reset(&Rows::from_rows(2, [[0.0, 0.0]]), Some(bounds));
    let counts = [0.0, 0.5, 0.75, 1.5].map(|radii| niches.count(&[radii * radius, 0.0]));
    assert_eq!(counts, [WHOLE, WHOLE / 4, WHOLE / 16, 0]);
}

#[test]
fn counts_that_are_kept_up_equal_fresh_ones() {
    let (mut kept, mut points, mut random) = (Niches::new(3, 30), Vec::new(), Random::for_plan(1));
    for _ in 0..500 {
        let point = [(); 3].map(|()| random.unit());
        kept.push(&point);
        points.push(point);
        if points.len() > 30 {
            let gone = random.below(points.len());
            kept.swap_remove(gone);
            points.swap_remove(gone);
        }
    }
    let mut fresh = Niches::new(3, 30);
    fresh.reset(&Rows::from_rows(3, points), None);
    assert_eq!(kept.counts(), fresh.counts());
    assert!(kept.counts().iter().any(|&count| count > 0));
}

/// Each member's genes are its objectives.
fn archive(capacity: usize, offers: &[([f64; 2], f64)]) -> Archive {
    let mut archive = Archive::new(capacity, Members::new(zdt1(2).schema()));
    for (point, violation) in offers {
        archive.offer(point, point, *violation);
        archive.rescale();
    }
    archive
}

fn firsts(archive: &Archive) -> Vec<f64> {
    let mut firsts: Vec<f64> = archive.members().genes.iter().map(|genes| genes[0]).collect();
    firsts.sort_by(f64::total_cmp);
    firsts
}

#[test]
fn a_full_archive_drops_its_most_crowded_and_extends_from_its_least() {
    let archive = archive(4, &[0.0, 0.1, 1.0, 0.2, 0.5].map(|x| ([x, 1.0 - x], 0.0)));
    assert_eq!(firsts(&archive), [0.0, 0.2, 0.5, 1.0]);
    assert_eq!(archive.loneliest(&mut Random::for_plan(1)), Some(&[1.0, 0.0][..]));
}

#[test]
fn an_archive_prefers_less_violation_and_then_dominance() {
    let offers = [
        ([0.0, 0.0], Scores::FAILED),
        ([0.1, 0.1], 3.0),
        ([0.2, 0.2], 2.0),
        ([0.3, 0.3], 2.5),
        ([0.9, 0.9], 0.0),
        ([0.0, 0.0], 0.1),
        ([0.8, 0.9], 0.0),
        ([0.8, 0.9], 0.0),
        ([1.0, 0.5], 0.0),
    ];
    let held: [&[f64]; 9] =
        [&[], &[0.1], &[0.2], &[0.2], &[0.9], &[0.9], &[0.8], &[0.8], &[0.8, 1.0]];
    for (last, held) in held.iter().enumerate() {
        assert_eq!(firsts(&archive(9, &offers[..=last])), *held);
    }
}

#[test]
fn rank_counts_dominators_in_the_archive_and_among_siblings() {
    let mut archive = archive(100, &[([0.0, 1.0], 0.0), ([1.0, 0.0], 0.0)]);
    let points = [[0.5, 0.5], [0.5, 0.6], [2.0, 2.0], [0.0, 1.0], [0.0, 0.0]];
    let violations = vec![0.0, 0.0, 0.0, 0.0, 1e-300];
    let judged = points.iter().zip(&violations).map(|(point, &v)| archive.judge(point, v));
    let mut standings: Vec<Standing> = judged.collect();
    let scores = Scores { objectives: Rows::from_rows(2, points), violations };
    Standing::count_siblings(&mut standings, &scores, &mut Vec::new());
    let feasible = [(0, 0), (1, 0), (5, 0), (0, WHOLE)].map(|(n, nc)| Standing::feasible(n, nc));
    assert_eq!(standings[..4], feasible);
    assert!(feasible.iter().all(|&standing| standing < standings[4]));
}
