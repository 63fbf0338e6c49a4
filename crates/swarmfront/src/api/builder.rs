//! Stating a study in Rust.

use std::ops::RangeInclusive;

use serde_json::{Value, json};
use study::Study;

use crate::Error;

/// Builds the study of a Rust function, and checks it as a study file is checked.
#[derive(Clone, Debug)]
#[must_use]
pub struct StudyBuilder {
    document: Value,
    sets: Vec<String>,
}

impl StudyBuilder {
    /// `function` is the name that it has in the [`crate::Registry`].
    pub fn new(function: &str) -> Self {
        let document = json!({ "evaluator": { "rust": function }, "variables": [], "objectives": [], "constraints": [] });
        Self { document, sets: Vec::new() }
    }

    fn add(mut self, list: &str, entry: Value) -> Self {
        if let Some(list) = self.document[list].as_array_mut() {
            list.push(entry);
        }
        self
    }

    /// Adds a real variable.
    pub fn real(self, name: &str, range: RangeInclusive<f64>) -> Self {
        self.add("variables", json!({ "name": name, "min": range.start(), "max": range.end() }))
    }

    /// Adds `count` real variables, with the columns `name1`, `name2` and so on.
    pub fn reals(self, name: &str, count: usize, range: RangeInclusive<f64>) -> Self {
        self.add(
            "variables",
            json!({ "name": name, "count": count, "min": range.start(), "max": range.end() }),
        )
    }

    /// Adds a variable of whole numbers.
    pub fn integer(self, name: &str, range: RangeInclusive<i64>) -> Self {
        self.add(
            "variables",
            json!({ "name": name, "type": "integer", "min": range.start(), "max": range.end() }),
        )
    }

    /// Adds a choice of words. The function gets the chosen one's index.
    pub fn choice(self, name: &str, words: &[&str]) -> Self {
        self.add("variables", json!({ "name": name, "choices": words }))
    }

    /// Adds an objective for which less is better.
    pub fn minimize(self, name: &str) -> Self {
        self.add("objectives", json!({ "name": name }))
    }

    /// Adds an objective for which more is better.
    pub fn maximize(self, name: &str) -> Self {
        self.add("objectives", json!({ "name": name, "goal": "max" }))
    }

    /// Adds an output that must lie in a range. An infinite end is open.
    pub fn constraint(self, name: &str, range: RangeInclusive<f64>) -> Self {
        let bound = |value: f64, open: f64| {
            if value == open {
                Value::Null
            } else if value.is_finite() {
                value.into()
            } else {
                value.to_string().into()
            }
        };
        let (min, max) =
            (bound(*range.start(), f64::NEG_INFINITY), bound(*range.end(), f64::INFINITY));
        self.add("constraints", json!({ "name": name, "min": min, "max": max }))
    }

    /// Sets any other key of a study, as `--set` does: `.set("stop.evaluations", 5000)`.
    pub fn set(mut self, key: &str, value: impl std::fmt::Display) -> Self {
        self.sets.push(format!("{key}={value}"));
        self
    }

    /// Checks the study.
    pub fn build(mut self) -> Result<Study, Error> {
        for constraint in self.document["constraints"].as_array_mut().into_iter().flatten() {
            constraint
                .as_object_mut()
                .into_iter()
                .for_each(|keys| keys.retain(|_, value| !value.is_null()));
        }
        Ok(Study::from_json_with(&self.document.to_string(), &self.sets)?)
    }
}
