use problem::builtin;

use super::*;

fn population(size: usize) -> Nsga {
    let problem = builtin::build("zdt1", Some(2), None).unwrap();
    let schema = problem.schema();
    Nsga::new(schema, size, Operators::usual(&schema.space), Random::for_deme(1, 0))
}

/// Feasible members whose genes are their objectives.
fn members(points: &[[f64; 2]]) -> Members {
    let genes = Rows::from_rows(2, points);
    let scores = Scores { objectives: genes.clone(), violations: vec![0.0; points.len()] };
    Members { genes, scores }
}

const POINTS: [[f64; 2]; 6] =
    [[0.9, 0.9], [0.0, 1.0], [0.1, 0.8], [0.2, 0.7], [0.6, 0.3], [1.0, 0.0]];

/// The first objective of each of the three that survive among `POINTS`.
fn survivors(mut judge: impl Judge) -> Vec<f64> {
    let mut population = population(3);
    population.replace(&members(&POINTS), &mut judge).unwrap();
    let Members { genes, scores } = population.members();
    assert_eq!((genes, &scores.violations[..]), (&scores.objectives, &[0.0; 3][..]));
    let mut firsts: Vec<f64> = genes.iter().map(|row| row[0]).collect();
    firsts.sort_by(f64::total_cmp);
    firsts
}

#[test]
fn the_ends_and_the_least_crowded_survive() {
    assert_eq!(survivors(Plain), [0.0, 0.6, 1.0]);
}

#[test]
fn a_judge_can_confine_a_population_to_a_zone() {
    struct RightHalf;
    impl Judge for RightHalf {
        fn recast(&mut self, genes: &Rows, scores: &mut Scores) {
            for (violation, genes) in scores.violations.iter_mut().zip(genes.iter()) {
                *violation += (0.5 - genes[0]).max(0.0);
            }
        }
    }
    assert_eq!(survivors(RightHalf), [0.6, 0.9, 1.0]);
}

#[test]
fn a_judge_can_truncate_in_its_own_way() {
    struct Leftmost;
    impl Judge for Leftmost {
        fn spread(&mut self, _: &Members, _: &[usize], keep: usize, distances: &mut [f64]) {
            distances.fill(0.0);
            distances[..keep].fill(1.0);
        }
    }
    assert_eq!(survivors(Leftmost), [0.0, 0.1, 0.2]);
}

#[test]
fn the_best_emigrate_and_are_admitted_once() {
    let (mut home, mut abroad) = (population(6), population(20));
    home.replace(&members(&POINTS), &mut Plain).unwrap();
    let emigrants = home.emigrants(5);
    assert!(emigrants.genes.iter().all(|genes| genes != POINTS[0]));
    for _ in 0..2 {
        abroad.admit(&emigrants, &mut Plain).unwrap();
        assert_eq!(abroad.members(), &emigrants);
    }
}

#[test]
fn one_member_or_none_still_gives_a_whole_generation() {
    for points in [&POINTS[..1], &[]] {
        let (mut population, mut genes) = (population(7), Rows::default());
        population.replace(&members(points), &mut Plain).unwrap();
        population.ask(100, &mut genes);
        assert_eq!(genes.len(), 7);
        assert!(genes.iter().all(|genes| genes != POINTS[0] && genes != [0.0; 2]));
    }
}

#[test]
fn a_generation_can_be_made_in_parts() {
    let (mut population, mut genes) = (population(5), Rows::default());
    for (expected, complete) in [(2, false), (2, false), (1, true), (2, false)] {
        population.ask(2, &mut genes);
        assert_eq!(genes.len(), expected);
        let scores = Scores { objectives: genes.clone(), violations: vec![0.0; expected] };
        assert_eq!(population.tell(&genes, &scores, &mut Plain), complete);
    }
}

#[test]
fn unsound_members_are_refused() {
    let faults: [fn(&mut Members); 8] = [
        |members| members.genes.reshape(6, 3),
        |members| members.scores.objectives.reshape(6, 1),
        |members| members.scores.objectives.resize(5),
        |members| members.scores.violations.push(0.0),
        |members| members.genes.row_mut(0)[0] = 1.5,
        |members| members.genes.row_mut(0)[0] = f64::NAN,
        |members| members.scores.objectives.row_mut(0)[0] = f64::NAN,
        |members| members.scores.violations[0] = f64::NAN,
    ];
    for fault in faults {
        let (mut population, mut members) = (population(4), members(&POINTS));
        fault(&mut members);
        assert!(population.admit(&members, &mut Plain).is_err());
        assert!(population.replace(&members, &mut Plain).is_err());
        assert!(population.members().is_empty());
    }
}

#[test]
fn displacing_arrivals_stay_however_poor_they_are() {
    let mut population = population(4);
    population.replace(&members(&POINTS[1..5]), &mut Plain).unwrap();
    let poor = [[0.9, 0.9], [1.0, 1.0], [0.8, 1.0]];
    population.displace(&members(&poor), &mut Plain).unwrap();
    let held = &population.members().genes;
    assert_eq!(held.len(), 4);
    assert!(poor.iter().all(|point| held.iter().any(|genes| genes == point)));
    population.displace(&members(&POINTS), &mut Plain).unwrap();
    assert_eq!(population.members().len(), 4);
}

#[test]
fn one_point_crossover_joins_a_head_to_a_tail_with_their_step_sizes() {
    let problem = builtin::build("zdt1", Some(5), None).unwrap();
    let schema = problem.schema();
    let operators = Operators { crossover_rate: 1.0, ..Operators::usual(&schema.space) };
    let scheme = Scheme { archive: 2, one_point: true, step: Some(0.1) };
    let mut population = Nsga::with_scheme(schema, 200, operators, scheme, Random::for_deme(1, 0));
    let mut parents = members(&[[0.0, 1.0], [1.0, 0.0]]);
    let rows = [[[0.2; 5], [1e-7; 5]].concat(), [[0.8; 5], [1e-3; 5]].concat()];
    parents.genes = Rows::from_rows(10, rows);
    population.replace(&parents, &mut Plain).unwrap();

    let mut genes = Rows::default();
    population.ask(200, &mut genes);
    assert_eq!((genes.len(), genes.width()), (200, 5));
    let mut cuts = [0; 5];
    for child in population.breeder.as_ref().unwrap().brood.iter() {
        assert!((0..5).all(|at| (child[at] > 0.5) == (child[5 + at] > 1e-5)));
        let changes: Vec<_> =
            (1..5).filter(|&at| (child[at] - child[at - 1]).abs() > 0.3).collect();
        assert!(changes.len() <= 1);
        changes.iter().for_each(|&at| cuts[at] += 1);
    }
    assert!(cuts[1..].iter().all(|&count| count > 10), "{cuts:?}");

    // The best child is kept as the problem repaired it, and the archive stays at its size.
    genes.row_mut(7).fill(0.5);
    let mut scores = members(&[[2.0, 2.0]; 200]).scores;
    scores.objectives.row_mut(7).fill(-1.0);
    assert!(population.tell(&genes, &scores, &mut Plain));
    assert_eq!(population.members().len(), 2);
    assert!(population.members().genes.iter().any(|row| row.starts_with(&[0.5; 5])));
}
