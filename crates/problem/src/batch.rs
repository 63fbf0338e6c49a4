//! The buffers that candidates pass through on their way from genes to scores.

use pareto::Rows;

use crate::{Problem, Schema, Scores};

/// One batch of candidates at each stage. Reusing it makes evaluation free of allocation.
#[derive(Debug, Default)]
pub struct Batch {
    pub genes: Rows,
    pub values: Rows,
    pub outputs: Rows,
    pub scores: Scores,
    /// Every point of the space is being tried, so none is moved onto a constraint.
    pub is_exact: bool,
    scratch: Vec<f64>,
}

impl Batch {
    /// Repairs and decodes `genes` into `values`, and makes room for the outputs.
    pub fn prepare(&mut self, problem: &dyn Problem) {
        problem.repair(&mut self.genes);
        problem.schema().space.mend(&mut self.genes, !self.is_exact);
        problem.schema().space.decode(&self.genes, &mut self.values);
        self.outputs.reshape(self.genes.len(), problem.schema().outputs());
    }

    /// Makes a whole batch of earlier results: rows of variables, then outputs.
    pub fn fill(&mut self, schema: &Schema, rows: &Rows) {
        let width = schema.space.variables().len();
        self.values = Rows::from_rows(width, rows.iter().map(|row| &row[..width]));
        self.outputs = Rows::from_rows(schema.outputs(), rows.iter().map(|row| &row[width..]));
        self.genes = schema.space.encode_rows(self.values.iter());
        schema.score(&self.outputs, &mut self.scores);
    }

    /// Takes `genes` all the way to `scores` on this thread.
    pub fn evaluate(&mut self, problem: &dyn Problem) {
        self.prepare(problem);
        problem.evaluate(&self.values, &mut self.outputs, &mut self.scratch);
        problem.schema().score(&self.outputs, &mut self.scores);
    }
}
