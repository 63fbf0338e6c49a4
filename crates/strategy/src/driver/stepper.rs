//! The one way to drive a deme: ask, evaluate, tell, send letters, receive letters.

use std::{collections::BTreeMap, mem};

use pareto::Rows;
use problem::Batch;

use super::{
    inputs::{Evaluation, Inputs, Position},
    paid_rows::PaidRows,
    stream::Stream,
};
use crate::{Deme, Letter, Malformed, Rhythm};

/// What one step did.
#[derive(Debug)]
pub enum Step {
    /// Candidates, from the deme's evaluation number `first` on, need [`Stepper::answer`].
    Evaluate { first: u64, values: Rows },
    /// The deme was told [`Stepper::batch`].
    Told,
    /// The generation's letters are in [`Stepper::outbox`].
    Sent,
    /// The deme has read its letters, and the generation is complete.
    Completed,
    /// Nothing can be done until outputs or letters come.
    Waiting,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum StepError {
    #[error("it gave {made} candidates when it was asked for {limit}")]
    WrongCount { made: usize, limit: u64 },
    #[error("{cause}")]
    BadLetter { from: u32, cause: Malformed },
    #[error("no candidate met the constraint `{constraint}` in {tries} tries in a row")]
    NothingPasses { constraint: String, tries: u32 },
}

/// What comes next within a generation.
#[derive(Clone, Copy, PartialEq)]
enum Next {
    Ask,
    Outputs,
    Send,
    Receive,
}

/// Takes a deme through the steps of its contract. It does nothing by itself and never blocks.
pub struct Stepper {
    pub position: Position,
    /// Letters with their receivers, for the caller to take after [`Step::Sent`].
    pub outbox: Vec<(usize, Letter)>,
    next: Next,
    batch: Batch,
    paid: PaidRows,
    /// Outputs by the number of their first evaluation: at most one for each open request.
    answers: BTreeMap<u64, Rows>,
    /// Letters by generation and sender. Senders are never more than one round ahead.
    inbox: BTreeMap<(u64, u32), Letter>,
    stream: Option<Stream>,
}

impl Stepper {
    pub fn new(rhythm: Rhythm, position: Position) -> Self {
        let stream = match rhythm {
            Rhythm::Streaming { window } => Some(Stream::new(window)),
            _ => None,
        };
        let (outbox, batch, paid, answers, inbox) = Default::default();
        Self { position, outbox, next: Next::Ask, batch, paid, answers, inbox, stream }
    }

    /// The batch that was told last.
    pub fn batch(&self) -> &Batch {
        &self.batch
    }

    /// Whether the next step asks the deme for candidates.
    pub fn asks_next(&self) -> bool {
        self.next == Next::Ask
    }

    /// Takes the outputs for a [`Step::Evaluate`].
    pub fn answer(&mut self, first: u64, outputs: Rows) {
        self.answers.insert(first, outputs);
    }

    /// Takes a letter. Returns false if that sender had already written in that generation.
    pub fn deliver(&mut self, generation: u64, from: u32, letter: Letter) -> bool {
        self.inbox.insert((generation, from), letter).is_none()
    }

    /// The letters that have come for the present generation.
    pub fn letters(&self) -> usize {
        let generation = self.position.generation + 1;
        self.inbox.range((generation, 0)..(generation + 1, 0)).count()
    }

    /// Sets how many candidates a streaming deme without a window keeps in flight.
    pub fn set_depth(&mut self, depth: usize) {
        self.stream.iter_mut().for_each(|stream| stream.depth = depth);
    }

    /// Gives a streaming deme rows of variables and outputs that its position already counts.
    pub fn add_history(&mut self, rows: Rows) {
        if let Some(stream) = &mut self.stream {
            stream.history.push_back(rows);
        }
    }

    /// Names points that a streaming deme need not spend its budget on: they will come as history.
    pub fn add_pending(&mut self, values: &Rows) {
        self.stream.iter_mut().for_each(|stream| stream.add_pending(values));
    }

    /// Does one thing. The deme may have made `allowance` evaluations by then, in its whole life.
    /// `evaluate` takes a batch's genes to its scores, for [`Evaluation::InPlace`].
    pub fn step(
        &mut self,
        deme: &mut dyn Deme,
        inputs: Inputs,
        allowance: u64,
        evaluate: &mut dyn FnMut(&mut Batch),
    ) -> Result<Step, StepError> {
        match self.next {
            Next::Ask if self.stream.is_some() => self.step_stream(deme, inputs, allowance),
            Next::Ask => self.ask(deme, inputs, allowance, evaluate),
            Next::Outputs => match self.answers.remove(&self.position.evaluations) {
                Some(outputs) => self.tell_paid(deme, inputs, &outputs),
                None => Ok(Step::Waiting),
            },
            Next::Send => Ok(self.send(deme)),
            Next::Receive => self.receive(deme),
        }
    }

