//! Where the demes are, and whether they would be better placed elsewhere. None of it changes a
//! lockstep result.

mod fit;
mod review;
mod spread;

use std::{collections::BTreeSet, time::Duration};

pub(super) use fit::SlotId;
use fit::{Demand, makespan, slot_shares};
use review::{GAIN_MIN, Reviews};
use spread::{Spread, Waits};

use super::membership::{Capacity, Membership};
use crate::wire::Address;

/// An elastic plan is offered new speeds when a slot is this much slower than its share assumed.
const SHARE_DRIFT: f64 = 0.08;
/// Local demes are not tied to slots, so an elastic plan is offered this many alike.
const LOCAL_GROUPS: usize = 8;

#[derive(Clone, Copy)]
pub(super) enum Policy {
    /// All demes stay in the coordinator's process. Beside the user's model they cost next to
    /// nothing, and a lost peer then costs no rollback.
    Local,
    ByCapability {
        /// An estimate of the memory that all demes need together.
        memory_bytes: u64,
        /// Give every host a deme, even where that gains nothing.
        everyone: bool,
        /// The plan sizes its demes by the slots' speeds.
        elastic: bool,
    },
}

/// What a review needs to know of the search.
pub(super) struct Outlook {
    pub weights: Vec<u64>,
    pub seconds_left: f64,
    pub snapshot_cost: Duration,
}

pub(super) struct Placement {
    policy: Policy,
    /// For each deme. Empty while they have no places.
    placed: Vec<SlotId>,
    spread: Spread,
    waits: Waits,
    reviews: Reviews,
    /// The slots' shares of speed that an elastic plan last took.
    shares: Vec<f64>,
    /// Newer ones, that it has not yet taken.
    offer: Option<Vec<f64>>,
    /// A better placement exists, and is taken at the next synchronisation.
    move_wanted: bool,
}

impl Placement {
    pub fn new(policy: Policy) -> Self {
        let (placed, spread, waits, reviews, shares, offer, move_wanted) = Default::default();
        Self { policy, placed, spread, waits, reviews, shares, offer, move_wanted }
    }

    pub fn slots(&self) -> &[SlotId] {
        &self.placed
    }

    pub fn host_of(&self, deme: u32) -> Option<Address> {
        self.placed.get(deme as usize).map(|slot| slot.host)
    }

    /// The hosts that have demes.
    pub fn hosts(&self) -> BTreeSet<Address> {
        self.placed.iter().map(|slot| slot.host).collect()
    }

    pub fn has_demes_on(&self, host: Address) -> bool {
        self.placed.iter().any(|slot| slot.host == host)
    }

    pub fn is_local(&self) -> bool {
        matches!(self.policy, Policy::Local)
    }

    pub fn wants_move(&self) -> bool {
        self.move_wanted
    }

    /// A host wants to leave.
    pub fn vacate(&mut self, host: Address) {
        self.move_wanted |= self.has_demes_on(host);
    }

    pub fn peer_joined(&mut self) {
        self.waits.forget_peers();
    }

    /// The plan has gone back to a snapshot, whose shares are unknown.
    pub fn forget_shares(&mut self) {
        self.shares.clear();
    }

    /// Takes the demes' places away. Returns the hosts that had some.
    pub fn clear(&mut self) -> BTreeSet<Address> {
        let hosts = self.hosts();
        (self.placed, self.move_wanted, self.offer) = Default::default();
        hosts
    }

    /// The speeds to offer an elastic plan before its first answers.
    pub fn first_shares(&mut self, members: &Membership) -> &[f64] {
        self.shares = match self.policy {
            Policy::Local => vec![1.0 / LOCAL_GROUPS as f64; LOCAL_GROUPS],
            Policy::ByCapability { .. } => slot_shares(&self.spread.narrow(&members.capacities())),
        };
        &self.shares
    }

    /// Gives each deme a slot. Some member must be able to work.
    pub fn place(&mut self, members: &Membership, weights: &[u64]) {
        self.placed = match members.local().filter(|_| self.is_local()) {
            Some(local) => {
                let slots = local.capabilities.slots.max(1);
                let slot = |deme| SlotId { host: local.address, number: deme % slots };
                (0..weights.len() as u32).map(slot).collect()
            }
            None => self.best(&self.spread.narrow(&members.capacities()), weights),
        };
    }

    /// The demes have started in their places, which took this long.
    pub fn started(&mut self, now: Duration, took: Duration) {
        self.reviews = Reviews::new(now, took);
    }

    pub fn round_took(&mut self, generations: u64, time: Duration) {
        self.reviews.round_took(generations, time);
    }

