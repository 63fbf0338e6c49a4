//! Dakota's driver protocol: a parameters file in, a results file out.

use problem::{
    Choice, Domain,
    model::{Failure, FailureKind, ModelProblem},
};
use protocol::wire::Candidate;
use serde_json::Value;

use crate::exchange::{Returned, typed};

pub(crate) const PARAMETERS: &str = "params.in";
pub(crate) const RESULTS: &str = "results.out";

/// Dakota lists equalities after everything else.
fn functions(problem: &ModelProblem) -> Vec<&str> {
    let mut wanted: Vec<_> = problem.wanted.iter().collect();
    wanted.sort_by_key(|wanted| wanted.equality);
    wanted.into_iter().map(|wanted| wanted.name.as_str()).collect()
}

/// Dakota's order of variables: continuous, integer, string, discrete real.
fn block(domain: &Domain) -> u8 {
    match domain {
        Domain::Real { .. } => 0,
        Domain::Choices(choices) if matches!(choices[0], Choice::Text(_)) => 2,
        _ if typed(domain, domain.decode(0.0)).is_i64() => 1,
        _ => 3,
    }
}

/// With a sign and two digits in the exponent, as C prints it: drivers' patterns expect that.
fn scientific(value: f64) -> String {
    let text = format!("{value:.16e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    format!("{digits}e{:+03}", exponent.parse::<i32>().unwrap_or(0))
}

pub(crate) fn parameters(problem: &ModelProblem, candidate: &Candidate) -> String {
    let mut variables: Vec<_> =
        problem.schema.space.variables().iter().zip(&candidate.values).collect();
    variables.sort_by_key(|(variable, _)| block(&variable.domain));
    let continuous = variables.iter().take_while(|(variable, _)| block(&variable.domain) == 0);
    let functions = functions(problem);

    let mut text = String::new();
    let mut line =
        |value: &dyn std::fmt::Display, tag: &str| text += &format!("{value:>42} {tag}\n");
    line(&variables.len(), "variables");
    for &(variable, &value) in &variables {
        match typed(&variable.domain, value) {
            Value::String(word) => line(&word, &variable.name),
            whole if whole.is_i64() => line(&(value as i64), &variable.name),
            _ => line(&scientific(value), &variable.name),
        }
    }
    line(&functions.len(), "functions");
    (1..).zip(&functions).for_each(|(number, name)| line(&1, &format!("ASV_{number}:{name}")));
    line(&continuous.clone().count(), "derivative_variables");
    (1..).zip(continuous).for_each(|(number, (variable, _))| {
        line(&number, &format!("DVV_{number}:{}", variable.name))
    });
    line(&0, "analysis_components");
    line(&candidate.id, "eval_id");
    line(&0, "metadata");
    text
}

/// Values go by their labels if those name every function, and else by their order.
pub(crate) fn results(problem: &ModelProblem, text: &str) -> Result<Returned, Failure> {
    let fail = |kind, reason: String| Err(Failure::new(kind, &reason, text));
    if text.trim_start().get(..4).is_some_and(|start| start.eq_ignore_ascii_case("fail")) {
        return fail(FailureKind::Exit, "the results file says that it failed".into());
    }
    let mut values: Vec<(f64, Option<&str>)> = Vec::new();
    // Gradients, in brackets, follow all the values.
    for word in text.split('[').next().unwrap_or_default().split_whitespace() {
        match (word.replace(['D', 'd'], "e").parse(), values.last_mut()) {
            (Ok(value), _) => values.push((value, None)),
            (Err(_), Some((_, label @ None))) => *label = Some(word),
            _ => {
                return fail(
                    FailureKind::Unreadable,
                    format!("{RESULTS} has `{word}` where a number should be"),
                );
            }
        }
    }
    let functions = functions(problem);
    if functions.iter().all(|name| values.iter().any(|(_, label)| *label == Some(name))) {
        Ok(values
            .into_iter()
            .filter_map(|(value, label)| Some((label?.into(), value.into())))
            .collect())
    } else if values.len() == functions.len() {
        Ok(functions
            .into_iter()
            .zip(values)
            .map(|(name, (value, _))| (name.into(), value.into()))
            .collect())
    } else {
        fail(
            FailureKind::Missing,
            format!(
                "{RESULTS} has {} values, not one each for {}",
                values.len(),
                functions.join(", ")
            ),
        )
    }
}
