//! A problem whose outputs come, wholly or in part, from the user's own model.

use pareto::Rows;
use serde::{Deserialize, Serialize};

use crate::{
    Noise, Problem, Schema,
    formula::{Input, Program},
};

#[derive(Debug)]
pub struct ModelProblem {
    pub schema: Schema,
    /// The variables as the study names them: a vector is one entry.
    pub inputs: Vec<Input>,
    /// What the model must return: the objectives and constraints that have no formula, then the
    /// other names that formulas use.
    pub wanted: Vec<Wanted>,
    /// `evaluator.constants`.
    pub constants: serde_json::Map<String, serde_json::Value>,
    /// The numbers and lists of `[define]`, for a Python function that requires one by name.
    pub defined: serde_json::Map<String, serde_json::Value>,
    /// Present if its results vary.
    pub noise: Option<Noise>,
    /// From the variables and `wanted` to the schema's outputs.
    pub program: Program,
}

#[derive(Clone, Debug)]
pub struct Wanted {
    pub name: String,
    /// It is a constraint with `equals`.
    pub equality: bool,
    /// Present for an element of a list that the model returns. Its `name` is that of its column.
    pub element: Option<Element>,
}

#[derive(Clone, Debug)]
pub struct Element {
    pub list: String,
    /// Counted from 0.
    pub index: usize,
    /// The length that the list must have, if the study says.
    pub count: Option<usize>,
}

impl ModelProblem {
    /// Computes outputs from variables and from what `model` writes, row by row, over NaN.
    pub fn evaluate_with(
        &self,
        values: &Rows,
        outputs: &mut Rows,
        scratch: &mut Vec<f64>,
        mut model: impl FnMut(&[f64], &mut [f64]),
    ) {
        let mut rows = Rows::new(values.width() + self.wanted.len());
        rows.resize(values.len());
        rows.flat_mut().fill(f64::NAN);
        for (index, values) in values.iter().enumerate() {
            let (copy, returned) = rows.row_mut(index).split_at_mut(values.len());
            copy.copy_from_slice(values);
            model(values, returned);
        }
        self.program.evaluate(&rows, outputs, scratch);
    }

    /// The outputs of one candidate, given what the model returned for it.
    pub fn outputs(&self, values: &[f64], returned: &[f64], scratch: &mut Vec<f64>) -> Vec<f64> {
        let row = Rows::from_rows(values.len() + returned.len(), [[values, returned].concat()]);
        let mut outputs = Rows::default();
        self.program.evaluate(&row, &mut outputs, scratch);
        outputs.row(0).to_vec()
    }
}

impl Problem for ModelProblem {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    /// Computes what can be known without the model. Every other output is NaN.
    fn evaluate(&self, values: &Rows, outputs: &mut Rows, scratch: &mut Vec<f64>) {
        self.evaluate_with(values, outputs, scratch, |_, _| {});
    }
}

/// What came of one evaluation of a model, after any retries.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    /// The objectives and constraints, all finite; or why there are none.
    pub outputs: Result<Vec<f64>, Failure>,
    /// Whatever else the model returned.
    pub extras: Vec<(String, Extra)>,
    pub seconds: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Extra {
    Number(f64),
    Text(String),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    pub kind: FailureKind,
    /// One line.
    pub reason: String,
    /// A traceback, or the end of what the program wrote.
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum FailureKind {
    Exception,
    Crash,
    Exit,
    Timeout,
    NotFinite,
    Missing,
    Unreadable,
}

impl Failure {
    /// Keeps the start of a long reason and the end of a long detail.
    pub fn new(kind: FailureKind, reason: &str, detail: &str) -> Self {
        const REASON_CHARS_MAX: usize = 400;
        const DETAIL_BYTES_MAX: usize = 3000;
        let plain = |c: char| if c.is_control() { ' ' } else { c };
        let from = detail.ceil_char_boundary(detail.len().saturating_sub(DETAIL_BYTES_MAX));
        let reason = reason.chars().take(REASON_CHARS_MAX).map(plain).collect();
        Self { kind, reason, detail: detail[from..].trim_end().into() }
    }
}
