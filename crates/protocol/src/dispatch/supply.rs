//! Which slot gets what the search asks for, and how many candidates a streaming deme keeps ready.
//!
//! A slot takes a candidate only if it would finish no later than all slots together could finish
//! the work in hand. So nobody waits for a slow one, at the end of a batch or of the run.

use std::{cmp::Reverse, collections::BinaryHeap, mem, time::Duration};

use super::{
    Dispatcher, Output,
    forecast::{Capacity, earliest},
    hosts::Present,
};
use crate::{
    Batching,
    wire::{Address, Results, Task},
};

/// Quick evaluations go out in batches of about this much work. It is also about the most that a
/// crash can waste on a slot, beside the evaluation in hand.
const BATCH_SECONDS: f64 = 0.004;
const BATCH_MAX: usize = 2048;
const VECTOR_BATCH_MAX: usize = 65_536;
/// A host is supplied ahead once the round trip is this share of a task. For a streaming deme it
/// takes more, since a candidate that is chosen early is chosen knowing less.
const AHEAD_FROM: (f64, f64) = (0.003, 0.03);
const AHEAD_PER_SLOT_MAX: usize = 64;
/// What the two processes add to a round trip, in seconds.
const HANDLING: f64 = 0.0003;
/// A slot is slow when it takes so many times as long as the fastest.
pub(super) const SLOW: f64 = 1.5;
/// A peer that is too slow for any work is tried again after this many times what that may cost, and
/// after the second at least.
const TRIAL_GAP: (f64, Duration) = (30.0, Duration::from_secs(2));

#[derive(Default)]
pub(super) struct Supply {
    /// For each deme, its host.
    pub homes: Vec<Address>,
    /// Of one evaluation, lately.
    pub seconds: Option<f64>,
    /// What a streaming deme was last told.
    pub depth: usize,
    /// The evaluations that it has asked for in its life, and the most that it may.
    pub asked: u64,
    pub allowance: u64,
    /// As of the last tick or, in a small swarm, the last change.
    pub capacity: Capacity,
    tried_at: Duration,
}

/// A host that may have another task. The greatest goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Offer {
    has_free_slot: bool,
    end: Reverse<u64>,
    load: Reverse<usize>,
    host: Reverse<Address>,
}

impl Dispatcher {
    /// What a streaming deme is still to ask for.
    pub(super) fn unasked(&self) -> usize {
        let left = self.supply.allowance.saturating_sub(self.supply.asked);
        if self.supply.depth > 0 { left.min(1 << 30) as usize } else { 0 }
    }

    /// Leases from the queue.
    pub(super) fn supply(&mut self) {
        if self.leasing.queue.is_empty() || self.leases.roomy_hosts().next().is_none() {
            return;
        }
        if self.is_small() || self.supply.capacity.rate == 0.0 {
            self.supply.capacity = self.capacity();
        }
        self.lease_trial();
        let (queued, Capacity { rate, fastest }) = (self.leasing.queue.len(), self.supply.capacity);
        let (work, mut horizon) = (queued + self.unasked(), None);
        let mut offers: BinaryHeap<_> =
            self.leases.roomy_hosts().map(|host| self.offer(host)).collect();
        while !self.leasing.queue.is_empty() && self.may_start() {
            let home = self.free_home().map(|home| self.offer(home));
            let mut is_in_time = |offer: &Offer| {
                let end = f64::from_bits(offer.end.0);
                !self.paces.are_known()
                    || end <= work as f64 / rate
                    || end <= *horizon.get_or_insert_with(|| self.horizon(work) * (1.0 + 1e-9))
            };
            let best = home.filter(&mut is_in_time).or_else(|| {
                // An offer may be from before its host took a candidate of its own deme.
                let offers = std::iter::from_fn(|| offers.pop()).map(|offer| offer.host.0);
                offers
                    .filter(|&host| self.leases.has_room(host))
                    .map(|host| self.offer(host))
                    .find(is_in_time)
            });
            let Some(Offer { host: Reverse(host), .. }) = best else { break };
            let seconds = self.seconds_on(host);
            let share = self.leases.slots() as f64 / self.concurrency() as f64 / (seconds * rate);
            let size =
                ((queued as f64 * share - 1e-6).ceil() as usize).clamp(1, self.batch_max(seconds));
            let from_back = self.supply.depth == 0 && seconds > SLOW * fastest;
            let batch = std::iter::from_fn(|| self.next_queued(from_back)).take(size).collect();
            self.start_task(host, batch);
            offers.extend(self.leases.has_room(host).then(|| self.offer(host)));
        }
    }

