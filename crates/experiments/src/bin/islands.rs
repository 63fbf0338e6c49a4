//! Streichert, Ulmer and Zell's comparison of islands, cones and clusters, on 1 to 6 demes.
//!
//! The paper has charts and no tables, so its findings are tested rather than its figures.

use std::collections::BTreeMap;

use experiments::{Curve, Drawing, Result, Table, Trial, by_deme, front, mean, rank_sum, verdict};
use pareto::{Rows, hypervolume, non_dominated};
use problem::{Batch, builtin};

const RUNS: u64 = 25;
const PROBLEMS: [&str; 4] = ["t1", "t2", "t3", "t4"];
/// The S-metric is the area of the box up to this corner that a front leaves undominated.
const CORNER: [f64; 2] = [1.0, 3.0];

/// The paper's name, our study, and the setting that makes it this method.
const METHODS: [(&str, &str, &str); 8] = [
    ("pMOEA", "islands-t1", "strategy.topology=none"),
    ("iMOEA", "islands-t1", "strategy.topology=full"),
    ("csMOEA, zones", "cones-t1", "strategy.zones=true"),
    ("kosMOEA, zones", "clusters-t3", "strategy.zones=true"),
    ("kssMOEA, zones", "clusters-t4", "strategy.zones=true"),
    ("csMOEA", "cones-t1", "strategy.zones=false"),
    ("kosMOEA", "clusters-t3", "strategy.zones=false"),
    ("kssMOEA", "clusters-t4", "strategy.zones=false"),
];

/// The problems on which the paper finds that the first method beats the second.
const FINDINGS: [(&[&str], &str, &str); 12] = [
    (&["t1", "t2", "t3"], "iMOEA", "pMOEA"),
    (&["t1", "t2", "t3"], "iMOEA", "csMOEA, zones"),
    (&["t1", "t2", "t3"], "iMOEA", "kosMOEA, zones"),
    (&["t1", "t2", "t3"], "iMOEA", "kssMOEA, zones"),
    (&PROBLEMS, "kosMOEA", "kosMOEA, zones"),
    (&PROBLEMS, "kssMOEA", "kssMOEA, zones"),
    (&["t1", "t2"], "csMOEA, zones", "csMOEA"),
    (&["t3"], "kosMOEA", "csMOEA"),
    (&["t1", "t3"], "kosMOEA", "kssMOEA"),
    (&["t4"], "kssMOEA", "kosMOEA"),
    (&["t4"], "kssMOEA, zones", "kosMOEA, zones"),
    (&["t4"], "kssMOEA", "iMOEA"),
];

/// The front of each run, by problem, method and number of demes.
type Fronts = BTreeMap<(&'static str, &'static str, usize), Vec<Rows>>;

fn main() -> Result {
    let portfolios = portfolios()?;
    let fronts = run_all(&portfolios)?;
    let areas = |problem, method, demes| -> Vec<f64> {
        let area = |front| CORNER[0] * CORNER[1] - hypervolume(front, &CORNER).value;
        runs(&fronts, problem, method, demes).iter().map(area).collect()
    };

    println!("# Islands, cones and clusters\n");
    println!("Mean area under the front in {RUNS} runs, by demes. Lower is better.\n");
    for problem in PROBLEMS {
        let mut table = Table::new([&problem.to_uppercase(), "1", "2", "3", "4", "5", "6"]);
        for (method, ..) in METHODS {
            let means = (1..=6).map(|demes| format!("{:.4}", mean(&areas(problem, method, demes))));
            table.row([method.to_owned()].into_iter().chain(means));
        }
        println!("{table}");
    }

    println!("The paper's findings, by a rank-sum test at 5%.\n");
    let mut table = Table::new(["Finding", "Problem", "4 demes", "6 demes"]);
    for (problems, better, worse) in FINDINGS {
        for &problem in problems {
            let [four, six] =
                [4, 6].map(|k| compare(&areas(problem, better, k), &areas(problem, worse, k)));
            table.row([format!("{better} < {worse}"), problem.to_uppercase(), four, six]);
        }
    }
    for method in ["kosMOEA", "kssMOEA"] {
        let [four, six] = [4, 6].map(|k| compare(&areas("t4", method, k), &areas("t4", method, 3)));
        table.row([format!("{method} < itself on 3 demes"), "T4".into(), four, six]);
    }
    println!("{table}");

    println!("Runs of {RUNS} that find all four pieces of T4's front, by demes.\n");
    let pieces = pieces(&portfolios);
    let mut table = Table::new(["T4", "1", "2", "3", "4", "5", "6"]);
    for (method, ..) in METHODS {
        let complete = |front: &&Rows| pieces.iter().all(|rivals| escapes(front, rivals));
        let count = |demes| runs(&fronts, "t4", method, demes).iter().filter(complete).count();
        table.row([method.to_owned()].into_iter().chain((1..=6).map(|k| count(k).to_string())));
    }
    println!("{table}");
    Ok(())
}

