//! What the dispatcher can say of a host, for the placement of demes and for the user.

use std::time::Duration;

use super::{Dispatcher, hosts::ModelStatus, supply::SLOW};
use crate::wire::Address;

/// A shorter pause between tasks is not worth explaining.
const IDLE_AFTER: Duration = Duration::from_secs(1);

impl Dispatcher {
    /// What an evaluation is expected to take on one of a host's slots, once any has been timed.
    pub fn expected_seconds(&self, host: Address) -> Option<f64> {
        self.paces.are_known().then(|| self.seconds_on(host))
    }

    /// The same, if the host itself has been timed.
    pub fn pace_of(&self, host: Address) -> Option<f64> {
        self.paces.seen_at(host.node).map(|_| self.paces.seconds(host.node))
    }

    /// The tasks that hosts have beyond one for each slot, when there is enough work.
    pub fn tasks_ahead(&self) -> usize {
        self.leases.ahead()
    }

    /// What evaluations have taken of late, or 0.
    pub fn recent_seconds(&self) -> f64 {
        self.supply.seconds.unwrap_or(0.0)
    }

    /// Why a host does nothing that the run needs, if that has lasted.
    pub fn idle_reason(&self, host: Address) -> Option<String> {
        let present = self.hosts.present.get(&host.node)?;
        let health = self.hosts.health.get(&host.node);
        if let Some(aside) = health.and_then(|health| health.aside.as_ref()) {
            return Some(aside.why.clone());
        }
        let mut keys = self.leases.of(host).flat_map(|lease| lease.task.keys());
        if self.now < present.heard_at + IDLE_AFTER
            || self.is_ending_on(host)
            || keys.any(|key| self.open.contains_key(&key))
        {
            return None;
        }
        let why = if present.model == ModelStatus::Loading {
            "it is loading the model"
        } else if health.is_some_and(|health| health.is_suspect) {
            "its last evaluations failed"
        } else if self.seconds_on(host) > SLOW * self.supply.capacity.fastest {
            "it is so slow that the others would wait for it"
        } else if !self.may_start() {
            "max_concurrent is reached"
        } else {
            "the search has no candidate for it until others have finished"
        };
        Some(why.into())
    }
}
