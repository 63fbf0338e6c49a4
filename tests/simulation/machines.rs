//! The machines under the processes: their faults and disks, and every call of the model on them.

use std::{
    collections::{BTreeMap, HashMap},
    time::Duration,
};

use problem::model::{Answer, Failure, FailureKind};
use protocol::wire::{Candidate, FromWorkers, Key, Task, TaskId};
use strategy::Random;

use crate::model;

/// A run waits 10 s for a peer. Some of that goes on joining and reporting over a lossy wire.
const AWAY_AT_LEAST: Duration = Duration::from_secs(7);

#[derive(Default)]
pub struct Machine {
    /// The model fails here for this reason, after so many calls.
    pub fault: Option<(usize, String)>,
    pub calls: usize,
    /// Results that no coordinator has acknowledged.
    pub held: BTreeMap<TaskId, (Task, Vec<Answer>)>,
    /// For how long in all it could not be reached from a waking coordinator.
    pub away: Duration,
    /// That time, when it was last reached.
    pub away_until_last_reached: Duration,
    /// It has left, or was a coordinator's that has died. Nobody waits for it.
    pub is_gone: bool,
}

/// One call of the model.
pub struct Call {
    pub machine: usize,
    pub has_succeeded: bool,
    /// Its machine's `away` when it was given out.
    away: Duration,
}

/// How the time of an evaluation varies on one machine.
#[derive(Clone, Copy, Debug, Default)]
pub enum Cost {
    Fixed,
    /// From a fifth to nine fifths.
    #[default]
    Random,
    /// Hundredfold, with the first variable.
    ByVariable,
    /// Hundredfold, with the design, in no way that could be learnt.
    ByDesign,
}

impl Cost {
    pub fn of(self, task: &Task, random: &mut Random) -> f64 {
        let Candidate { values, seed, .. } = &task.candidates[0];
        match self {
            Self::Fixed => 1.0,
            Self::Random => 0.2 + 1.6 * random.unit(),
            Self::ByVariable => 100f64.powf(values[0] - 0.5),
            Self::ByDesign => 100f64.powf(f64::from(seed % 1000) / 1000.0 - 0.5),
        }
    }
}

#[derive(Default)]
pub struct Machines {
    pub all: Vec<Machine>,
    pub cost: Cost,
    pub fails_one_in: Option<u32>,
    /// A design that works however many fail.
    pub spared: Option<Key>,
    pub calls: HashMap<Key, Vec<Call>>,
    /// Calls that repeated a finished evaluation whose peer could still have returned in time.
    pub wasted: Vec<Key>,
}

impl Machines {
    pub fn call_count(&self) -> usize {
        self.all.iter().map(|machine| machine.calls).sum()
    }

    /// Begins a task whose evaluations take `time` each, and returns what will come of it.
    pub fn begin(&mut self, machine: usize, task: &Task, time: Duration) -> Vec<Answer> {
        task.candidates.iter().map(|candidate| self.call(machine, candidate, time)).collect()
    }

    fn call(&mut self, number: usize, candidate: &Candidate, time: Duration) -> Answer {
        let calls = self.calls.entry(candidate.key).or_default();
        let could_return = |call: &Call| {
            let machine = &self.all[call.machine];
            call.has_succeeded && !machine.is_gone && machine.away < call.away + AWAY_AT_LEAST
        };
        // A peer that wakes may find a task from before its sleep, which others have done since.
        let Machine { away, away_until_last_reached: before, .. } = self.all[number];
        let is_wasted = calls.iter().any(could_return) && away < before + AWAY_AT_LEAST;
        self.wasted.extend(is_wasted.then_some(candidate.key));
        let machine = &mut self.all[number];
        calls.push(Call { machine: number, has_succeeded: false, away: before });
        machine.calls += 1;
        let (outputs, seconds) = match &machine.fault {
            Some((after, why)) if machine.calls > *after => {
                (Err(Failure::new(FailureKind::Exit, why, "")), 0.001)
            }
            _ if self.spared == Some(candidate.key) => {
                (model::outputs(candidate, None), time.as_secs_f64())
            }
            _ => (model::outputs(candidate, self.fails_one_in), time.as_secs_f64()),
        };
        Answer { outputs, extras: Vec::new(), seconds }
    }

    pub fn finish(&mut self, machine: usize, task: Task, answers: Vec<Answer>) {
        for (key, answer) in task.keys().zip(&answers) {
            let mut calls = self.calls.get_mut(&key).unwrap().iter_mut();
            calls.rfind(|call| call.machine == machine).unwrap().has_succeeded =
                answer.outputs.is_ok();
        }
        self.all[machine].held.insert(task.id, (task, answers));
    }
}

impl Machine {
    /// What new workers say of the successes that they find on the disk.
    pub fn report(&self) -> Vec<FromWorkers> {
        let mut messages = Vec::new();
        for (&id, (task, answers)) in &self.held {
            let all = task.candidates.iter().cloned().zip(answers.iter().cloned());
            let (candidates, answers): (Vec<_>, Vec<_>) =
                all.filter(|(_, answer)| answer.outputs.is_ok()).unzip();
            if !answers.is_empty() {
                messages.push(FromWorkers::Holding(Task { id, candidates: candidates.into() }));
                messages.push(FromWorkers::Done(id, answers));
            }
        }
        messages.push(FromWorkers::AllReported);
        messages
    }
}
