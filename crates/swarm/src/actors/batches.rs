//! Evaluating a deme's batches: on its own thread, and on spare ones when they are slow enough.

use std::{
    mem,
    sync::{
        Arc,
        mpsc::{Receiver, Sender, channel},
    },
    thread,
    time::{Duration, Instant},
};

use pareto::Rows;
use problem::{Batch, Problem};

use super::slot::LINGER;

/// Handing rows to another thread costs tens of microseconds, so each must get this much work.
const PART_MIN: Duration = Duration::from_micros(200);

/// A thread that takes a part with its batch's start, and gives the part back.
type Spare = (Sender<(Part, Instant)>, Receiver<thread::Result<Part>>);

pub(super) struct Evaluator {
    problem: Arc<dyn Problem>,
    /// One for each thread that may be used.
    parts: Vec<Part>,
    /// Started when first needed.
    spares: Vec<Spare>,
    row_cost: Duration,
    borrowed: Duration,
}

#[derive(Default)]
struct Part {
    values: Rows,
    outputs: Rows,
    scratch: Vec<f64>,
    took: Duration,
    /// Rows a second of late, counted from the start of a batch, or 0 before the first.
    pace: f64,
}

impl Part {
    fn evaluate(&mut self, problem: &dyn Problem, batch_start: Instant) {
        let start = Instant::now();
        problem.evaluate(&self.values, &mut self.outputs, &mut self.scratch);
        self.took = start.elapsed();
        let pace = self.values.len() as f64 / batch_start.elapsed().as_secs_f64().max(1e-9);
        self.pace = if self.pace > 0.0 { self.pace.midpoint(pace) } else { pace };
    }
}

impl Evaluator {
    pub fn new(problem: Arc<dyn Problem>, threads: usize) -> Self {
        let parts = (0..threads.max(1)).map(|_| Part::default()).collect();
        Self {
            problem,
            parts,
            spares: Vec::new(),
            row_cost: Duration::ZERO,
            borrowed: Duration::ZERO,
        }
    }

    pub fn take_borrowed(&mut self) -> Duration {
        mem::take(&mut self.borrowed)
    }

    pub fn evaluate(&mut self, batch: &mut Batch) {
        batch.prepare(&*self.problem);
        let rows = batch.values.len().max(1);
        let worth = (self.row_cost * rows as u32).div_duration_f64(PART_MIN) as usize;
        let threads = self.hire(worth.min(self.parts.len()).min(rows));
        let took = if threads > 1 {
            self.evaluate_in_parts(batch, threads)
        } else {
            let start = Instant::now();
            self.problem.evaluate(&batch.values, &mut batch.outputs, &mut self.parts[0].scratch);
            start.elapsed()
        };
        self.row_cost = took / rows as u32;
        self.problem.schema().score(&batch.outputs, &mut batch.scores);
    }

    /// Returns how many of `threads` there are, the deme's own included. Spares end with `self`.
    fn hire(&mut self, threads: usize) -> usize {
        while self.spares.len() + 1 < threads {
            let ((give, given), (done, take)) = (channel::<(Part, Instant)>(), channel());
            let problem = self.problem.clone();
            let serve = move || {
                while let Some((mut part, start)) = receive(&given) {
                    let work = std::panic::AssertUnwindSafe(|| part.evaluate(&*problem, start));
                    _ = done.send(std::panic::catch_unwind(work).map(|()| part));
                }
            };
            if thread::Builder::new().name("spare".into()).spawn(serve).is_err() {
                break;
            }
            self.spares.push((give, take));
        }
        threads.min(self.spares.len() + 1)
    }

    /// Returns the time of all threads together.
    fn evaluate_in_parts(&mut self, batch: &mut Batch, threads: usize) -> Duration {
        let parts = &mut self.parts[..threads];
        divide(batch, parts);
        // If a part panics, the spares are dropped with whatever they still owe.
        let (spares, start) = (mem::take(&mut self.spares), Instant::now());
        for (part, (give, _)) in parts[1..].iter_mut().zip(&spares) {
            _ = give.send((mem::take(part), start));
        }
        parts[0].evaluate(&*self.problem, start);
        for (part, (_, take)) in parts[1..].iter_mut().zip(&spares) {
            let done = receive(take).unwrap_or_else(|| Err(Box::new("a spare thread has ended")));
            *part = done.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
        self.spares = spares;
        batch.outputs.clear();
        parts.iter().for_each(|part| batch.outputs.extend(&part.outputs));
        let borrowed: Duration = parts[1..].iter().map(|part| part.took).sum();
        self.borrowed += borrowed;
        borrowed + parts[0].took
    }
}

/// Cores differ in speed, and rows in cost. Each part gets one row, and more by its pace.
fn divide(batch: &Batch, parts: &mut [Part]) {
    let width = batch.values.width();
    let is_known = parts.iter().all(|part| part.pace > 0.0);
    let pace = |part: &Part| if is_known { part.pace } else { 1.0 };
    let all: f64 = parts.iter().map(pace).sum();
    let spare = (batch.values.len() - parts.len()) as f64;
    let (mut so_far, mut to) = (0.0, 0);
    for (number, part) in parts.iter_mut().enumerate() {
        so_far += pace(part);
        let from = mem::replace(&mut to, number + 1 + (spare * so_far / all).round() as usize);
        part.values.reshape(to - from, width);
        part.values.flat_mut().copy_from_slice(&batch.values.flat()[from * width..to * width]);
        part.outputs.reshape(to - from, batch.outputs.width());
    }
}

/// The next message, or `None` if the other side has gone.
fn receive<T>(receiver: &Receiver<T>) -> Option<T> {
    let start = Instant::now();
    while start.elapsed() < LINGER {
        match receiver.try_recv() {
            Ok(message) => return Some(message),
            Err(_) => thread::yield_now(),
        }
    }
    receiver.recv().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_are_divided_by_pace_and_none_is_lost() {
        let mut batch = Batch::default();
        batch.values = Rows::from_rows(1, (0..42).map(|row| [f64::from(row)]));
        for (paces, lens) in
            [([3.0, 1.0], [31, 11]), ([5.0, 0.0], [21, 21]), ([1e-9, 1e9], [1, 41])]
        {
            let mut parts = paces.map(|pace| Part { pace, ..Part::default() });
            divide(&batch, &mut parts);
            assert_eq!(parts.each_ref().map(|part| part.values.len()), lens);
            assert_eq!(
                [parts[0].values.flat(), parts[1].values.flat()].concat(),
                batch.values.flat()
            );
        }
    }
}