    fn offer(&self, host: Address) -> Offer {
        let has_free_slot = self.leases.free_slots(host) > 0;
        let first_free = || self.free_times(host).peek().map_or(0.0, |time| f64::from_bits(time.0));
        let start = if has_free_slot { self.trip(host) } else { first_free() };
        let seconds = self.paces.hoped_seconds(host.node).max(self.least_seconds(host));
        let load = Reverse(self.leases.of(host).count());
        Offer { has_free_slot, end: earliest(start + seconds), load, host: Reverse(host) }
    }

    /// The host of the deme that asked for the next candidate, if it has a free slot.
    fn free_home(&self) -> Option<Address> {
        let &((deme, _), _) = self.open.get(self.leasing.queue.front()?)?.waiters.first()?;
        self.supply
            .homes
            .get(deme as usize)
            .copied()
            .filter(|&home| self.leases.free_slots(home) > 0)
    }

    /// Gives one candidate to the slow peer that has been idle longest: it may have become faster.
    fn lease_trial(&mut self) {
        let (now, fastest) = (self.now, self.supply.capacity.fastest);
        if self.supply.depth > 0 || now < self.supply.tried_at + TRIAL_GAP.1 || !self.may_start() {
            return;
        }
        let idle = self.leases.free_hosts().take_while(|&host| !self.is_evaluating_on(host));
        let seen = idle.filter_map(|host| Some((self.paces.seen_at(host.node)?, host)));
        let Some((seen_at, host)) = seen.min() else { return };
        // A second copy cuts a wait short.
        let can_copy = self.rules.duplicate && self.concurrency() > 1;
        let cost = self.seconds_on(host).min(if can_copy { 3.0 * fastest } else { f64::MAX });
        let waited = now - seen_at.max(self.supply.tried_at);
        if waited >= TRIAL_GAP.1 && waited.as_secs_f64() >= TRIAL_GAP.0 * cost {
            self.supply.tried_at = now;
            let candidate = self.next_queued(true);
            self.start_task(host, Vec::from_iter(candidate));
        }
    }

    /// The tasks that a host should have waiting, so that its slots work while results travel.
    pub(super) fn ahead_of(&self, host: &Present) -> usize {
        let is_failing = self.hosts.health.get(&host.address.node).is_some_and(|h| h.streak > 1);
        let is_limited = self.rules.max_concurrent.is_some_and(|most| most <= self.leases.slots());
        let Some(task) = host.task_seconds.filter(|_| !is_failing && !is_limited) else { return 0 };
        let trips = (host.round_trip.as_secs_f64() + HANDLING) / task;
        let least = if self.supply.depth > 0 { AHEAD_FROM.1 } else { AHEAD_FROM.0 };
        let ahead = if trips < least { 0.0 } else { (trips * host.slots as f64).ceil() };
        (ahead as usize).min(AHEAD_PER_SLOT_MAX * host.slots)
    }

    /// How many evaluations can go on at once.
    fn concurrency(&self) -> usize {
        self.leases.slots().min(self.rules.max_concurrent.unwrap_or(usize::MAX))
    }

    /// The most candidates in one task. It is 1 until the model has shown that it works.
    fn batch_max(&self, seconds: f64) -> usize {
        match self.rules.batching {
            Batching::Vectorized => VECTOR_BATCH_MAX,
            Batching::ByTime if self.paces.are_known() => {
                ((BATCH_SECONDS / seconds) as usize).clamp(1, BATCH_MAX)
            }
            _ => 1,
        }
    }

    /// Tells a streaming deme how many candidates to keep in flight, if that has changed.
    ///
    /// Spare ones hide the deme's thinking and the network, and fill batches, but are chosen knowing
    /// less. So a slow model has none, and batches are never more than a small part of the budget.
    pub(super) fn update_depth(&mut self) {
        let (slots, budget) = (self.concurrency(), self.budget.unwrap_or(10_000));
        let (seconds, ahead) = (self.supply.seconds.unwrap_or(f64::MAX), self.leases.ahead());
        let filling = ((slots * 2).max(ahead) * self.batch_max(seconds).next_power_of_two())
            .min((budget / 500).min(1024) as usize);
        let thinking = if seconds < 1.0 { (slots + 2) / 4 } else { 0 };
        let spare = (ahead + thinking).max(if seconds < 1.0 { filling } else { 0 });
        // These are in flight for the deme, and keep no slot here busy.
        let absent =
            self.hosts.absent_tasks().flat_map(Task::keys).filter_map(|key| self.open.get(&key));
        let stalled = absent.chain(self.idle_failures()).filter(|open| !open.waiters.is_empty());
        let depth = (slots + spare).max(1) + stalled.count();
        if mem::replace(&mut self.supply.depth, depth) != depth {
            self.outputs.push(Output::ToDeme(0, Results::Depth(depth as u32)));
        }
    }
}
