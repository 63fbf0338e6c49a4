//! Between the standbys and the rest of the coordinator: taking in what they offer, and leaving the run
//! to them.

use std::{mem, sync::Arc, time::Duration};

use super::{
    Coordinator, Event,
    phase::Phase,
    standbys::{Offering, Standbys},
};
use crate::{
    dispatch::{Dispatcher, Output},
    state::{Ending, RunState},
    wire::{
        Address, CopyMessage, Envelope, Holdings, Input, ModelMessage, NodeId, OpenLease, Packet,
        StandbyPacket, TaskId, Want,
    },
};

/// With evaluations quicker than this, standbys are sent results in batches.
const QUICK_SECONDS: f64 = 0.005;

impl Coordinator {
    pub(super) fn hear_standby(&mut self, from: Address, packet: StandbyPacket) {
        let Some(standbys) = &mut self.standbys else { return };
        match packet {
            StandbyPacket::Hello(hello) => {
                standbys.greet(self.status.now, from, hello, &mut self.outbox)
            }
            StandbyPacket::Copy(frame) if standbys.is_present(from) => {
                for message in self.outbox.open_copies(self.status.now, from, frame) {
                    if self.read_copy_message(from, message).is_none() {
                        let why = "it sent something that is no part of this run";
                        self.standbys
                            .iter_mut()
                            .for_each(|all| all.dismiss(from.node, why, &mut self.outbox));
                    }
                }
            }
            _ => {}
        }
    }

    /// Returns nothing if the standby broke the protocol.
    fn read_copy_message(&mut self, from: Address, message: CopyMessage) -> Option<()> {
        let standbys = self.standbys.as_mut()?;
        match message {
            CopyMessage::Open { holdings, keeps } => {
                return self.ask_for_offer(from, holdings, keeps);
            }
            CopyMessage::Kept(piece) => {
                self.dispatcher.as_mut()?.merge_kept(standbys.offering(from)?.task, &piece)
            }
            CopyMessage::Results(results) => {
                let Offering { task, free_ids, merged, .. } = standbys.offering(from)?;
                *merged += self.dispatcher.as_mut()?.merge_results(*task, free_ids, results)?;
            }
            CopyMessage::Offered { checkpoint, leases } => {
                let offering = standbys.offering(from)?.clone();
                self.take_in(&offering, checkpoint, leases)?;
                self.standbys.as_mut()?.offered(from, &mut self.outbox);
                self.dispatcher
                    .iter_mut()
                    .filter(|_| offering.keeps)
                    .for_each(Dispatcher::share_leases);
            }
            CopyMessage::Stored(mark) => standbys.stored(from, mark, &mut self.outbox),
            CopyMessage::Want(_) | CopyMessage::Change(_) | CopyMessage::Mark(_) => return None,
        }
        Some(())
    }

    fn ask_for_offer(&mut self, from: Address, holdings: Holdings, keeps: bool) -> Option<()> {
        let standbys = self.standbys.as_mut()?;
        let may_lack = self.dispatcher.as_mut().filter(|_| !standbys.has_journal_of(&holdings));
        let (known, free_ids) =
            may_lack.map(|own| (own.known(), own.reserve_ids(holdings.last_id))).unzip();
        standbys.open(from, holdings, keeps, free_ids.unwrap_or_default())?;
        let state = &self.rounds.state;
        let (evaluations, elapsed) = (state.evaluations(), state.totals.elapsed);
        let want = Want { known, evaluations, elapsed, spent_before: self.job.spent_before };
        self.outbox.copies.queue(from, CopyMessage::Want(want));
        Some(())
    }

    /// Goes on from the standby's checkpoint, if that is further than the search has come here.
    fn take_in(
        &mut self,
        offering: &Offering,
        checkpoint: Option<Arc<RunState>>,
        leases: Vec<OpenLease>,
    ) -> Option<()> {
        let theirs = checkpoint.map(|state| self.rounds.at_checkpoint(Arc::unwrap_or_clone(state)));
        let mut theirs = theirs.transpose().ok()?;
        if let Some(theirs) = &mut theirs {
            // Both count from the same beginning, so the longer one has seen more.
            let (own, other) = (&mut self.rounds.state.totals, &mut theirs.state.totals);
            if other.elapsed > own.elapsed { own.clone_from(other) } else { other.clone_from(own) }
        }
        offering
            .takeovers
            .iter()
            .for_each(|new| self.outbox.tell(Event::TookOver { name: new.name.clone() }));
        if let Some(dispatcher) = self.dispatcher.as_mut().filter(|_| offering.has_news()) {
            dispatcher.finish_merge(leases);
            self.outbox.tell(offering.account(dispatcher.beyond_budget()));
        }
        let theirs =
            theirs.filter(|theirs| theirs.state.evaluations() > self.rounds.state.evaluations());
        // A deme that streams freely counts what is left of the budget only when it is made.
        let must_recount = offering.merged > 0 && self.rounds.streams_freely();
        match theirs {
            _ if matches!(
                self.status.phase,
                Phase::Closing(_) | Phase::Halting(_) | Phase::Done
            ) => {}
            Some(theirs) => {
                (self.rounds, self.status.begun) = (theirs, true);
                self.save(Arc::new(self.rounds.updated_snapshot()), false);
                self.place();
            }
            None if must_recount && self.roll_back() => self.place(),
            None => {}
        }
        Some(())
    }

