//! A deme that keeps many candidates in flight, and takes their results one by one.
//!
//! Candidates stay in flight across the end of a round, so no slot waits for one.

use std::collections::{BTreeMap, HashSet};

use pareto::Rows;
use problem::Batch;
use strategy::Deme;

use super::{Fault, Output, Runner};
use crate::{Key, message::Blame};

#[derive(Default)]
pub(super) struct Stream {
    pub window: Option<usize>,
    /// Without a window: how many candidates the dispatcher wants in flight.
    pub depth: usize,
    /// Rows of variables and outputs that were paid for before this deme was made.
    pub history: Option<Rows>,
    /// Those of its points that are still to come from `[start]`.
    recalled: HashSet<Key>,
    /// Each candidate's genes and values, by its number.
    flying: BTreeMap<u64, Batch>,
    pub landed: BTreeMap<u64, Rows>,
}

impl Stream {
    pub fn new(window: Option<usize>) -> Self {
        Self { window, ..Self::default() }
    }

    /// With a window, only the oldest result may be told, and only when no more may be asked for.
    fn take_result(&mut self, may_ask: bool) -> Option<(Batch, Rows)> {
        let number = match self.window {
            Some(_) if may_ask => return None,
            Some(_) => *self.flying.first_key_value()?.0,
            None => *self.landed.first_key_value()?.0,
        };
        let outputs = self.landed.remove(&number)?;
        Some((self.flying.remove(&number)?, outputs))
    }
}

impl Runner {
    /// Tells one result or asks for one candidate. Returns false when it must wait.
    pub(super) fn flow(
        &mut self,
        deme: &mut dyn Deme,
        allowance: u64,
        out: &mut Vec<Output>,
    ) -> Result<bool, Fault> {
        let Some(stream) = &mut self.stream else { return Ok(false) };
        if let Some(history) = stream.history.take() {
            self.teach(deme, &history);
            return Ok(true);
        }
        let number = self.standing.evaluations + stream.flying.len() as u64;
        let may_ask =
            number < allowance && stream.flying.len() < stream.window.unwrap_or(stream.depth);
        if let Some((batch, outputs)) = stream.take_result(may_ask) {
            self.batch = batch;
            self.batch.outputs = outputs;
            self.job.problem.schema().score(&self.batch.outputs, &mut self.batch.scores);
            self.tell(deme, 1, out)
        } else if may_ask {
            self.launch(deme, number, out)
        } else if number >= allowance && stream.flying.is_empty() {
            self.send_mail(deme, out)
        } else {
            Ok(false)
        }
    }

    fn launch(
        &mut self,
        deme: &mut dyn Deme,
        number: u64,
        out: &mut Vec<Output>,
    ) -> Result<bool, Fault> {
        let Some(stream) = &mut self.stream else { return Ok(false) };
        match self.job.starts.get(self.standing.next_start as usize) {
            Some(start) if stream.recalled.contains(&Key::new(&start.values, None)) => {
                self.standing.next_start += 1;
                return Ok(true);
            }
            // Sifting fills the row in.
            Some(_) => self.batch.genes.reshape(1, self.job.problem.schema().space.genes().len()),
            None => deme.ask(1, &mut self.batch.genes),
        }
        if self.batch.genes.len() != 1 {
            return Err(Fault(
                "it did not give the one candidate that it was asked for".into(),
                Blame::Unknown,
            ));
        }
        self.sifting.begin(&self.job, &mut self.standing, &mut self.batch);
        if self.sifting.paid.is_empty() {
            return self.finish_sifting(deme, &Rows::default(), out);
        }
        out.push(Output::Evaluate {
            deme: self.number,
            first: number,
            values: self.batch.values.clone(),
        });
        stream.flying.insert(number, std::mem::take(&mut self.batch));
        Ok(true)
    }

    /// Tells the deme its history, which the ledger has already counted.
    fn teach(&mut self, deme: &mut dyn Deme, history: &Rows) {
        let (schema, batch) = (self.job.problem.schema(), &mut self.batch);
        let width = schema.space.variables().len();
        batch.values = Rows::from_rows(width, history.iter().map(|row| &row[..width]));
        batch.outputs = Rows::from_rows(schema.outputs(), history.iter().map(|row| &row[width..]));
        batch.genes.reshape(history.len(), schema.space.genes().len());
        for (row, values) in batch.values.iter().enumerate() {
            schema.space.encode(values, batch.genes.row_mut(row));
        }
        schema.score(&batch.outputs, &mut batch.scores);
        self.finds.record(schema, batch);
        deme.tell(batch);
        if let Some(stream) = self.stream.as_mut().filter(|_| !self.job.starts.is_empty()) {
            stream.recalled = batch.values.iter().map(|values| Key::new(values, None)).collect();
        }
    }
}
