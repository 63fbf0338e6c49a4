//! What a run found.

use std::{path::PathBuf, sync::Arc};

use pareto::Rows;
use problem::Problem;
use store::Summary;

use crate::Error;

/// What a run found. All of it has been written to its folder.
#[non_exhaustive]
pub struct Outcome {
    /// The content of `summary.json`.
    pub summary: Summary,
    /// The run folder.
    pub folder: PathBuf,
    /// Why the run ended early. The front is then what had been found before.
    pub failure: Option<Error>,
    /// Present when candidates were evaluated and none met the constraints.
    pub infeasible: Option<Infeasible>,
    /// The first evaluation that gave NaN or infinity: which outputs, and at which variables.
    pub first_failed_evaluation: Option<String>,
    /// Present when huge values were taken for failures: which, and how many.
    pub penalties: Option<String>,
    pub(crate) problem: Arc<dyn Problem>,
    pub(crate) front: Rows,
}

/// Why a front is empty.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Infeasible {
    /// The constraint that the most candidates broke.
    pub constraint: String,
    /// How many broke it.
    pub candidates: u64,
    /// The file of the points that came closest.
    pub closest: PathBuf,
}

impl Outcome {
    /// The names of the variables, objectives and constraints.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.problem.schema().columns()
    }

    /// Which columns are objectives.
    pub fn objective_columns(&self) -> std::ops::Range<usize> {
        self.problem.schema().objective_columns()
    }

    /// The rows of `front.csv`. A choice of words is given by its index; see [`Self::word`].
    /// An inactive variable is NaN.
    pub fn front(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.front.iter()
    }

    /// The word that a value stands for, in a column that is a choice of words. That of an inactive
    /// variable is empty.
    pub fn word(&self, column: usize, value: f64) -> Option<&str> {
        let domain = &self.problem.schema().space.variables().get(column)?.domain;
        domain.text(value).or(value.is_nan().then_some(""))
    }

    /// The row that is best in an objective, counted from 0.
    pub fn best_row(&self, objective: usize) -> Option<usize> {
        let goal = self.problem.schema().objectives.get(objective)?.goal;
        let value = |row: &usize| {
            goal.minimised(self.front.row(*row)[self.objective_columns().start + objective])
        };
        (0..self.front.len()).min_by(|a, b| value(a).total_cmp(&value(b)))
    }
}
