//! A front, as `Result` is made from it.

use std::path::PathBuf;

use evaluator::exchange::typed;
use problem::{Goal, model::Extra};
use pyo3::prelude::*;
use serde_json::{Map, Value, json};
use swarmfront::{
    Error, Outcome, Preferences,
    internal::{Finished, Found, Ledger},
};

use crate::convert::{guarded, raised, released, to_python};

enum Source {
    /// With its report.
    Folder(Box<Found>, String),
    /// A report takes longer than a quick search, so it is made only when it is wanted.
    Memory(Box<Ledger>, Box<Finished>),
}

#[pyclass(frozen)]
pub struct Front {
    source: Source,
    #[pyo3(get)]
    warnings: Vec<String>,
    failure: Option<Error>,
}

impl Front {
    pub fn of_memory((ledger, finished): (Ledger, Finished)) -> Self {
        let (warnings, failure) =
            (swarmfront_cli::warnings(&finished.outcome), finished.outcome.failure.clone());
        Self { source: Source::Memory(Box::new(ledger), Box::new(finished)), warnings, failure }
    }

    /// The outcome of a run whose folder is about to go mentions none.
    pub fn of_run(mut outcome: Outcome, is_temporary: bool) -> Result<Self, Error> {
        let (found, mut page) = Found::read(&outcome.folder)?;
        if is_temporary {
            (outcome.folder, page.title) = (PathBuf::new(), "Result".into());
        }
        let warnings = swarmfront_cli::warnings(&outcome);
        Ok(Self {
            source: Source::Folder(Box::new(found), page.to_html()),
            warnings,
            failure: outcome.failure,
        })
    }

    fn found(&self) -> &Found {
        match &self.source {
            Source::Folder(found, _) => found,
            Source::Memory(_, finished) => &finished.found,
        }
    }
}

fn describe(found: &Found) -> Result<Value, Error> {
    let problem = found.study.problem();
    let (schema, variables) = (problem.schema(), problem.schema().space.variables());
    let cell = |(at, &value): (usize, &f64)| {
        variables.get(at).map_or(value.into(), |variable| typed(&variable.domain, value))
    };
    let extra = |(name, extra): &(String, Extra)| match extra {
        Extra::Number(number) => (name.clone(), Value::from(*number)),
        Extra::Text(text) => (name.clone(), text.as_str().into()),
    };
    let mut all = json!({
        "study": found.study.to_json(),
        "csv": found.to_csv()?,
        "summary": found.summary,
        "columns": Vec::from_iter(schema.columns()),
        "variables": variables.len(),
        "numeric": variables.iter().all(|variable| variable.domain.is_numeric() || variable.domain.is_boolean()),
        "maximized": Vec::from_iter(schema.objectives.iter().map(|objective| objective.goal == Goal::Max)),
    });
    all["rows"] =
        found.rows.iter().map(|row| Value::from_iter(row.iter().enumerate().map(cell))).collect();
    all["extras"] =
        found.extras.iter().map(|extras| Map::from_iter(extras.iter().map(extra))).collect();
    Ok(all)
}

#[pymethods]
impl Front {
    fn describe<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_python(py, &guarded(|| describe(self.found()))?)
    }

    fn report(&self, py: Python) -> PyResult<String> {
        released(py, || {
            Ok(match &self.source {
                Source::Folder(_, html) => html.clone(),
                Source::Memory(ledger, finished) => ledger.page(finished).to_html(),
            })
        })
    }

    /// Raises what ended the run early, if anything did.
    fn check(&self) -> PyResult<()> {
        self.failure.clone().map(raised).map_or(Ok(()), Err)
    }
}

#[pyfunction]
pub fn load(py: Python, folder: PathBuf) -> PyResult<Front> {
    released(py, || {
        let (found, page) = Found::read(&folder)?;
        Ok(Front {
            source: Source::Folder(Box::new(found), page.to_html()),
            warnings: Vec::new(),
            failure: None,
        })
    })
}

#[pyfunction]
pub fn pick(
    py: Python,
    study: &str,
    csv: &str,
    weights: Vec<String>,
    conditions: Vec<String>,
) -> PyResult<usize> {
    let mut preferences = Preferences::default();
    (preferences.weights, preferences.conditions) = (weights, conditions);
    released(py, || {
        swarmfront::internal::pick_row(&swarmfront::Study::from_json(study)?, csv, &preferences)
    })
}
