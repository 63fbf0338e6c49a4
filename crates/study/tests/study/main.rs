//! Studies as users write them, rightly and wrongly.

#![cfg(test)]

mod files;
mod messages;
mod reading;
mod shipped;
mod structure;

use pareto::Rows;
use swarmfront_study::{Error, Study};

/// Tests of messages count on its lines.
const BRACKET: &str = r#"seed = 1
[[variables]]
name = "width"
min = 0.1
max = 5.0
[[variables]]
name = "bolts"
type = "integer"
min = 2
max = 12
[[variables]]
name = "metal"
choices = ["steel", "brass"]
[[variables]]
name = "x"
count = 2
choices = [1.5, 0.8, 1]
[define]
area = "width^2"
price = [3, 4]
[[objectives]]
name = "cost"
formula = "area * if(metal == 'steel', price[1], price[2]) + bolts"
[[objectives]]
name = "strength"
goal = "max"
formula = "bolts * sum(i = 1..2, x[i])"
[[constraints]]
name = "value"
formula = "strength / cost"
min = 0.5
[strategy]
name = "islands"
demes = 4
[stop]
evaluations = 500
"#;

/// Saves a file and loads it. A message comes without the folder.
fn load(name: &str, bytes: impl AsRef<[u8]>, sets: &[&str]) -> Result<Study, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    let sets: Vec<String> = sets.iter().map(|&set| set.to_owned()).collect();
    let shorten = |error: Error| error.to_string().replace(path.to_str().unwrap(), name);
    Study::load(&path, &sets).map_err(shorten)
}

fn bracket(sets: &[&str]) -> Result<Study, String> {
    load("a.toml", BRACKET, sets)
}

fn evaluate(study: &Study, values: &[f64]) -> Vec<f64> {
    let problem = study.problem();
    let mut outputs = Rows::new(problem.schema().outputs());
    outputs.resize(1);
    problem.evaluate(&Rows::from_rows(values.len(), [values]), &mut outputs, &mut Vec::new());
    outputs.flat().to_vec()
}

#[track_caller]
fn assert_refused(result: Result<Study, String>, expected: &str) {
    let message = result.expect_err(expected);
    assert!(message.contains(expected), "expected: {expected}\n   found: {message}");
}
