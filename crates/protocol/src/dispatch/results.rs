//! What workers send.

use std::sync::Arc;

use pareto::Rows;
use problem::model::Answer;

use super::{
    Dispatcher, Output, Paid,
    hosts::ModelStatus,
    leases::{Lease, Twin},
    open::{FailedTry, Sequel, Signature},
};
use crate::wire::{Address, FromWorkers, ModelMessage, Task, TaskId, ToWorkers};

impl Dispatcher {
    /// Takes what a host's workers said. Those of a session that has ended are not heard.
    pub fn receive(&mut self, from: Address, message: FromWorkers) {
        let Some(host) = self.hosts.at(from) else { return };
        let peer = host.name.clone();
        host.heard_at = self.now;
        match message {
            FromWorkers::Ready => {
                host.model = ModelStatus::Ready;
                self.update_slots(from.node);
                self.outputs.push(Output::Ready(from));
                self.new_host_is_ready(from.node);
            }
            FromWorkers::Unable(why) => {
                host.model = ModelStatus::Unable;
                self.hosts.health(from.node).note_probe(self.now);
                self.set_aside(from.node, why);
            }
            FromWorkers::Holding(task) if self.is_plausible(from, &task) => self.adopt(from, task),
            FromWorkers::Holding(_) => self.misbehaved(from, "it held a task of another study"),
            FromWorkers::AllReported => self.give_up_on(from.node),
            FromWorkers::Warning(text) => self.show_warning(&peer, text),
            FromWorkers::Fetch { file, offset } => {
                // An empty chunk tells the peer that there is no such thing.
                let chunk = self.store.chunk(file, offset).unwrap_or_default();
                self.send(from, ToWorkers::Chunk(chunk));
            }
            FromWorkers::Kept(task, piece) => match self.leases.get(from, task) {
                Some(lease) if lease.task.candidates.iter().any(|c| c.id == piece.evaluation) => {
                    self.store.keep(task, &piece).unwrap_or_else(|why| self.abort(why))
                }
                _ => self.misbehaved(from, "it sent a file of an evaluation that it was not given"),
            },
            FromWorkers::Done(task, answers) => self.task_done(from, &peer, task, answers),
            FromWorkers::Dropped(task) => self.task_dropped(from, task),
        }
    }

    fn is_plausible(&self, host: Address, task: &Task) -> bool {
        self.is_of_this_study(task) && self.leases.get(host, task.id).is_none()
    }

    pub(super) fn is_of_this_study(&self, task: &Task) -> bool {
        task.fits(self.job.problem.schema()) && (!self.rules.cache || task.has_its_keys())
    }

    fn misbehaved(&mut self, host: Address, why: &'static str) {
        self.outputs.push(Output::Misbehaved(host, why));
    }

    /// A late task that was cancelled would have taken longer still.
    fn task_dropped(&mut self, host: Address, task: TaskId) {
        let Some(lease) = self.leases.release(self.now, host, task) else { return };
        let seconds = 2.0 * lease.running_seconds(self.now) / lease.size();
        if lease.twin == Twin::Late {
            self.paces.bound(self.now, host.node, seconds);
        }
        self.release_copies(&lease.task);
    }

    /// Learns from a task that kept a slot `busy` for so many seconds.
    fn time_task(&mut self, host: Address, lease: &Lease, busy: f64) {
        let Some(present) = self.hosts.at(host) else { return };
        let blend =
            |mean: Option<f64>, new: f64| Some(mean.map_or(new, |old| 0.8 * old + 0.2 * new));
        let seconds = (busy / present.throttle).max(1e-9);
        present.task_seconds = blend(present.task_seconds, seconds);
        self.supply.seconds = blend(self.supply.seconds, seconds / lease.size());
        let (space, mut genes) = (&self.job.problem.schema().space, Vec::new());
        if let [candidate] = &*lease.task.candidates {
            genes.resize(space.genes().len(), 0.0);
            space.encode(&candidate.values, &mut genes);
        }
        self.paces.observe(self.now, host.node, &genes, seconds / lease.size());
    }