/// With one deme all methods are the same, so only the first is run.
fn runs<'a>(
    fronts: &'a Fronts,
    problem: &'static str,
    method: &'static str,
    demes: usize,
) -> &'a [Rows] {
    &fronts[&(problem, if demes == 1 { METHODS[0].0 } else { method }, demes)]
}

/// Also draws the first run of each method on four demes.
fn run_all(portfolios: &[Portfolio]) -> Result<Fronts> {
    let (mut fronts, mut drawing) = (Fronts::new(), Drawing::new(4));
    for problem in PROBLEMS {
        let truth = match problem {
            "t4" => best_of(portfolios.iter()),
            _ => Curve::of(problem)?.sample(300),
        };
        for (method, study, setting) in METHODS {
            for demes in (1..=6).filter(|&demes| demes > 1 || method == METHODS[0].0) {
                let sets = [
                    setting.to_owned(),
                    format!("problem.builtin={problem}"),
                    format!("strategy.demes={demes}"),
                    format!("strategy.population={}", 600 / demes),
                    format!("strategy.archive={}", 300 / demes),
                ];
                for seed in 1..=RUNS {
                    let holdings = Trial::load(study, &sets, seed)?.run()?;
                    fronts.entry((problem, method, demes)).or_default().push(front(&holdings));
                    if (demes, seed) == (4, 1) {
                        let title = format!("{}: {method}", problem.to_uppercase());
                        drawing.panel(title, by_deme(&holdings), Some(truth.clone()));
                    }
                }
            }
        }
    }
    drawing.save("islands")?;
    Ok(fronts)
}

fn compare(better: &[f64], worse: &[f64]) -> String {
    let p = rank_sum(better, worse);
    let wins = better.iter().flat_map(|a| worse.iter().filter(move |b| a < b)).count();
    let ahead = 2 * wins > better.len() * worse.len();
    let word = if p < 0.05 && !ahead { "reversed" } else { verdict(p < 0.05) };
    format!("{word} (p = {p:.0e})")
}

/// Two assets, counted from 1, and the risk and loss of their mixes when there is no penalty.
struct Portfolio {
    assets: [usize; 2],
    points: Rows,
}

fn portfolios() -> Result<Vec<Portfolio>> {
    let problem = builtin::build("t4", Some(5), None)?;
    let portfolio = |assets: [usize; 2]| {
        let mix = |step| {
            let (mut weights, share) = ([0.0; 5], f64::from(step) / 2000.0);
            (weights[assets[0] - 1], weights[assets[1] - 1]) = (share, 1.0 - share);
            weights
        };
        let mut batch = Batch::default();
        batch.genes = Rows::from_rows(5, (0..=2000).map(mix));
        batch.evaluate(&*problem);
        Portfolio { assets, points: batch.scores.objectives }
    };
    Ok((1..=5).flat_map(|b| (1..b).map(move |a| [a, b])).map(portfolio).collect())
}

fn best_of<'a>(portfolios: impl Iterator<Item = &'a Portfolio>) -> Rows {
    let all = Rows::from_rows(2, portfolios.flat_map(|portfolio| portfolio.points.iter()));
    all.subset(&non_dominated(&all))
}

/// For each pair of assets that has a piece of the front, the best that the other pairs can do.
fn pieces(portfolios: &[Portfolio]) -> Vec<Rows> {
    let piece = |own: &Portfolio| {
        let rivals = best_of(portfolios.iter().filter(|other| other.assets != own.assets));
        escapes(&own.points, &rivals).then_some(rivals)
    };
    let pieces: Vec<Rows> = portfolios.iter().filter_map(piece).collect();
    assert_eq!(pieces.len(), 4, "the paper's T4 has four pieces");
    pieces
}

/// Whether some point is better than every rival, by more than the gaps between rivals.
fn escapes(points: &Rows, rivals: &Rows) -> bool {
    let covers = |rival: &[f64], point: &[f64]| rival.iter().zip(point).all(|(r, p)| r - p < 1e-3);
    points.iter().any(|point| !rivals.iter().any(|rival| covers(rival, point)))
}