    fn ask(
        &mut self,
        deme: &mut dyn Deme,
        inputs: Inputs,
        allowance: u64,
        evaluate: &mut dyn FnMut(&mut Batch),
    ) -> Result<Step, StepError> {
        let limit = allowance.saturating_sub(self.position.evaluations);
        if limit == 0 || self.position.finished {
            return Ok(self.send(deme));
        }
        deme.ask(usize::try_from(limit).unwrap_or(usize::MAX), &mut self.batch.genes);
        let made = self.batch.genes.len();
        if made as u64 > limit {
            return Err(StepError::WrongCount { made, limit });
        }
        if made == 0 {
            self.position.finished = true;
            return Ok(self.send(deme));
        }
        let in_place = inputs.evaluation == Evaluation::InPlace;
        if in_place && self.position.next_start >= inputs.starts.len() as u64 {
            evaluate(&mut self.batch);
            return Ok(self.tell(deme, made));
        }
        self.paid.find(inputs, &mut self.position, &mut self.batch);
        if in_place || self.paid.rows.is_empty() {
            return self.tell_paid(deme, inputs, &Rows::default());
        }
        self.next = Next::Outputs;
        let values = self.batch.values.subset(&self.paid.rows);
        Ok(Step::Evaluate { first: self.position.evaluations, values })
    }

    /// Tells one result, or asks for one candidate.
    fn step_stream(
        &mut self,
        deme: &mut dyn Deme,
        inputs: Inputs,
        allowance: u64,
    ) -> Result<Step, StepError> {
        let schema = inputs.problem.schema();
        while let Some(stream) = &mut self.stream {
            if let Some(history) = stream.history.pop_front() {
                self.batch.fill(schema, &history);
                if self.position.next_start < inputs.starts.len() as u64 {
                    stream.remember(&self.batch.values);
                }
                deme.tell(&self.batch);
                return Ok(Step::Told);
            }
            let number = self.position.evaluations + stream.in_flight.len() as u64;
            let may_ask = number < allowance && stream.has_room();
            if let Some(batch) = stream.take(&mut self.answers, may_ask) {
                self.batch = batch;
                schema.score(&self.batch.outputs, &mut self.batch.scores);
                return Ok(self.tell(deme, 1));
            }
            if !may_ask {
                let is_spent = number >= allowance && stream.in_flight.is_empty();
                return Ok(if is_spent { self.send(deme) } else { Step::Waiting });
            }
            match inputs.starts.get(self.position.next_start as usize) {
                Some(start) if stream.knows(&start.values) => {
                    self.position.next_start += 1;
                    continue;
                }
                // `PaidRows::find` puts the start row in.
                Some(_) => self.batch.genes.reshape(1, schema.space.genes().len()),
                None => deme.ask(1, &mut self.batch.genes),
            }
            if self.batch.genes.len() != 1 {
                return Err(StepError::WrongCount { made: self.batch.genes.len(), limit: 1 });
            }
            self.paid.find(inputs, &mut self.position, &mut self.batch);
            if self.paid.rows.is_empty() {
                return self.tell_paid(deme, inputs, &Rows::default());
            }
            if stream.take_pending(self.batch.values.row(0)) {
                continue;
            }
            let (values, outputs) = (self.batch.values.clone(), self.batch.outputs.clone());
            stream.in_flight.insert(number, mem::take(&mut self.batch));
            if inputs.evaluation != Evaluation::InPlace {
                return Ok(Step::Evaluate { first: number, values });
            }
            self.answers.insert(number, outputs);
        }
        Ok(Step::Waiting)
    }

    fn tell_paid(
        &mut self,
        deme: &mut dyn Deme,
        inputs: Inputs,
        outputs: &Rows,
    ) -> Result<Step, StepError> {
        let schema = inputs.problem.schema();
        if let Evaluation::Screened { misses_max: tries } = inputs.evaluation
            && self.position.misses >= tries
        {
            let constraint = schema.constraints[self.paid.blocker].name.clone();
            return Err(StepError::NothingPasses { constraint, tries });
        }
        self.paid.score(schema, &mut self.batch, outputs);
        Ok(self.tell(deme, self.paid.rows.len()))
    }

    fn tell(&mut self, deme: &mut dyn Deme, paid: usize) -> Step {
        self.next = if deme.tell(&self.batch) { Next::Send } else { Next::Ask };
        self.position.evaluations += paid as u64;
        Step::Told
    }

    fn send(&mut self, deme: &mut dyn Deme) -> Step {
        deme.send(self.position.generation + 1, &mut self.outbox);
        self.next = Next::Receive;
        Step::Sent
    }

    /// Completes the generation if all its letters are here. They apply in the order of their senders.
    fn receive(&mut self, deme: &mut dyn Deme) -> Result<Step, StepError> {
        let generation = self.position.generation + 1;
        if self.letters() < deme.expects(generation) {
            return Ok(Step::Waiting);
        }
        let present = (generation, 0)..(generation + 1, 0);
        for ((_, from), letter) in self.inbox.extract_if(present, |_, _| true) {
            deme.receive(from as usize, &letter)
                .map_err(|cause| StepError::BadLetter { from, cause })?;
        }
        (self.position.generation, self.next) = (generation, Next::Ask);
        Ok(Step::Completed)
    }
}