    pub fn review_is_due(&self, now: Duration) -> bool {
        !self.is_local() && self.reviews.is_due(now)
    }

    /// Asks whether the speeds seen so far call for another placement. If the demes are to draw
    /// together, returns how many peers are left out.
    pub fn review(
        &mut self,
        now: Duration,
        members: &Membership,
        outlook: &Outlook,
    ) -> Option<usize> {
        let Outlook { weights, seconds_left, snapshot_cost } = outlook;
        let all = Some(members.capacities()).filter(|all| !all.is_empty())?;
        let (spread, gain) = self.best_spread(&all, weights, members.is_observed());
        let spread = if gain >= GAIN_MIN { spread } else { self.spread };
        let hosts = spread.narrow(&all);
        let shares = slot_shares(&hosts);
        let slower = |(now, then): (&f64, &f64)| now / then < 1.0 - SHARE_DRIFT;
        let drifted = self.is_elastic()
            && (shares.len() != self.shares.len() || shares.iter().zip(&self.shares).any(slower));
        self.offer = None;
        let gain = if drifted { gain.max(GAIN_MIN) } else { gain };
        if !self.reviews.conclude(now, gain, *seconds_left, *snapshot_cost) {
            return None;
        }
        let draws_together = hosts.len() < self.spread.narrow(&all).len();
        let span = |placed: &[SlotId]| makespan(weights, placed, &all);
        self.move_wanted |= spread != self.spread
            || span(&self.best(&hosts, weights)) <= span(&self.placed) * (1.0 - GAIN_MIN);
        (self.spread, self.offer) = (spread, drifted.then_some(shares));
        draws_together.then_some(all.len() - hosts.len())
    }

    /// At a meeting: offers an elastic plan the new speeds, if there are any, and says whether it
    /// took them. It may wait for a later meeting, so the offer stands until the next review.
    pub fn offer_shares(&mut self, regroup: impl FnOnce(&[f64]) -> bool) -> bool {
        self.offer.take_if(|shares| regroup(shares)).map(|shares| self.shares = shares).is_some()
    }

    fn is_elastic(&self) -> bool {
        matches!(self.policy, Policy::ByCapability { elastic: true, .. })
    }

    fn best(&self, hosts: &[Capacity], weights: &[u64]) -> Vec<SlotId> {
        let Policy::ByCapability { memory_bytes, everyone, .. } = self.policy else {
            return self.placed.clone();
        };
        let deme_bytes = memory_bytes / weights.len().max(1) as u64;
        fit::place(&Demand { weights, deme_bytes, everyone }, hosts)
    }

    /// The seconds of work in a generation, on the busiest of these hosts' slots.
    fn work_within(&self, hosts: &[Capacity], weights: &[u64]) -> f64 {
        if self.is_elastic() {
            let speed: f64 = hosts.iter().map(|host| host.speed * f64::from(host.slots)).sum();
            return weights.iter().sum::<u64>() as f64 / speed;
        }
        makespan(weights, &self.best(hosts, weights), hosts)
    }

    /// The spread that promises the shortest generation, and the share of the time that it saves.
    fn best_spread(
        &mut self,
        hosts: &[Capacity],
        weights: &[u64],
        is_observed: bool,
    ) -> (Spread, f64) {
        let work = makespan(weights, &self.placed, hosts);
        let may_choose =
            is_observed && matches!(self.policy, Policy::ByCapability { everyone: false, .. });
        let Some(seconds) = self.reviews.generation_seconds().filter(|_| may_choose) else {
            return (
                self.spread,
                1.0 - self.work_within(&self.spread.narrow(hosts), weights) / work,
            );
        };
        // When peers have just joined, the demes may use fewer hosts than their spread allows.
        let used: BTreeSet<&SlotId> = self.placed.iter().collect();
        let holds = |spread: &Spread| {
            let within = spread.narrow(hosts);
            used.iter().all(|slot| {
                within.iter().any(|host| host.host == slot.host && slot.number < host.slots)
            })
        };
        let narrowest = Spread::ALL.into_iter().rfind(holds).unwrap_or(self.spread);
        let slots =
            |spread: Spread| spread.narrow(hosts).iter().map(|host| host.slots).sum::<u32>();
        let alike = Spread::ALL.into_iter().filter(|&spread| slots(spread) == slots(narrowest));
        self.waits.observe(alike, seconds - work);
        let time = |spread: Spread| {
            self.work_within(&spread.narrow(hosts), weights) + self.waits.of(spread)
        };
        let times = Spread::ALL.map(|spread| (spread, time(spread)));
        let (spread, best) =
            times.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or(times[0]);
        (spread, 1.0 - best / seconds.max(work))
    }
}
