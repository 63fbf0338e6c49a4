//! Between the dispatcher and the rest of the coordinator.

use super::{
    Coordinator, Event,
    phase::{Phase, Preparation},
};
use crate::{
    dispatch::Output,
    state::Ending,
    wire::{Address, DemeMessage, ModelMessage, Results, ToDeme},
};

impl Coordinator {
    /// Asks every host with slots to load the model. Returns those that had not been asked before.
    pub(super) fn invite_workers(&mut self) -> Vec<Address> {
        let Some(dispatcher) = &mut self.dispatcher else { return Vec::new() };
        let able = self.membership.iter().filter(|member| member.slots() > 0);
        let new = able.filter(|m| dispatcher.invite(m.address, &m.capabilities.name, m.slots()));
        new.map(|member| member.address).collect()
    }

    /// Takes a host's open leases back. Returns whether it had any.
    pub(super) fn remove_workers(&mut self, host: Address) -> bool {
        let Some(dispatcher) = &mut self.dispatcher else { return false };
        let had_leases = dispatcher.remove(host);
        if self.membership.slots() == 0 && self.status.phase != Phase::Waiting {
            self.announce_wait(1);
        }
        self.prepared(host, Preparation::LoadModel);
        had_leases
    }

    pub(super) fn hear_workers(&mut self, from: Address, message: ModelMessage) {
        match (&mut self.dispatcher, message) {
            (Some(dispatcher), ModelMessage::FromWorkers(said)) => dispatcher.receive(from, said),
            _ => self.expel(from.node, "it sent a message about a model that it had no part in"),
        }
    }

    /// Tells a streaming deme that has been made anew the results so far.
    pub(super) fn send_history(&mut self) {
        let is_due = self.rounds.streams_freely() && self.rounds.state.evaluations() > 0;
        match self.dispatcher.as_ref().filter(|_| is_due).map(|dispatcher| dispatcher.history()) {
            Some(Ok(rows)) => self.send_results(0, Results::History(rows)),
            Some(Err(why)) => self.abort(Ending::Failed(why)),
            None => {}
        }
    }

    /// Lets the dispatcher work, and carries out what it asks. A stopping run starts nothing new.
    pub(super) fn dispatch(&mut self) {
        while let Some(dispatcher) = self.dispatcher.as_mut().filter(|_| !self.status.is_done()) {
            let mut outputs = dispatcher.take_outputs();
            if outputs.is_empty() && self.status.phase == Phase::Running {
                if self.rounds.streams_freely() {
                    dispatcher.update_depth(self.rounds.state.rules.evaluations.unwrap_or(10_000));
                }
                if self.status.stopping.is_none() {
                    dispatcher.lease();
                }
                outputs = dispatcher.take_outputs();
            }
            if outputs.is_empty() {
                return;
            }
            outputs.into_iter().for_each(|output| self.carry_out(output));
        }
    }

    fn carry_out(&mut self, output: Output) {
        match output {
            Output::ToHost(host, message) => self.outbox.model.queue(host, message),
            Output::ToDeme(deme, results) => self.send_results(deme, results),
            Output::Ready(host) => {
                self.membership.note_waiting(None);
                self.prepared(host, Preparation::LoadModel);
            }
            Output::Unable(host, why) => self.set_aside(host, why),
            Output::Misbehaved(host, why) => self.expel(host.node, why),
            Output::Busy(seconds) => self.rounds.state.totals.busy_seconds += seconds,
            Output::FirstFailure { candidate, peer, failure } => {
                let (id, values) = (candidate.id, candidate.values);
                self.outbox.tell(Event::FirstFailure { id, peer, values, failure });
            }
            Output::Abort(ending) => self.abort(ending),
        }
    }

    fn send_results(&mut self, deme: u32, results: Results) {
        if let Some(host) = self.placement.host_of(deme) {
            self.outbox.demes.queue(host, DemeMessage::To(deme, ToDeme::Results(results)));
        }
    }
}
