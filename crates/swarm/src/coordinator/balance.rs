//! Whether the demes would be better placed elsewhere.

use super::{
    Coordinator, Event,
    pace::GAIN_MIN,
    placement::{self, Capacity, Demand, Slot},
    reach::Reach,
};

/// An elastic plan is offered new speeds when a slot is this much slower than its share assumed.
const SHARE_DRIFT: f64 = 0.08;

impl Coordinator {
    pub(super) fn best_placement(&self, hosts: &[Capacity]) -> Vec<Slot> {
        let weights = self.plan.weights();
        let local = self.roster.iter().find(|member| member.address.node == self.me.node);
        if let Some(local) = local.filter(|_| self.has_crews()) {
            let slot = |deme| Slot { host: local.address, number: deme % local.card.slots.max(1) };
            return (0..weights.len() as u32).map(slot).collect();
        }
        let deme_bytes = self.settings.memory_bytes / weights.len().max(1) as u64;
        let everyone = self.settings.wait_for_peers > 0;
        placement::place(&Demand { weights: &weights, deme_bytes, everyone }, hosts)
    }

    /// The seconds of work in a generation, on the busiest of these hosts' slots.
    fn work_within(&self, hosts: &[Capacity], weights: &[u64]) -> f64 {
        if self.is_elastic() {
            let speed: f64 = hosts.iter().map(|host| host.speed * f64::from(host.slots)).sum();
            return weights.iter().sum::<u64>() as f64 / speed;
        }
        placement::makespan(weights, &self.best_placement(hosts), hosts)
    }

    /// The reach that promises the shortest generation, and the share of the time that it saves.
    fn best_reach(&mut self, hosts: &[Capacity]) -> (Reach, f64) {
        let weights = self.plan.weights();
        let work = placement::makespan(&weights, &self.placed, hosts);
        let is_free_to_choose = self.settings.wait_for_peers == 0 && self.roster.is_observed();
        let Some(seconds) = self.pace.generation_seconds().filter(|_| is_free_to_choose) else {
            return (
                self.reach,
                1.0 - self.work_within(&self.reach.narrow(hosts), &weights) / work,
            );
        };
        // The reach that is named may be wider than the one in use, when peers have just joined.
        let mut used = self.placed.clone();
        used.sort();
        used.dedup();
        let holds = |reach: &Reach| {
            let within = reach.narrow(hosts);
            used.iter().all(|slot| {
                within.iter().any(|host| host.host == slot.host && slot.number < host.slots)
            })
        };
        let narrowest = Reach::ALL.into_iter().rfind(holds).unwrap_or(self.reach);
        let slots = |reach: Reach| reach.narrow(hosts).iter().map(|host| host.slots).sum::<u32>();
        self.waits.observe(
            Reach::ALL.into_iter().filter(|&reach| slots(reach) == slots(narrowest)),
            seconds - work,
        );
        let time =
            |reach: Reach| self.work_within(&reach.narrow(hosts), &weights) + self.waits.of(reach);
        let times = Reach::ALL.map(|reach| (reach, time(reach)));
        let (reach, best) =
            times.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or(times[0]);
        (reach, 1.0 - best / seconds.max(work))
    }

    /// Now and then, asks whether the speeds seen so far call for another placement.
    pub(super) fn review(&mut self) {
        if self.has_crews() || !self.pace.review_due(self.now) {
            return;
        }
        let all = self.roster.capacities(self.me.node);
        if all.is_empty() {
            return;
        }
        let (reach, gain) = self.best_reach(&all);
        let reach = if gain >= GAIN_MIN { reach } else { self.reach };
        let hosts = reach.narrow(&all);
        let shares = placement::slot_shares(&hosts);
        let slower = |(now, then): (&f64, &f64)| now / then < 1.0 - SHARE_DRIFT;
        let drifted = self.is_elastic()
            && (shares.len() != self.shares.len() || shares.iter().zip(&self.shares).any(slower));
        let progress = self.progress();
        let seconds_left =
            progress.elapsed.as_secs_f64() * (1.0 / progress.fraction.max(1e-9) - 1.0);
        self.offer = None;
        if !self.pace.review(
            self.now,
            if drifted { gain.max(GAIN_MIN) } else { gain },
            seconds_left,
        ) {
            return;
        }
        if hosts.len() < self.reach.narrow(&all).len() {
            self.tell(Event::KeptTogether { peers_left_out: all.len() - hosts.len() });
        }
        let (weights, is_new_reach) = (self.plan.weights(), reach != self.reach);
        let span = |placed: &[Slot]| placement::makespan(&weights, placed, &all);
        self.move_wanted |= is_new_reach
            || span(&self.best_placement(&hosts)) <= span(&self.placed) * (1.0 - GAIN_MIN);
        (self.reach, self.offer) = (reach, drifted.then_some(shares));
    }

    /// At a meeting: offers an elastic plan the new speeds, if there are any. It may wait for a
    /// later meeting to take them, so the offer stands until the next review.
    pub(super) fn regroups(&mut self) -> bool {
        let taken = self.offer.take_if(|shares| self.plan.regroup(shares));
        taken.map(|shares| self.shares = shares).is_some()
    }
}
