//! Placing the demes, and placing them again from a snapshot.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    sync::Arc,
    time::Duration,
};

use super::{
    Action, Coordinator, Event,
    phase::{Phase, Preparation, Purpose},
    placement::SlotId,
};
use crate::{
    dispatch::Dispatcher,
    state::Ending,
    wire::{Address, Assignment, Blame, DemeFailure, DemeMap, DemeMessage, PlacedDeme},
};

/// A deme that fails more often than this, with no snapshot between, ends the run.
const RETRIES_MAX: u32 = 2;

impl Coordinator {
    /// Begins a new attempt from the state, which must hold every saved deme, or waits for peers.
    pub(super) fn place(&mut self) {
        if self.status.phase != Phase::Waiting {
            self.outbox.next_attempt();
            self.status.enter(Phase::Waiting);
        }
        let former_hosts = self.placement.clear();
        self.rounds.cancel_orders();
        self.dispatcher.iter_mut().for_each(Dispatcher::forget_requests);
        self.release_leavers();
        if let Some(ending) = self.ending() {
            return self.finish(ending);
        }
        if !self.has_enough_peers() {
            return;
        }
        let committed = self.dispatcher.as_ref().map(Dispatcher::committed);
        if committed.is_some_and(|committed| self.rounds.account_for(committed)) {
            self.keep_snapshot();
        }
        if let Some(ending) = self.ending() {
            return self.finish(ending);
        }
        if !self.rounds.has_demes() {
            self.rounds.regroup(self.placement.first_shares(&self.membership));
            self.rounds.renew_demes();
            self.keep_snapshot();
        }
        if !self.status.is_done() {
            self.placement.place(&self.membership, &self.rounds.weights());
            self.assign(former_hosts);
            let demes =
                self.placement.hosts().into_iter().map(|host| (host, Preparation::StartDemes));
            let models =
                self.invite_workers().into_iter().map(|host| (host, Preparation::LoadModel));
            self.status.enter(Phase::Starting(demes.chain(models).collect()));
            self.send_history();
        }
    }

    /// Tells the user if the run must wait.
    fn has_enough_peers(&mut self) -> bool {
        // The local host joins in a moment; until then it is too early to judge.
        if self.membership.local().is_none() {
            return false;
        }
        let missing = if self.status.begun { 0 } else { self.membership.missing() };
        match missing.max(usize::from(self.membership.slots() == 0)) {
            0 => _ = self.membership.note_waiting(None),
            peers => {
                self.announce_wait(peers);
                return false;
            }
        }
        true
    }

    /// Sends each host its demes. The `former_hosts` are told if they now have none.
    fn assign(&mut self, former_hosts: BTreeSet<Address>) {
        let (slots, in_use) = (self.placement.slots(), self.placement.hosts());
        let mut assigned: BTreeMap<Address, Vec<PlacedDeme>> =
            former_hosts.into_iter().map(|host| (host, Vec::new())).collect();
        for ((deme, slot), record) in (0..).zip(slots).zip(&self.rounds.state.demes) {
            let placed = PlacedDeme { deme, slot: slot.number, state: record.state.clone() };
            assigned.entry(slot.host).or_default().push(placed);
        }
        let members = self.membership.iter().filter(|member| in_use.contains(&member.address));
        let hosts: Vec<_> =
            members.map(|member| (member.address, member.capabilities.addresses.clone())).collect();
        let home = |slot: &SlotId| hosts.partition_point(|(host, _)| *host < slot.host) as u32;
        let map = Arc::new(DemeMap { homes: slots.iter().map(home).collect(), hosts });
        let mut counts = Vec::new();
        for member in self.membership.iter() {
            let demes = assigned.remove(&member.address);
            if member.slots() > 0 {
                counts.push((member.capabilities.name.clone(), demes.as_ref().map_or(0, Vec::len)));
            }
            if let Some(demes) = demes.filter(|demes| !member.set_aside || !demes.is_empty()) {
                let assignment = Assignment { job: self.job.text.clone(), map: map.clone(), demes };
                self.outbox.demes.queue(member.address, DemeMessage::Assign(assignment));
            }
        }
        if !self.placement.is_local() {
            counts.sort();
            self.outbox.tell(Event::Placed(counts));
        }
    }

    /// A host has made a preparation, or never will. After the last one, the first round begins.
    pub(super) fn prepared(&mut self, host: Address, what: Preparation) {
        let Phase::Starting(awaited) = &mut self.status.phase else { return };
        awaited.remove(&(host, what));
        if awaited.is_empty() {
            self.activity.slots = self.membership.slots();
            self.placement.started(self.status.now, self.status.phase_time());
            self.rounds.timing.forget_speed();
            if !mem::replace(&mut self.status.begun, true) {
                self.rounds.timing.snapshot_took(self.status.now, Duration::ZERO);
            }
            self.next_round();
        }
    }

    /// Makes the state the point to go back to and, once the search has begun, a checkpoint.
    pub(super) fn keep_snapshot(&mut self) {
        match self.rounds.keep_snapshot() {
            Ok(state) if self.status.begun => {
                let is_last = matches!(self.status.phase, Phase::Snapshot(Purpose::End(_)));
                self.outbox.push(Action::Checkpoint { state, is_last });
            }
            Ok(_) => {}
            Err(error) => self.finish_from_snapshot(Ending::Failed(error.to_string())),
        }
    }

    /// Goes back to the snapshot, and places the demes again.
    pub(super) fn recover(&mut self) {
        if self.status.is_done() {
            return;
        }
        if let Err(error) = self.rounds.roll_back() {
            return self.finish(Ending::Failed(error.to_string()));
        }
        self.placement.forget_shares();
        if self.status.begun {
            self.rounds.state.totals.recoveries += 1;
            self.outbox.tell(Event::RolledBack { generation: self.rounds.state.generation() });
        }
        self.place();
    }

    pub(super) fn deme_failed(&mut self, DemeFailure { deme, cause, blame }: DemeFailure) {
        let sender = match blame {
            Blame::Study => return self.abort(Ending::Refused(cause)),
            Blame::Sender(sender) => self.placement.host_of(sender).map(|host| host.node),
            Blame::Unknown => None,
        };
        if let Some(node) = sender.filter(|&node| node != self.me.node) {
            return self.expel(node, &format!("it sent a bad letter: {cause}"));
        }
        let failures = self.rounds.count_failure();
        if failures > RETRIES_MAX {
            let why = format!("deme {deme} failed {failures} times; the last time: {cause}");
            return self.finish_from_snapshot(Ending::Failed(why));
        }
        self.outbox.tell(Event::Trouble { deme, cause });
        self.recover();
    }
}