    /// Successes are stored at once: the first for a key counts. Failures are provisional.
    fn task_done(&mut self, host: Address, peer: &Arc<str>, task: TaskId, answers: Vec<Answer>) {
        let schema = self.job.problem.schema();
        let fits =
            self.leases.get(host, task).is_some_and(|l| l.task.is_answered_by(&answers, schema));
        let Some(lease) = fits.then(|| self.leases.release(self.now, host, task)).flatten() else {
            return self.misbehaved(host, "it sent answers that do not match its lease");
        };
        let busy: f64 = answers.iter().map(|answer| answer.seconds).sum();
        self.outputs.push(Output::Busy(busy));
        // A peer that fails in a moment must not make the model look quick.
        if answers.iter().any(|answer| answer.outputs.is_ok()) {
            self.time_task(host, &lease, busy);
        }
        let is_stopping = self.is_ending_on(host);
        let (mut successes, mut streak) = (Vec::with_capacity(answers.len()), lease.streak);
        for (candidate, answer) in lease.task.candidates.iter().zip(answers) {
            let (key, files) = (candidate.key, (task, candidate.id));
            let Err(failure) = &answer.outputs else {
                streak = 0;
                self.peer_succeeded(host, task, lease.serial);
                if self.open.contains_key(&key) || self.store.has_failed(key) {
                    successes.push(Paid {
                        candidate: candidate.clone(),
                        answer,
                        peer: peer.clone(),
                        files,
                    });
                }
                continue;
            };
            // Whatever stops a run or a peer may have stopped its models too.
            if !is_stopping && self.open.contains_key(&key) {
                if lease.twin == Twin::Copy {
                    self.cancel_late_twin(candidate);
                }
                self.show_failure(candidate, peer, failure);
                let (node, peer, signature) = (host.node, peer.clone(), Signature::of(failure));
                let (at, sequel) = (self.now, Sequel::NothingYet);
                streak = if self.is_expected(key, signature) { 0 } else { streak + 1 };
                self.note_failure(
                    key,
                    FailedTry { node, peer, answer, files, signature, at, sequel },
                    streak,
                );
            }
        }
        self.hosts.health(host.node).free_slot(streak);
        successes.iter().for_each(|paid| self.design_succeeded(paid.candidate.key, peer));
        match self.settle(successes) {
            Ok(()) => self.outputs.push(Output::ToHost(host, ModelMessage::Acknowledge(task))),
            Err(why) => self.abort(why),
        }
        self.release_copies(&lease.task);
        self.update_slots(host.node);
    }

    /// Stores results, and hands them to all who wait.
    pub(super) fn settle(&mut self, mut results: Vec<Paid>) -> Result<(), String> {
        let schema = self.job.problem.schema();
        let mut unasked = Rows::new(schema.space.variables().len() + schema.outputs());
        let (failed, mut has_other_copies) = (vec![f64::NAN; schema.outputs()], false);
        for Paid { candidate, answer, .. } in &mut results {
            let Some(open) = self.take_open(candidate.key) else { continue };
            let outputs = answer.outputs.as_deref().ok();
            open.waiters.iter().for_each(|&waiter| self.requests.fill(waiter, outputs));
            if open.waiters.is_empty() && (outputs.is_some() || !(open.is_told || open.is_redo)) {
                unasked.push(&[&candidate.values, outputs.unwrap_or(&failed)].concat());
            }
            candidate.id = open.candidate.id;
            has_other_copies |= open.copies > 1;
        }
        self.store.record(results)?;
        self.outputs.extend((!unasked.is_empty()).then_some(Output::Unasked(unasked)));
        if has_other_copies {
            self.cancel_needless();
        }
        Ok(())
    }
}
