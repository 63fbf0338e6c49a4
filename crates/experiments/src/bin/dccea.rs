//! Tan, Yang and Lee, "A Distributed Cooperative Coevolutionary Algorithm for Multiobjective
//! Optimization": Tables 7 and 8, and Figures 6 to 8.

use experiments::{Curve, Drawing, Result, Table, Trial, front, median, verdict};
use pareto::{Rows, spacing};

const RUNS: u64 = 30;
const PROBLEMS: [&str; 5] = ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6"];

/// One figure for each problem.
type Figures = [f64; 5];

/// Medians of GD, and of spacing.
type Medians = [Figures; 2];

const PAPER: Medians =
    [[1.70e-4, 1.15e-4, 1.05e-4, 4.35e-5, 3.42e-8], [0.1272, 0.1273, 0.224, 0.0994, 0.1251]];
const PAPER_NSGA: Medians =
    [[1.49e-3, 7.44e-4, 2.27e-3, 7.66e-1, 7.50e-3], [0.4339, 0.3081, 0.4844, 0.481, 0.6184]];

const CASES: [(&str, &str); 6] = [
    ("1 group", "strategy.demes=1"),
    ("3 groups", "strategy.demes=3"),
    ("6 groups", "strategy.demes=6"),
    ("10 groups", "strategy.demes=10"),
    ("6 groups, 1 clone", "strategy.clones=1"),
    ("6 groups, adaptive", "strategy={name='dccea',demes=6,exchange_interval='adaptive',delay=0}"),
];
const NSGA: &str = "strategy={name='islands',demes=1,population=100}";

fn main() -> Result {
    let ours: Vec<Medians> = CASES.iter().map(|(_, set)| medians(set)).collect::<Result<_>>()?;
    let nsga = medians(NSGA)?;
    println!("## dccea: Tan, Yang and Lee\n");
    let formats: [fn(f64) -> String; 2] = [|gd| format!("{gd:.2e}"), |s| format!("{s:.3}")];
    for (metric, title) in ["GD", "Spacing"].into_iter().enumerate() {
        let names = PROBLEMS.map(str::to_uppercase);
        let header = [title].into_iter().chain(names.iter().map(String::as_str));
        let mut table = Table::new(header.chain(["At the paper's or better"]));
        let mut row = |label: &str, medians: &Medians, finding: &str| {
            let figures = medians[metric].map(formats[metric]);
            table.row(
                [label].into_iter().chain(figures.iter().map(String::as_str)).chain([finding]),
            );
        };
        row("Paper, 6 peers", &PAPER, "");
        for ((label, _), medians) in CASES.iter().zip(&ours) {
            row(label, medians, &finding(medians[metric], PAPER[metric]));
        }
        row("Paper's NSGA-II", &PAPER_NSGA, "");
        row("Our NSGA-II", &nsga, "");
        println!("Medians of {RUNS} runs.\n\n{table}");
        println!("6 groups beat our NSGA-II: {}.\n", finding(ours[2][metric], nsga[metric]));
    }
    println!("Fronts: {}", draw()?.display());
    Ok(())
}

/// Whether `ours` are as low as `theirs`, and where not.
fn finding(ours: Figures, theirs: Figures) -> String {
    let misses = (0..PROBLEMS.len()).filter(|&at| ours[at] > theirs[at] || ours[at].is_nan());
    let misses: Vec<String> = misses.map(|at| PROBLEMS[at].to_uppercase()).collect();
    let on = if misses.is_empty() { "" } else { " on " };
    format!("{}{on}{}", verdict(misses.is_empty()), misses.join(", "))
}

fn medians(set: &str) -> Result<Medians> {
    let mut medians = Medians::default();
    for (at, problem) in PROBLEMS.iter().enumerate() {
        let (curve, mut distances, mut spacings) = (Curve::of(problem)?, Vec::new(), Vec::new());
        for seed in 1..=RUNS {
            // A run ends with an exchange, after which every group holds the server's archive.
            let trial = Trial::load(&format!("dccea-{problem}"), &[set], seed)?;
            let archive = front(&trial.run()?[..1]);
            distances.push(curve.gd_rms(&archive));
            spacings.push(spacing(&archive).unwrap_or(f64::INFINITY));
        }
        (medians[0][at], medians[1][at]) = (median(&distances), median(&spacings));
    }
    Ok(medians)
}

/// The last archive of one run on each problem, coloured by the group that first found each member.
fn draw() -> Result<std::path::PathBuf> {
    let mut drawing = Drawing::new(3);
    for problem in PROBLEMS {
        let trial = Trial::load(&format!("dccea-{problem}"), &["strategy.demes=6"], 1)?;
        let (mut run, mut evaluated) = (trial.start(), Vec::new());
        run.run(|group, batch| {
            evaluated.extend(batch.scores.objectives.iter().map(|f| (group, [f[0], f[1]])));
        })?;
        let holdings = run.holdings();
        let mut found = vec![Rows::new(2); holdings.len()];
        for member in holdings[0].objectives.iter() {
            if let Some((group, _)) = evaluated.iter().find(|(_, point)| point == member) {
                found[*group].push(member);
            }
        }
        let title = format!("{}, 6 groups", problem.to_uppercase());
        drawing.panel(title, found, Some(Curve::of(problem)?.sample(300)));
    }
    drawing.save("dccea")
}