    /// Whether nothing new may begin: a standby may have gone on with the run, or is to get it.
    pub(super) fn is_held(&self) -> bool {
        self.standbys.as_ref().is_some_and(Standbys::holds_run)
    }

    pub(super) fn mind_sleep(&mut self) {
        if self.clock.slept > self.membership.timeout / 2 {
            self.standbys
                .iter_mut()
                .for_each(|all| all.await_all(self.status.now, &mut self.outbox));
        }
    }

    pub(super) fn lose_standby(&mut self, node: NodeId) {
        self.standbys.iter_mut().for_each(|standbys| standbys.lose(node, &mut self.outbox));
    }

    /// A peer may forget a result only when the standbys have it too.
    pub(super) fn acknowledge(&mut self, host: Address, task: TaskId) {
        let is_own = host.node == self.me.node;
        if !self
            .standbys
            .as_mut()
            .is_some_and(|all| all.defers(self.status.now, (!is_own).then_some((host, task))))
        {
            self.outbox.model.queue(host, ModelMessage::Acknowledge(task));
        }
    }

    pub(super) fn tick_standbys(&mut self) {
        let Some(standbys) = &mut self.standbys else { return };
        standbys.tick(self.status.now, &mut self.outbox);
        let may_go = standbys.may_hand_over_at_start() && self.membership.missing() == 0;
        if (may_go || self.status.is_handing_over) && self.own_tasks() == 0 {
            self.stop(Ending::HandedOver);
        }
    }

    /// After each input: feeds the standbys, and does what has waited for them.
    pub(super) fn tend_standbys(&mut self) {
        let Some(standbys) = &mut self.standbys else { return self.leave() };
        let is_quick =
            self.dispatcher.as_ref().is_some_and(|own| own.recent_seconds() < QUICK_SECONDS);
        standbys.feed(self.status.now, is_quick, &mut self.outbox);
        for (host, task) in standbys.take_acknowledgements() {
            if self.membership.get(host).is_some() {
                self.outbox.model.queue(host, ModelMessage::Acknowledge(task));
            }
        }
        if self.status.parting.is_some() && standbys.have_parted(self.status.now) {
            standbys.close(&mut self.outbox);
            self.leave();
        }
    }

    fn own_tasks(&self) -> usize {
        let own = self.membership.local().zip(self.dispatcher.as_ref());
        own.map_or(0, |(host, dispatcher)| dispatcher.tasks_on(host.address))
    }

    pub(super) fn hand_over(&mut self) {
        if !self.standbys.as_ref().is_some_and(Standbys::may_hand_over) {
            self.outbox.tell(Event::NoStandby);
            return self.drain();
        }
        if !mem::replace(&mut self.status.is_handing_over, true) {
            if let Some((host, dispatcher)) = self.membership.local().zip(self.dispatcher.as_mut())
            {
                dispatcher.drain(host.address);
            }
            self.outbox.tell(Event::HandingOver { running: self.own_tasks() });
        }
    }

    pub(super) fn yield_run(&mut self) {
        self.standbys.iter_mut().for_each(|standbys| standbys.abandon(&mut self.outbox));
        self.finish_from_snapshot(Ending::HandedOver);
    }

    pub(super) fn tell_standbys_of(&mut self, ending: &Ending) {
        if let Some(standbys) = &mut self.standbys {
            standbys.part(self.status.now, ending, &mut self.outbox);
        }
        let outputs = self.dispatcher.as_mut().map(Dispatcher::take_outputs).unwrap_or_default();
        let is_for_them = |output: &Output| {
            matches!(output, Output::Leases(..) | Output::ToHost(_, ModelMessage::Acknowledge(_)))
        };
        outputs.into_iter().filter(is_for_them).for_each(|output| self.carry_out(output));
    }

    /// The run is done, and waits a moment for its standbys to store the end.
    pub(super) fn handle_while_parting(&mut self, time: Duration, input: Input) {
        let Some(standbys) = self.standbys.as_mut().filter(|_| self.status.parting.is_some())
        else {
            return;
        };
        self.clock.advance(time);
        self.status.now = self.clock.now;
        match input {
            Input::Tick => {
                standbys.tick(self.status.now, &mut self.outbox);
                self.outbox.probe(self.status.now);
            }
            Input::Down(node) => self.lose_standby(node),
            Input::Yield => standbys.abandon(&mut self.outbox),
            Input::Envelope { via, envelope: Envelope { from, to, packet } }
                if via == from.node && to == self.me =>
            {
                self.heard(via);
                match packet {
                    Packet::Standby(packet) => self.hear_standby(from, packet),
                    Packet::Heartbeat(_) if self.membership.get(from).is_some() => {
                        self.answer_heartbeat(from)
                    }
                    _ => {}
                }
            }
            _ => {}
        }
        self.tend_standbys();
    }
}
