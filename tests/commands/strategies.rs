//! Every strategy in the registry, on one process and on several.

use crate::Desk;

/// Each strategy's name, and whether it runs in lockstep once its demes are set.
pub fn all() -> Vec<(&'static str, bool)> {
    let problem = problem::builtin::build("zdt1", None, None).unwrap();
    let context =
        strategy::Context { schema: problem.schema(), seed: 1, budget: None, costly: false };
    let lockstep = |name| {
        let built = strategy::build(name, &serde_json::json!({ "demes": 4 }), context).unwrap();
        built.layout().rhythm == strategy::Rhythm::Lockstep
    };
    strategy::all().iter().map(|entry| (entry.name, lockstep(entry.name))).collect()
}

#[test]
fn each_runs_the_shipped_studies_anywhere_and_in_lockstep_to_the_same_bytes() {
    for (name, lockstep) in all() {
        for study in ["welded-beam", "disc-brake", "dtlz2"] {
            let desk = Desk::new();
            let sets = format!(
                "--set strategy.name={name} --set strategy.demes=4 --set stop.evaluations=9001"
            );
            for (out, command) in [
                ("one", "run --slots 1"),
                ("two", "run --slots 2"),
                ("swarm", "local-swarm --peers 3"),
            ] {
                desk.start(&format!("{command} {study}.toml --out {out} {sets}")).succeed();
                let summary = desk.summary(out);
                assert_eq!(
                    (&summary["strategy"], &summary["evaluations"]),
                    (&name.into(), &9001.into())
                );
                assert!(desk.front(out).lines().count() > 20, "{name} on {study}");
                assert!(
                    !lockstep || desk.front(out) == desk.front("one"),
                    "{name} on {study}, {command}"
                );
            }
            let shares = desk.shares("swarm");
            assert!(
                shares.len() == 3 && !shares.contains(&0) && shares.iter().sum::<u64>() == 9001,
                "{shares:?}"
            );
        }
    }
}

#[test]
fn spare_slots_help_a_lone_deme_without_changing_its_front() {
    let desk = Desk::new();
    let study = "seed = 1\nstrategy = { demes = 1, population = 41 }\nstop.evaluations = 400
        variables = [{ name = 'x', min = 0, max = 1, count = 2 }]
        objectives = [{ name = 'a', formula = 'x[1]' }, { name = 'b', formula = 'sum(i = 1..5000, sin(i * x[2])) - x[1]' }]";
    desk.write("s.toml", study);
    desk.start("run s.toml --out one --slots 1").succeed();
    desk.start("run s.toml --out three --slots 3").succeed();
    assert_eq!(desk.front("one"), desk.front("three"));
}

#[test]
fn a_surrogate_that_cannot_be_fitted_is_dropped_with_a_line_in_the_log() {
    let desk = Desk::new();
    let study = "seed = 1\nstop.evaluations = 300
        variables = [{ name = 'x', min = 0, max = 1, count = 3 }]
        objectives = [{ name = 'a', formula = '1.7e308 * if(x[1] < 0.5, 1, -x[2] * x[3])' }]";
    desk.write("s.toml", study);
    let ended = desk.start("run s.toml --out o").succeed();
    assert_eq!(ended.err.matches("the surrogate cannot be fitted").count(), 1, "{}", ended.err);
    assert_eq!(desk.summary("o")["evaluations"], 300);
}
