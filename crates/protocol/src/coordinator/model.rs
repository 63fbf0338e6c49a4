//! Between the dispatcher and the rest of the coordinator.

use std::{sync::Arc, time::Duration};

use super::{
    Coordinator, Event,
    computation::Outcome,
    phase::{Phase, Preparation},
};
use crate::{
    dispatch::{Dispatcher, Output},
    wire::{Address, DemeMessage, ModelMessage, Results, ToDeme},
};

/// A model's rounds may take hours. So that a resumed run knows the time spent, the last snapshot is
/// saved again after each hundredth of that time, within these bounds.
const SAVE_GAP: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(60));

impl Coordinator {
    /// Asks every host with slots to load the model. Returns those that had not been asked before.
    pub(super) fn invite_workers(&mut self) -> Vec<Address> {
        let Some(dispatcher) = &mut self.dispatcher else { return Vec::new() };
        let able = self.membership.iter().filter(|member| member.slots() > 0);
        let new = able.filter(|m| dispatcher.invite(m.address, &m.capabilities));
        let new: Vec<_> = new.map(|member| member.address).collect();
        if !new.is_empty() {
            self.membership.note_waiting(None);
        }
        new
    }

    /// A host is out of the run. Returns whether it had leases.
    pub(super) fn remove_workers(&mut self, host: Address, may_return: bool) -> bool {
        let Some(dispatcher) = &mut self.dispatcher else { return false };
        let had_leases = dispatcher.remove(host, may_return);
        self.workers_are_out(host);
        had_leases
    }

    pub(super) fn workers_are_out(&mut self, host: Address) {
        if self.membership.slots() == 0 && self.status.phase != Phase::Waiting {
            self.announce_wait(1);
        }
        self.prepared(host, Preparation::LoadModel);
    }

    pub(super) fn is_guessing(&self) -> bool {
        self.dispatcher.as_ref().is_some_and(Dispatcher::is_guessing)
    }

    pub(super) fn tick_model(&mut self) {
        let Some(dispatcher) = &mut self.dispatcher else { return };
        dispatcher.tick();
        let gap = (self.rounds.state.totals.elapsed / 100).clamp(SAVE_GAP.0, SAVE_GAP.1);
        if self.status.now >= self.status.saved_at + gap {
            self.save(Arc::new(self.rounds.updated_snapshot()), false);
        }
        if self.status.phase == Phase::Running {
            self.review_placement();
            self.move_within_round();
        }
    }

    pub(super) fn hear_workers(&mut self, from: Address, message: ModelMessage) {
        match (&mut self.dispatcher, message) {
            (Some(dispatcher), ModelMessage::FromWorkers(said)) => dispatcher.receive(from, said),
            _ => self.expel(from.node, "it sent a message about a model that it had no part in"),
        }
    }

    /// Has the results so far read, if a streaming deme that is made anew needs them.
    pub(super) fn read_history(&mut self) -> bool {
        let is_due = self.rounds.streams_freely() && self.rounds.state.evaluations() > 0;
        let Some(dispatcher) = self.dispatcher.as_ref().filter(|_| is_due) else { return false };
        let (read, pending) = (dispatcher.history(), dispatcher.pending());
        self.outbox.compute(|| read().map(|results| Outcome::History { results, pending }));
        true
    }

    /// Lets the dispatcher work, and carries out what it asks.
    pub(super) fn dispatch(&mut self) {
        let is_held = self.is_held();
        self.dispatcher.iter_mut().for_each(|dispatcher| dispatcher.set_paused(is_held));
        while let Some(dispatcher) = self.dispatcher.as_mut().filter(|_| !self.status.is_done()) {
            if self.status.stopping.is_some() {
                dispatcher.stop_leasing();
            }
            let mut outputs = dispatcher.take_outputs();
            if outputs.is_empty() {
                match self.status.phase {
                    Phase::Running if self.rounds.streams_freely() => {
                        dispatcher.serve_stream(self.rounds.state.allowance())
                    }
                    Phase::Starting(_) if self.status.begun && self.rounds.will_repeat() => {
                        dispatcher.serve()
                    }
                    Phase::Running => dispatcher.serve(),
                    Phase::Closing(_) => dispatcher.see_through(),
                    _ => {}
                }
                outputs = dispatcher.take_outputs();
            }
            if outputs.is_empty() {
                return self.finish_if_closed();
            }
            outputs.into_iter().for_each(|output| self.carry_out(output));
        }
    }

    pub(super) fn carry_out(&mut self, output: Output) {
        match output {
            Output::ToHost(host, ModelMessage::Acknowledge(task)) => self.acknowledge(host, task),
            Output::Leases(leases, replace) => {
                self.standbys.iter_mut().for_each(|standbys| standbys.note_leases(&leases, replace))
            }
            Output::ToHost(host, message) => self.outbox.model.queue(host, message),
            Output::ToDeme(deme, results) => self.send_results(deme, results),
            Output::Unasked(rows) if self.rounds.streams_freely() => {
                self.send_results(0, Results::History(rows))
            }
            Output::Unasked(_) => {}
            Output::Ready(host) => self.prepared(host, Preparation::LoadModel),
            Output::SetAside(host, why) => self.set_aside(host, why),
            Output::Reinstated(host) => self.reinstate(host),
            Output::Misbehaved(host, why) => self.expel(host.node, why),
            Output::Busy(seconds) => self.rounds.state.totals.busy_seconds += seconds,
            Output::FirstFailure { candidate, peer, failure } => {
                let (id, values) = (candidate.id, candidate.values);
                self.outbox.tell(Event::FirstFailure { id, peer, values, failure });
            }
            Output::Overdue { ids, peer: name, running, usual } => {
                self.outbox.tell(Event::Overdue { ids, name, running, usual })
            }
            Output::Duplicated { ids, late, peer: name } => {
                self.rounds.state.totals.duplicated += ids.len() as u64;
                self.outbox.tell(Event::Duplicated { ids, late, name });
            }
            Output::Warning { peer: name, text } => self.outbox.tell(Event::Warning { name, text }),
            Output::GuessedWrongly if self.is_guessing() && self.status.stopping.is_none() => {
                self.recover()
            }
            Output::GuessedWrongly => {}
            Output::Abort(ending) => self.abort(ending),
        }
    }

    fn reinstate(&mut self, host: Address) {
        let Some(member) = self.membership.at(host) else { return };
        member.set_aside = false;
        self.outbox.tell(Event::Reinstated { name: member.capabilities.name.clone() });
        self.membership.note_waiting(None);
    }

    pub(super) fn send_results(&mut self, deme: u32, results: Results) {
        if let Some(host) = self.placement.host_of(deme) {
            self.outbox.demes.queue(host, DemeMessage::To(deme, ToDeme::Results(results)));
        }
    }
}
