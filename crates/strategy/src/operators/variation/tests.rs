use std::collections::BTreeSet;

use pareto::{Rows, vectors};
use problem::{Choice, Domain, Variable};

use pulp::Arch;

use super::*;

const REAL: Domain = Domain::Real { min: 0.0, max: 1.0, log: false };

fn space(domains: impl IntoIterator<Item = Domain>) -> Space {
    let variable = |domain| Variable { name: "x".into(), domain };
    Space::new(domains.into_iter().map(variable).collect())
}

fn discrete() -> [Domain; 3] {
    [
        Domain::Integer { min: -3, max: 6, log: false },
        Domain::Integer { min: 1, max: 20, log: true },
        Domain::Choices(["a", "b", "c", "d", "e"].map(|word| Choice::Text(word.into())).into()),
    ]
}

fn variation(space: &Space, adjust: impl FnOnce(&mut Operators)) -> Variation {
    let mut operators = Operators::usual(space);
    adjust(&mut operators);
    Variation::new(space, operators, 20, &mut Random::for_deme(1, 0))
}

/// Children of children, each pair bred from the pair before.
fn lineage(variation: &mut Variation, width: usize, pairs: usize) -> Rows {
    let mut rows = Rows::new(width);
    rows.resize(2);
    (0..2).for_each(|row| variation.sample(rows.row_mut(row)));
    let (mut a, mut b) = (vec![0.0; width], vec![0.0; width]);
    for pair in 0..pairs {
        variation.breed([rows.row(2 * pair), rows.row(2 * pair + 1)], [&mut a, &mut b]);
        rows.push(&a);
        rows.push(&b);
    }
    rows
}

fn share_of(values: &[f64], test: impl Fn(f64) -> bool) -> f64 {
    values.iter().filter(|&&value| test(value)).count() as f64 / values.len() as f64
}

#[test]
fn every_path_gives_the_same_bits() {
    for reals in [0, 1, 5, 30, 61, 300] {
        for index in [0.0, 15.0, 1000.0] {
            let space = space(vec![REAL; reals].into_iter().chain(discrete()));
            let bits = |arch| {
                let set =
                    |o: &mut Operators| (o.crossover_index, o.mutation_index) = (index, index);
                let mut variation = variation(&space, set);
                let rows = vectors::with_vectors(arch, || lineage(&mut variation, reals + 3, 500));
                rows.flat().iter().map(|gene| gene.to_bits()).collect::<Vec<_>>()
            };
            for arch in vectors::available() {
                assert!(bits(arch) == bits(Arch::Scalar), "{arch:?}, {reals} reals, index {index}");
            }
        }
    }
}

#[test]
fn crossover_has_the_spread_of_sbx() {
    const GENES: usize = 100_000;
    let set = |o: &mut Operators| (o.crossover_rate, o.crossover_index) = (1.0, 2.0);
    let mut variation = variation(&space(vec![REAL; GENES]), set);
    let (mut a, mut b) = (vec![0.0; GENES], vec![0.0; GENES]);
    variation.cross([&vec![0.499; GENES], &vec![0.501; GENES]], &mut [&mut a, &mut b]);
    assert!(a.iter().zip(&b).all(|(a, b)| (a + b - 1.0).abs() < 1e-12));
    assert!((share_of(&a, |gene| gene == 0.499) - 0.5).abs() < 0.01);
    a.retain(|&gene| gene != 0.499);
    assert!((share_of(&a, |gene| gene > 0.5) - 0.5).abs() < 0.01);
    // The spread factor is below β with probability β³ / 2 up to 1, and 1 - β⁻³ / 2 from there.
    for (spread, expected) in [(0.5, 0.0625), (1.0, 0.5), (2.0, 0.9375)] {
        assert!((share_of(&a, |gene| (gene - 0.5).abs() < 0.001 * spread) - expected).abs() < 0.01);
    }
}

#[test]
fn mutation_has_its_rate_and_the_polynomial_step() {
    const GENES: usize = 100_000;
    let space = space(vec![REAL; GENES]);
    let mutated = |rate| {
        let mut genes = vec![0.5; GENES];
        variation(&space, |o| (o.mutation_rate, o.mutation_index) = (rate, 3.0)).mutate(&mut genes);
        genes
    };
    for (rate, tolerance) in [(0.0, 0.0), (-0.0, 0.0), (0.1, 0.005), (1.0, 1e-4)] {
        assert!((share_of(&mutated(rate), |gene| gene != 0.5) - rate).abs() <= tolerance);
    }
    // A step passes 0.2 in a given direction with probability 0.8⁴ / 2.
    assert!((share_of(&mutated(1.0), |gene| gene > 0.7) - 0.2048).abs() < 0.005);
    assert!((share_of(&mutated(1.0), |gene| gene < 0.3) - 0.2048).abs() < 0.005);
}

#[test]
fn a_mutated_level_is_another_level() {
    let (space, domains) = (space(discrete()), discrete());
    let mut variation = variation(&space, |o| o.mutation_rate = 1.0);
    let mut genes = [0.0; 3];
    let mut seen = BTreeSet::new();
    for _ in 0..20_000 {
        let before = genes;
        variation.mutate(&mut genes);
        for (at, domain) in domains.iter().enumerate() {
            assert_ne!(domain.decode(genes[at]), domain.decode(before[at]));
            seen.insert((at, genes[at].to_bits()));
        }
    }
    assert_eq!(seen.len(), 10 + 20 + 5, "every level is reached, and has one gene");
}

#[test]
fn a_category_comes_whole_from_a_parent() {
    let mut variation = variation(&space(discrete()), |o| o.crossover_index = 0.0);
    let mut child = [0.0; 3];
    let mut seen = BTreeSet::new();
    for _ in 0..500 {
        variation.cross([&[0.1; 3], &[0.9; 3]], &mut [&mut child]);
        seen.insert(child[2].to_bits());
    }
    assert_eq!(seen, [0.1, 0.9].map(f64::to_bits).into());
}

#[test]
fn no_child_is_a_copy_of_a_parent() {
    let set = |o: &mut Operators| (o.crossover_rate, o.mutation_rate) = (0.0, 0.0);
    let mut variation = variation(&space([REAL; 2]), set);
    let (parents, mut child) = ([[0.0, 0.0], [1.0, 0.5]], [0.0; 2]);
    for _ in 0..1000 {
        variation.breed([&parents[0], &parents[1]], [&mut child]);
        assert!(!parents.contains(&child));
    }
}

#[test]
fn half_of_a_discrete_space_is_tried_without_a_repeat() {
    let space = space(discrete());
    let mut values = Rows::default();
    space.decode(&lineage(&mut variation(&space, |_| ()), 3, 249), &mut values);
    let whole = |row: &[f64]| row.iter().map(|&value| value as i64).collect::<Vec<_>>();
    assert_eq!(values.iter().map(whole).collect::<BTreeSet<_>>().len(), 500);
}
