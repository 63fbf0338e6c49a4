//! What the placement is told of the hosts, and what follows when it wants a move.

use std::time::Duration;

use super::{
    Coordinator, Event,
    membership::{Capacity, Member},
    phase::Phase,
    placement::{Hosts, Outlook},
    rounds::RoundLength,
};
use crate::dispatch::Dispatcher;

/// A deme on a peer waits a round trip more for each batch of the user's model. Unless the user
/// wants all peers to have demes, an evaluation must take so many of those.
const TRIPS_TO_HOLD_DEMES: f64 = 4.0;
/// Demes move within a round, by a replay from the journal, if an evaluation takes so many trips.
const TRIPS_TO_REPLAY: f64 = 50.0;

impl Coordinator {
    /// The hosts that may have demes, if there are any.
    pub(super) fn hosts(&self) -> Option<Hosts> {
        let all = match &self.dispatcher {
            Some(dispatcher) => self.model_hosts(dispatcher),
            None => self.membership.capacities(),
        };
        let ahead = self.dispatcher.as_ref().map_or(0, Dispatcher::tasks_ahead);
        let (is_observed, slots) =
            (self.membership.is_observed(), self.membership.slots() + 2 * ahead as u32);
        (!all.is_empty()).then_some(Hosts { all, is_observed, slots })
    }

    /// A lone deme stays with the dispatcher. So do demes that no other host can hold.
    fn model_hosts(&self, dispatcher: &Dispatcher) -> Vec<Capacity> {
        let capacity = |member: &Member| {
            let said = &member.capabilities;
            let seconds =
                dispatcher.expected_seconds(member.address).unwrap_or(1.0 / said.throttle);
            Capacity {
                host: member.address,
                slots: 1,
                speed: f64::from(said.slots.max(1)) / seconds,
                memory_bytes: said.memory_bytes,
                round_trip: (member.address.node != self.me.node).then_some(said.round_trip),
            }
        };
        let is_near = |host: &Capacity| {
            // One that holds demes keeps them until it is clearly too far.
            let trips = TRIPS_TO_HOLD_DEMES
                / if self.placement.has_demes_on(host.host) { 2.0 } else { 1.0 };
            let least = host.round_trip.map(|trip| trips * trip.as_secs_f64());
            self.placement.uses_everyone() || dispatcher.pace_of(host.host) >= least
        };
        let able = self.membership.iter().filter(|member| member.slots() > 0);
        let hosts: Vec<_> = able.map(capacity).filter(is_near).collect();
        if hosts.is_empty() || !self.rounds.may_have_several_demes() {
            return Vec::from_iter(self.membership.local().map(capacity));
        }
        hosts
    }

    /// To the farthest host that has demes.
    fn round_trip(&self) -> Duration {
        let members =
            self.placement.hosts().into_iter().filter_map(|host| self.membership.get(host));
        members.map(|member| member.capabilities.round_trip).max().unwrap_or_default()
    }

    pub(super) fn round_length(&self) -> RoundLength {
        match self.dispatcher {
            None => RoundLength::for_formulas(self.round_trip()),
            Some(_) if self.rounds.is_elastic() => RoundLength::for_elastic_model(
                self.rounds.state.generation(),
                self.rounds.weights().iter().sum(),
                self.membership.slots(),
            ),
            Some(_) => RoundLength::for_model(),
        }
    }

    /// Whether the plan has new speeds to look at. Not so during a replay, which other groups would
    /// lead away from what was paid for.
    pub(super) fn may_regroup(&self) -> bool {
        let committed = self.dispatcher.as_ref().map_or(0, Dispatcher::committed);
        self.placement.has_offer() && self.rounds.state.evaluations() >= committed
    }

    fn evaluation_seconds(&self) -> f64 {
        self.dispatcher.as_ref().map_or(0.0, Dispatcher::recent_seconds)
    }

    /// Now and then, looks for a better placement.
    pub(super) fn review_placement(&mut self) {
        if !self.placement.review_is_due(self.status.now)
            || !self.rounds.may_have_several_demes() && self.dispatcher.is_some()
        {
            return;
        }
        let Some(hosts) = self.hosts() else { return };
        let progress = self.progress();
        let outlook = Outlook {
            weights: self.rounds.weights(),
            seconds_left: progress.elapsed.as_secs_f64()
                * (1.0 / progress.fraction.max(1e-9) - 1.0),
            snapshot_cost: self.rounds.timing.snapshot_cost(),
            evaluation_seconds: self.evaluation_seconds(),
        };
        if let Some(peers_left_out) = self.placement.review(self.status.now, &hosts, &outlook) {
            self.outbox.tell(Event::KeptTogether { peers_left_out });
        }
    }

    /// A round of the user's model may take hours. So its demes move at once where that is cheap, or
    /// where their host is leaving: they go back to the snapshot, and the journal answers the replay.
    pub(super) fn move_within_round(&mut self) {
        if self.dispatcher.is_none()
            || self.status.phase != Phase::Running
            || self.status.stopping.is_some()
            || !self.placement.wants_move()
        {
            return;
        }
        let is_cheap = self.rounds.will_repeat()
            && self.evaluation_seconds() > TRIPS_TO_REPLAY * self.round_trip().as_secs_f64();
        let is_leaving = |member: &Member| {
            member.leaving_since.is_some() && self.placement.has_demes_on(member.address)
        };
        if (is_cheap || self.membership.iter().any(is_leaving)) && self.roll_back() {
            self.rounds.state.totals.moves += 1;
            self.place();
        }
    }
}
