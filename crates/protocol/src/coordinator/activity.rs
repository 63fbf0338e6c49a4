//! How busy the swarm has been, and how far the run is. No decision depends on the former.

use std::{collections::BTreeMap, time::Duration};

use super::events::{PeerActivity, Progress};
use crate::state::RunState;

#[derive(Default)]
pub(super) struct Activity {
    /// The swarm's slots, as of the last tick.
    pub slots: u32,
    /// By peer, since this coordinator started.
    busy: BTreeMap<String, Duration>,
}

impl Activity {
    pub fn time_passed(&self, state: &mut RunState, time: Duration) {
        state.totals.elapsed += time;
        state.totals.slot_seconds += time.as_secs_f64() * f64::from(self.slots);
    }

    pub fn credit(&mut self, peer: &str, time: Duration) {
        let busy = self.busy.entry(peer.into()).or_default();
        *busy = busy.saturating_add(time);
    }

    pub fn of_peers(&self, state: &RunState) -> Vec<PeerActivity> {
        let busy = |name| self.busy.get(name).copied().unwrap_or_default();
        let peers = state.peers.iter();
        peers.map(|count| PeerActivity { count: count.clone(), busy: busy(&count.name) }).collect()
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
        Progress { evaluations, generation, elapsed, fraction, slots: self.slots }
    }
}
