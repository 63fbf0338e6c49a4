//! Models whose results vary.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    Desk,
    support::{copy_files, number, repository, rows},
};

const X: &str = "{ name = 'x', min = 0, max = 1 }";
const MODEL: &str = "import random\ndef evaluate(d, seed):\n    log(d['x'], seed)\n    dice = random.Random(seed)\n    return dice.gauss(d['x'], 0.1), dice.gauss(1 - d['x'], 0.1)";

/// How far each value in the front is from the truth.
fn errors(desk: &Desk) -> Vec<f64> {
    let front = desk.table("o/front.csv");
    front
        .iter()
        .flat_map(|row| {
            [number(row, "a") - number(row, "x"), number(row, "b") - 1.0 + number(row, "x")]
        })
        .map(f64::abs)
        .collect()
}

#[test]
fn repeats_are_seeded_calls_that_every_strategy_averages() {
    for strategy in
        ["auto", "islands", "cones", "clusters", "guided", "dccea", "mopsod", "cmopso", "hmopso"]
    {
        let desk = Desk::with_study(
            X,
            &format!(
                "evaluator.repeats = 25\nstop.evaluations = 300\nstrategy.name = '{strategy}'"
            ),
            MODEL,
        );
        desk.start("run s.toml --out o --slots 2").succeed();
        desk.start("resume o --slots 2 --set stop.evaluations=400").succeed();
        let mut calls = BTreeMap::<String, usize>::new();
        desk.table("o/evaluations.csv")
            .into_iter()
            .for_each(|row| *calls.entry(row["x"].clone()).or_default() += 1);
        assert!(calls.values().all(|count| count % 25 == 0), "{strategy}: {calls:?}");
        assert_eq!(
            (BTreeSet::from_iter(desk.calls()).len(), &desk.summary("o")["evaluations"]),
            (400, &400.into()),
            "{strategy}"
        );
        assert!(errors(&desk).iter().all(|&error| error < 0.1), "{strategy}");
        let row = &desk.table("o/front.csv")[0];
        assert!(
            number(row, "count") >= 25.0
                && (0.005..0.035).contains(&number(row, "a_standard_error")),
            "{row:?}"
        );
    }
}

#[test]
fn a_noisy_front_holds_estimates_and_repeats_itself_with_a_window() {
    let desk = Desk::with_study(
        X,
        "evaluator.noisy = true\nstop.evaluations = 150\nstrategy.window = 2",
        MODEL,
    );
    desk.start("run s.toml --out o --slots 2").succeed();
    let errors = errors(&desk);
    assert!(errors.iter().sum::<f64>() < 0.04 * errors.len() as f64, "{errors:?}");
    let front = desk.table("o/front.csv");
    assert!(
        front.iter().any(|row| number(row, "count") > 1.0)
            && front.iter().all(|row| number(row, "b_standard_error") < 0.05)
    );
    desk.start("report o").succeed();
    assert!(desk.read("o/report.html").contains("b_standard_error"));
    let picked = rows(&desk.start("pick o/evaluations.csv").succeed().out);
    assert!((number(&picked[0], "a") - number(&picked[0], "x")).abs() < 0.05, "{picked:?}");
    desk.start("local-swarm s.toml --out again --peers 2").succeed();
    assert_eq!(desk.front("again"), desk.front("o"));
}

#[test]
fn a_small_noisy_space_is_never_exhausted_and_takes_in_earlier_measurements() {
    let desk = Desk::with_study(
        "{ name = 'x', choices = [0, 0.5, 1] }",
        "evaluator.noisy = true\nstop.evaluations = 90\nstart.from = 'old.csv'",
        MODEL,
    );
    desk.write("old.csv", "x,a,b\n0.5,0.4,0.6\n0.5,0.6,0.4\n");
    desk.start("run s.toml --out o --slots 2").succeed();
    assert_eq!(desk.summary("o")["stopped_by"], "evaluations");
    assert_eq!(desk.table("o/front.csv").iter().map(|row| number(row, "count")).sum::<f64>(), 92.0);
}

#[test]
fn no_cache_alone_suggests_noisy_and_a_cache_is_refused_beside_it() {
    let desk = Desk::with_study(X, "evaluator.cache = false", MODEL);
    assert!(desk.start("check s.toml").succeed().err.contains("set `noisy = true`"));
    desk.refuse(
        "check s.toml --set evaluator.cache=true --set evaluator.repeats=3",
        &["evaluator.cache", "`repeats`"],
    );
    desk.refuse("check s.toml --set evaluator.repeats=0", &["evaluator.repeats"]);
}

#[test]
fn the_warehouse_example_runs() {
    let desk = Desk::new();
    copy_files(&repository().join("examples/warehouse"), &desk.path(""));
    desk.start("run study.toml --out o --set stop.evaluations=100").succeed();
    assert!(desk.table("o/front.csv").len() > 5 && desk.summary("o")["failed_evaluations"] == 0);
}
