//! Batches in which not every row is paid for: rows from `[start]`, and rows that break a
//! constraint before the model has seen them.

use pareto::Rows;
use problem::{Batch, Schema, Scores};

use crate::{Job, message::Standing};

#[derive(Default)]
pub(super) struct Sifting {
    /// The rows that cost budget.
    pub paid: Vec<usize>,
    /// The screened rows, and their violations.
    screened: Vec<(usize, f64)>,
    scratch: Vec<f64>,
    /// The constraint that the last screened row broke most.
    pub blocker: usize,
}

impl Sifting {
    pub fn is_needed(job: &Job, standing: &Standing) -> bool {
        job.costly.is_some() || standing.next_start < job.starts.len() as u64
    }

    /// Takes the batch's genes to its values, and to all the outputs that need no model.
    pub fn begin(&mut self, job: &Job, standing: &mut Standing, batch: &mut Batch) {
        let schema = job.problem.schema();
        let starts = job
            .starts
            .iter()
            .skip(standing.next_start as usize)
            .step_by(standing.start_stride.max(1) as usize);
        let starts: Vec<_> = starts.take(batch.genes.len()).collect();
        standing.next_start = standing
            .next_start
            .saturating_add(starts.len() as u64 * u64::from(standing.start_stride));
        for (row, start) in starts.iter().enumerate() {
            schema.space.encode(&start.values, batch.genes.row_mut(row));
        }
        batch.prepare(&*job.problem);
        for (row, start) in starts.iter().enumerate() {
            batch.values.row_mut(row).copy_from_slice(&start.values);
        }
        job.problem.evaluate(&batch.values, &mut batch.outputs, &mut self.scratch);
        self.paid.clear();
        self.screened.clear();
        for row in 0..batch.genes.len() {
            if let Some(outputs) = starts.get(row).and_then(|start| start.outputs.as_ref()) {
                batch.outputs.row_mut(row).copy_from_slice(outputs);
            } else if job.costly.is_some() && self.screen(schema, row, batch.outputs.row(row)) {
                standing.misses = standing.misses.saturating_add(1);
            } else {
                standing.misses = 0;
                self.paid.push(row);
            }
        }
    }

    /// A constraint that needs the model is NaN so far, and breaks nothing.
    fn screen(&mut self, schema: &Schema, row: usize, outputs: &[f64]) -> bool {
        let values = &outputs[schema.objectives.len()..];
        let violations =
            schema.constraints.iter().zip(values).map(|(limit, &value)| limit.violation(value));
        let total: f64 = violations.clone().sum();
        if total > 0.0 {
            self.blocker = violations
                .enumerate()
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .map_or(0, |worst| worst.0);
            self.screened.push((row, ((1.0 + total) * Scores::SCREENED).min(f64::MAX)));
        }
        total > 0.0
    }

    pub fn paid_values(&self, batch: &Batch) -> Rows {
        batch.values.subset(&self.paid)
    }

    /// Scores the batch, with the model's outputs for the paid rows if there is a model.
    pub fn finish(&self, schema: &Schema, batch: &mut Batch, answers: &Rows) {
        for (&row, outputs) in self.paid.iter().zip(answers.iter()) {
            batch.outputs.row_mut(row).copy_from_slice(outputs);
        }
        schema.score(&batch.outputs, &mut batch.scores);
        for &(row, violation) in &self.screened {
            batch.scores.violations[row] = violation;
        }
    }
}
