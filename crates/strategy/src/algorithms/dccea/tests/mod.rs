mod meetings;
mod parts;

use problem::{Invalid, Problem, builtin};
use serde_json::{Value, json};

use crate::{Context, Rhythm, Strategy};

fn zdt1(variables: usize) -> std::sync::Arc<dyn Problem> {
    builtin::build("zdt1", Some(variables), None).unwrap()
}

fn build(problem: &dyn Problem, settings: Value) -> Result<Box<dyn Strategy>, Invalid> {
    super::build(
        &settings,
        Context { schema: problem.schema(), seed: 1, budget: Some(120_000), costly: false },
    )
}

#[test]
fn impossible_settings_are_refused_with_their_range() {
    let refusal = |variables, settings| build(&*zdt1(variables), settings).err().unwrap();
    for (variables, settings, key, range) in [
        (10, json!({"demes": 11}), "demes", "from 1 to 10, found 11"),
        (10, json!({"subpopulation": 8, "clones": 7}), "clones", "from 0 to 6"),
        (10, json!({"bits": 64}), "bits", "from 2 to 50"),
        (10, json!({"exchange_interval": "auto"}), "exchange_interval", "\"adaptive\" or a whole"),
        (10, json!({"exchange_interval": 8, "sync_interval": 4}), "sync_interval", "from 8"),
        (10, json!({"population": 50, "subpopulation": 20}), "population", "not both"),
        (100_000, json!({"subpopulation": 20}), "subpopulation", "from 2 to 12"),
        (100_000, json!({"archive": 100}), "archive", "from 2 to 39"),
    ] {
        let Invalid { key: found, cause } = refusal(variables, settings);
        assert_eq!(found, format!("strategy.{key}"));
        assert!(cause.contains(range), "{cause}");
    }
}

#[test]
fn only_unset_demes_make_the_rhythm_elastic() {
    let rhythm = |settings| build(&*zdt1(30), settings).unwrap().layout().rhythm;
    assert_eq!(rhythm(json!({"demes": 3})), Rhythm::Lockstep);
    assert_eq!(rhythm(json!({"demes": 3, "exchange_interval": "adaptive"})), Rhythm::Lockstep);
    assert_eq!(rhythm(Value::Null), Rhythm::Elastic);
}

#[test]
fn a_population_is_shared_among_the_variables_of_its_group() {
    let strategy = |population| build(&*zdt1(12), json!({"demes": 4, "population": population}));
    let (ample, scant) = (strategy(60).unwrap(), strategy(3).unwrap());
    assert_eq!((ample.plan().weights(), ample.layout().warnings.len()), (vec![60; 4], 0));
    assert_eq!((scant.plan().weights(), scant.layout().warnings.len()), (vec![18; 4], 1));
}
