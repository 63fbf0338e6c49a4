//! A costly model and its store, without processes or files.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use bytes::Bytes;
use pareto::Rows;
use problem::model::{Answer, Failure, FailureKind};
use protocol::{
    dispatch::{Counts, ResultStore},
    wire::{Candidate, FromWorkers, Key},
};

/// The program is never run: [`answer`] stands in for it. The constraint needs no model.
pub const COSTLY_MODEL: &str = r#"
    variables = [{ name = "x", min = 0, max = 1, count = 5 }]
    objectives = [{ name = "a", formula = "x[1]" }, { name = "b" }]
    constraints = [{ name = "c", formula = "x[1] + x[3]", max = 1.2 }]
    evaluator.command = ["simulated"]
"#;

pub fn answer(task: &[Candidate], took: Duration) -> FromWorkers {
    let one = |Candidate { values, seed, .. }: &Candidate| {
        let b = 1.0 - values[0].sqrt() + values[1..].iter().sum::<f64>();
        let outputs = match seed % 20 {
            0 => Err(Failure::new(FailureKind::Exit, "unlucky", "")),
            _ => Ok(vec![values[0], b, values[0] + values[2]]),
        };
        Answer { outputs, extras: Vec::new(), seconds: took.as_secs_f64() }
    };
    FromWorkers::Done { first: task[0].id, answers: task.iter().map(one).collect() }
}

/// Outputs by key, the counts, and whole rows in order.
type Journal = (HashMap<Key, Vec<f64>>, Counts, Vec<Vec<f64>>);

/// A clone opens the same journal, as a resumed coordinator does.
#[derive(Default)]
pub struct MemoryStore {
    journal: Arc<Mutex<Journal>>,
    index: HashMap<Key, Vec<f64>>,
}

impl Clone for MemoryStore {
    fn clone(&self) -> Self {
        Self { journal: self.journal.clone(), index: self.journal.lock().unwrap().0.clone() }
    }
}

impl ResultStore for MemoryStore {
    fn recall(&self, key: Key) -> Option<&[f64]> {
        self.index.get(&key).map(Vec::as_slice)
    }

    fn record(
        &mut self,
        _: &str,
        leased: &[(Key, Candidate)],
        answers: &[Answer],
    ) -> Result<(), String> {
        let (journal, counts, rows) = &mut *self.journal.lock().unwrap();
        for ((key, candidate), answer) in leased.iter().zip(answers) {
            let outputs = answer.outputs.clone().unwrap_or(vec![f64::NAN; 3]);
            if journal.insert(*key, outputs.clone()).is_some() {
                return Err(format!("evaluation {} was paid for twice", candidate.id));
            }
            rows.push([&candidate.values[..], &outputs].concat());
            self.index.insert(*key, outputs);
            counts.paid += 1;
            counts.failed += u64::from(answer.outputs.is_err());
            counts.last_id = counts.last_id.max(candidate.id);
        }
        Ok(())
    }

    fn counts(&self) -> Counts {
        self.journal.lock().unwrap().1
    }

    fn history(&self) -> Result<Rows, String> {
        Ok(Rows::from_rows(8, &self.journal.lock().unwrap().2))
    }

    fn chunk(&self, _: u32, _: u64) -> Option<Bytes> {
        None
    }

    fn keep(&mut self, _: u64, _: &str, _: u64, _: &[u8]) -> Result<(), String> {
        Err("the simulated model has no files".into())
    }
}
