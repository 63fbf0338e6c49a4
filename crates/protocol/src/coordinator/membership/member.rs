//! One host in the swarm, and how fast it really is.

use std::time::Duration;

use crate::wire::{Address, Capabilities};

const SLOTS_MAX: u32 = 4096;
const ROUND_TRIP_MAX: Duration = Duration::from_secs(60);
/// Observed speed is a mean over about this much of a host's busy time.
const MEMORY_SECONDS: f64 = 0.7;
/// Less busy time than this says more about start-up than about speed.
const TRUSTED_SECONDS: f64 = 0.05;

pub(crate) struct Member {
    pub address: Address,
    /// Its `name` is unique among the members.
    pub capabilities: Capabilities,
    /// When it said that it wants to go.
    pub leaving_since: Option<Duration>,
    /// It cannot do this job.
    pub set_aside: bool,
    pub(super) heard: Duration,
    evaluations: f64,
    seconds: f64,
}

impl Member {
    /// Brings the host's claims into range.
    pub(super) fn new(now: Duration, address: Address, mut capabilities: Capabilities) -> Self {
        let Capabilities { slots, speed, throttle, .. } = &mut capabilities;
        *slots = SLOTS_MAX.min(*slots);
        *speed = if speed.is_finite() { speed.clamp(1e-3, 1e15) } else { 1.0 };
        *throttle = if *throttle > 0.0 { throttle.clamp(1e-3, 1.0) } else { 1.0 };
        let mut member = Self {
            address,
            capabilities: capabilities.clone(),
            leaving_since: None,
            set_aside: false,
            heard: now,
            evaluations: 0.0,
            seconds: 0.0,
        };
        member.note_round_trip(&capabilities);
        member
    }

    pub(super) fn note_round_trip(&mut self, said: &Capabilities) {
        self.capabilities.round_trip = said.round_trip.min(ROUND_TRIP_MAX);
        self.capabilities.long_round_trip = said.long_round_trip.min(ROUND_TRIP_MAX);
    }

    /// Those that may be given work.
    pub fn slots(&self) -> u32 {
        if self.set_aside || self.leaving_since.is_some() { 0 } else { self.capabilities.slots }
    }

    pub fn observe(&mut self, evaluations: u64, busy: Duration) {
        if evaluations > 0 {
            let memory = MEMORY_SECONDS * f64::from(self.capabilities.slots);
            let kept = memory / (memory + busy.as_secs_f64());
            self.evaluations = self.evaluations * kept + evaluations as f64;
            self.seconds = self.seconds * kept + busy.as_secs_f64();
        }
    }

    /// Evaluations a second on one slot.
    pub fn observed(&self) -> Option<f64> {
        (self.seconds >= TRUSTED_SECONDS).then(|| self.evaluations / self.seconds)
    }
}
