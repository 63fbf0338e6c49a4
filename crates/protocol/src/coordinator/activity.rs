//! How busy the swarm has been, and how far the run is. No decision depends on the former.

use std::{collections::BTreeMap, time::Duration};

use super::{
    Coordinator,
    events::{PeerActivity, PeerStatus, Progress},
    membership::Member,
    time_left::TimeLeft,
};
use crate::state::{PeerCount, RunState};

#[derive(Default)]
pub(super) struct Activity {
    /// The swarm's slots, as of the last tick.
    pub slots: u32,
    /// By name, since this coordinator started.
    peers: BTreeMap<String, Record>,
    /// Those that are in the run, as of the last look.
    present: Vec<PeerStatus>,
    looked_at: Duration,
    time_left: TimeLeft,
}

#[derive(Clone, Default)]
struct Record {
    busy: Duration,
    idle: Duration,
    status: PeerStatus,
}

impl Coordinator {
    /// Takes a look at each peer.
    pub(super) fn note_standings(&mut self) {
        let able = self.membership.iter().filter(|member| member.capabilities.slots > 0);
        let mut present: Vec<_> = able.map(|member| self.status_of(member)).collect();
        present.sort_by(|a, b| a.name.cmp(&b.name));
        self.activity.note(self.rounds.state.totals.elapsed, present);
    }

    fn status_of(&self, member: &Member) -> PeerStatus {
        let (host, name) = (member.address, member.capabilities.name.clone());
        let demes = self.activity.peers.get(&name).map_or(0, |record| record.status.demes);
        let (pace, idle) = match &self.dispatcher {
            Some(dispatcher) => (dispatcher.pace_of(host), dispatcher.idle_reason(host)),
            None => {
                let why = if member.set_aside {
                    "it cannot run this study"
                } else if self.placement.is_kept_together() {
                    "exchanges with it would cost more time than it saves"
                } else {
                    "a share of the demes would not speed the run up"
                };
                (member.observed().map(f64::recip), (demes == 0).then(|| why.into()))
            }
        };
        PeerStatus { name, demes, pace, idle }
    }
}

impl Activity {
    pub fn time_passed(&self, state: &mut RunState, time: Duration) {
        state.totals.elapsed += time;
        state.totals.slot_seconds += time.as_secs_f64() * f64::from(self.slots);
    }

    pub fn credit(&mut self, peer: &str, time: Duration) {
        let busy = &mut self.peers.entry(peer.into()).or_default().busy;
        *busy = busy.saturating_add(time);
    }

    /// The demes have new places: so many on each of these peers.
    pub fn placed(&mut self, counts: &[(String, usize)]) {
        self.peers.values_mut().for_each(|record| record.status.demes = 0);
        for (name, demes) in counts {
            self.peers.entry(name.clone()).or_default().status.demes = *demes;
        }
    }

    fn note(&mut self, elapsed: Duration, present: Vec<PeerStatus>) {
        let since = std::mem::replace(&mut self.looked_at, elapsed);
        let passed =
            if self.present.is_empty() { Duration::ZERO } else { elapsed.saturating_sub(since) };
        for status in &present {
            let record = self.peers.entry(status.name.clone()).or_default();
            record.status.pace = status.pace.or(record.status.pace);
            if status.idle.is_some() {
                record.status.idle.clone_from(&status.idle);
                record.idle += passed;
            }
        }
        self.present = present;
    }

    pub fn of_peers(&self, state: &RunState) -> Vec<PeerActivity> {
        let activity = |count: &PeerCount| {
            let Record { busy, idle, status } =
                self.peers.get(&count.name).cloned().unwrap_or_default();
            PeerActivity { count: count.clone(), busy, status, idle }
        };
        state.peers.iter().map(activity).collect()
    }

    /// Adds the time left and the peers.
    pub fn complete(&mut self, state: &RunState, progress: &mut Progress) {
        let limit = state.rules.time.map(|all| all.saturating_sub(progress.elapsed));
        let expected = self.time_left.update(progress.elapsed, progress.fraction);
        progress.time_left = expected.into_iter().chain(limit).min();
        progress.peers.clone_from(&self.present);
    }

    /// A model may have been `paid` for more evaluations than the demes have reported.
    pub fn progress(&self, state: &RunState, paid: u64) -> Progress {
        let (rules, elapsed) = (&state.rules, state.totals.elapsed);
        let (evaluations, generation) = (state.evaluations().max(paid), state.generation());
        let parts = [
            rules.evaluations.map(|all| evaluations as f64 / all as f64),
            rules.generations.map(|all| generation as f64 / all as f64),
            rules.time.map(|all| elapsed.div_duration_f64(all)),
        ];
        let fraction = parts.into_iter().flatten().fold(0.0, f64::max).min(1.0);
        Progress {
            evaluations,
            generation,
            elapsed,
            fraction,
            slots: self.slots,
            time_left: None,
            peers: Vec::new(),
        }
    }
}
