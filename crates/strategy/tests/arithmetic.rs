//! Run folders rely on [`ARITHMETIC`] to say whether a seed still leads to the same candidates.

use problem::Problem;
use swarmfront_strategy::{ARITHMETIC, Context, Sequential, all, build};

fn fingerprint(name: &str, costly: bool) -> u64 {
    let problem = problem::builtin::build("zdt3", Some(6), None).expect("a built-in problem");
    // On a model, these take `auto` through its planner, its surrogate, and its restarts.
    let budgets: &[u64] = if name == "auto" { &[60, 200, 4800] } else { &[3000] };
    budgets.iter().fold(0, |hash, &budget| hash ^ candidates(name, &*problem, Some(budget), costly))
}

/// A hash of every candidate of one search.
fn candidates(name: &str, problem: &dyn Problem, budget: Option<u64>, costly: bool) -> u64 {
    let context = Context { schema: problem.schema(), seed: 1, budget, costly };
    // Run folders record the delays apart.
    let without_delay = build(name, &serde_json::json!({ "delay": 0 }), context);
    let strategy = without_delay.or_else(|_| build(name, &serde_json::Value::Null, context));
    let strategy = strategy.expect("default settings");
    let mut hash = 0u64;
    let run = Sequential::new(&*strategy, problem, budget).run(|_, batch| {
        for value in batch.values.flat() {
            hash = (hash.rotate_left(5) ^ value.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        }
    });
    assert_eq!(run, Ok(()));
    hash
}

#[test]
fn other_candidates_need_another_number() {
    let recorded: &[(&str, [u64; 2])] = &[
        ("auto", [7750471270999199982, 12187880799159208757]),
        ("islands", [5119301552244629485, 5119301552244629485]),
        ("cones", [13965069555750998700, 13965069555750998700]),
        ("clusters", [4672249348589857441, 4672249348589857441]),
        ("guided", [13353546173236425629, 13353546173236425629]),
        ("dccea", [5492166715738361233, 5492166715738361233]),
        ("mopsod", [11385685331704301610, 11385685331704301610]),
        ("cmopso", [13673076539457847425, 13673076539457847425]),
        ("hmopso", [13160728591091709533, 13160728591091709533]),
    ];
    let present = all().iter().map(|entry| entry.name);
    let present: Vec<_> =
        present.map(|name| (name, [false, true].map(|costly| fingerprint(name, costly)))).collect();
    assert_eq!(
        (ARITHMETIC, &present[..]),
        (4, recorded),
        "if a strategy's candidates have changed, raise ARITHMETIC; then record the new values"
    );
}
