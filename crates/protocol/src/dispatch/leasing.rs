//! Beginning, noting and cancelling leases, and those that follow from failures and losses.

use std::{mem, time::Duration};

use super::{
    Dispatcher, OpenLease, Output, Queue,
    hosts::{LOSSES_MAX, ModelStatus},
    leases::{Lease, Twin},
};
use crate::wire::{Address, Candidate, Key, ModelMessage, NodeId, Task, TaskId, ToWorkers};

/// The noted leases are written afresh when so many have been added.
const NOTED_MAX: usize = 4096;
/// An evaluation is overdue after this many times the usual, and this long at least.
const OVERDUE: (u32, Duration) = (10, Duration::from_secs(5));
const OVERDUE_WARNINGS_MAX: u32 = 20;

#[derive(Default)]
pub(super) struct Leasing {
    pub queue: Queue,
    /// Those that a peer was lost with. Each goes alone, so that a harmful one takes no others along.
    pub singles: Queue,
    /// The serial of the last lease.
    pub serial: u64,
    /// Something has happened since the queue was last looked at.
    pub has_news: bool,
    pub has_ticked: bool,
    pub is_stopped: bool,
    /// Another coordinator may have done what is open.
    pub is_paused: bool,
    /// The run has standbys.
    pub is_shared: bool,
    noted: usize,
    overdue_warnings: u32,
}

impl Dispatcher {
    /// Gives work to free slots: first what settles a doubt, then what the search asks for.
    pub(super) fn lease(&mut self) {
        if self.leasing.is_stopped || self.leasing.is_paused {
            return;
        }
        self.lease_tests();
        self.lease_probes();
        for key in mem::take(&mut self.failures.to_retry) {
            if !self.lease_single(key) {
                self.failures.to_retry.push(key);
            }
        }
        for _ in 0..self.leasing.singles.len() {
            let Some(key) =
                self.leasing.singles.pop_front_if(|_| self.leases.free_hosts().next().is_some())
            else {
                break;
            };
            if self.open.get(&key).is_some_and(|open| open.is_queued) && !self.lease_single(key) {
                self.leasing.singles.push_back(key);
            }
        }
        if mem::take(&mut self.leasing.has_news) {
            self.supply();
            self.rescue();
        }
    }

    /// The tasks of absent peers count, for those may be running.
    pub(super) fn may_start(&self) -> bool {
        let running = || self.leases.count() + self.hosts.absent_tasks().count();
        self.rules.max_concurrent.is_none_or(|most| running() < most)
    }

    /// The first in the queue, or the one that can wait longest.
    pub(super) fn next_queued(&mut self, from_back: bool) -> Option<Candidate> {
        let queue = &mut self.leasing.queue;
        while let Some(key) = if from_back { queue.pop_back() } else { queue.pop_front() } {
            if let Some(open) = self.open.get_mut(&key)
                && mem::take(&mut open.is_queued)
            {
                return Some(open.candidate.clone());
            }
        }
        None
    }

    /// Leases one evaluation that has failed or been lost. Returns false if it must wait for a slot.
    fn lease_single(&mut self, key: Key) -> bool {
        let Some(open) = self.open.get(&key).filter(|open| open.copies == 0) else { return true };
        // Two designs that are each one loss from failing must not go down together.
        let is_on_last_chance =
            |key| self.open.get(&key).is_some_and(|open| open.losses.len() + 1 >= LOSSES_MAX);
        let may_take = self.may_retry_on(open);
        let suits = |host: &Address| {
            let mut others = self.leases.of(*host).flat_map(|lease| lease.task.keys());
            may_take(host.node) && !(is_on_last_chance(key) && others.any(is_on_last_chance))
        };
        let host = self.leases.free_hosts().find(suits).filter(|_| self.may_start());
        let candidate = open.candidate.clone();
        drop(may_take);
        host.map(|host| self.start_task(host, vec![candidate])).is_some()
    }

    /// The hosts that are set aside, and whose turn has come to be tried again.
    pub(super) fn due_probes(&self) -> Vec<NodeId> {
        let is_due = |node: &&NodeId| {
            let host = self.hosts.present.get(node).filter(|host| !host.is_leaving);
            host.is_some_and(|host| !self.is_evaluating_on(host.address))
                && self.hosts.health.get(node).is_some_and(|health| health.probe_is_due(self.now))
        };
        self.hosts.doubted.iter().filter(is_due).copied().collect()
    }

    /// A peer that is set aside has no free slot, and is left to the probes.
    fn lease_tests(&mut self) {
        for node in self.failures.to_test.clone() {
            let host = self.leases.free_hosts().find(|host| host.node == node);
            if let Some(host) = host.filter(|_| self.may_start()) {
                self.failures.to_test.remove(&node);
                self.hosts.health(node).was_tested = true;
                self.start_task(host, Vec::from_iter(self.store.known_good(self.rules.seed)));
            }
        }
    }

    fn lease_probes(&mut self) {
        for node in self.due_probes() {
            let Some(host) = self.hosts.present.get_mut(&node) else { continue };
            let address = host.address;
            if host.model == ModelStatus::Unable {
                host.model = ModelStatus::Loading;
                self.send_load(address);
            } else if host.model == ModelStatus::Ready
                && self.may_start()
                && let Some(candidate) = self.choose_probe(node)
            {
                self.hosts.health(node).note_probe(self.now);
                self.start_task(address, vec![candidate]);
            }
        }
    }

    /// In turn a design that failed, which the search still needs, and a new one, in case the
    /// failures were honest. With no new one and no other peer, a design that is known to work.
    fn choose_probe(&mut self, node: NodeId) -> Option<Candidate> {
        let probes = self.hosts.health(node).aside.as_ref().map_or(0, |aside| aside.probes);
        let failed = self.idle_failures().min_by_key(|open| open.tries.len());
        let failed = failed.map(|open| open.candidate.clone());
        if probes.is_multiple_of(2) && failed.is_some() {
            return failed;
        }
        let will_ask = self.idle_failures().any(|open| !open.is_told && !open.waiters.is_empty());
        let is_alone = failed.is_some() && self.hosts.trusted().next().is_none();
        let known_good = self.store.known_good(self.rules.seed).filter(|_| is_alone);
        self.next_queued(false)
            .or(known_good.or(failed).filter(|_| !will_ask || self.supply.depth > 0))
    }

    pub(super) fn start_task(
        &mut self,
        host: Address,
        candidates: Vec<Candidate>,
    ) -> Option<TaskId> {
        if candidates.is_empty() {
            return None;
        }
        let task =
            Task { id: self.task_id(self.leasing.serial + 1), candidates: candidates.into() };
        let waits = self.leases.free_slots(host) == 0 && self.leases.has_room(host);
        self.add_lease(host, task.clone(), waits);
        self.send(host, ToWorkers::Task(task.clone()));
        Some(task.id)
    }

    pub(super) fn add_lease(&mut self, host: Address, task: Task, waits: bool) {
        self.add_copies(&task);
        self.leasing.serial += 1;
        let (reached, serial) =
            (self.now + Duration::from_secs_f64(self.trip(host)), self.leasing.serial);
        let streak = self.hosts.health(host.node).take_slot();
        let lease = Lease {
            task: task.clone(),
            begun: (!waits).then_some(reached),
            reached,
            serial,
            streak,
            twin: Twin::None,
            is_cancelled: false,
            is_recalled: false,
            is_overdue: false,
        };
        self.leases.add(host, lease);
        if let Some(lease) = self.to_note(host, &task) {
            self.note_lease(lease);
        }
    }

    /// The work of this process's own slots ends with it. A standby is told of it all the same, and
    /// takes it up: should this process only be asleep, the two then have the same results.
    fn to_note(&self, host: Address, task: &Task) -> Option<OpenLease> {
        let holder = Some(host.node).filter(|&node| node != self.own);
        (holder.is_some() || self.leasing.is_shared).then(|| (holder, self.with_own_ids(task)))
    }

    /// A task of another coordinator may have ids that mean other designs here.
    fn with_own_ids(&self, task: &Task) -> Task {
        let own = |theirs: &Candidate| {
            self.open.get(&theirs.key).map_or(theirs.id, |open| open.candidate.id)
        };
        if task.candidates.iter().all(|candidate| own(candidate) == candidate.id) {
            return task.clone();
        }
        let renumber =
            |candidate: &Candidate| Candidate { id: own(candidate), ..candidate.clone() };
        Task { id: task.id, candidates: task.candidates.iter().map(renumber).collect() }
    }

    /// Returns whether any of a task's evaluations is open.
    pub(super) fn add_copies(&mut self, task: &Task) -> bool {
        let mut is_wanted = false;
        for key in task.keys() {
            if let Some(open) = self.open.get_mut(&key) {
                (open.copies, open.is_queued, is_wanted) = (open.copies + 1, false, true);
            }
        }
        is_wanted
    }

    fn task_id(&self, number: u64) -> TaskId {
        let own = u128::from_le_bytes(self.own.0);
        TaskId { coordinator: own as u64 ^ (own >> 64) as u64, number }
    }

    pub(super) fn send(&mut self, host: Address, message: ToWorkers) {
        self.outputs.push(Output::ToHost(host, ModelMessage::ToWorkers(message)));
    }

    /// A lease that nobody holds: a resumed coordinator gives it out at once.
    pub(super) fn unheld_lease(&self, candidate: &Candidate) -> OpenLease {
        (None, Task { id: self.task_id(0), candidates: [candidate.clone()].into() })
    }

    pub(super) fn note_lease(&mut self, lease: OpenLease) {
        self.leasing.noted += 1;
        let noted = if self.leasing.noted > NOTED_MAX + self.leases.count() {
            self.rewrite_leases()
        } else {
            self.note_leases(vec![lease], false)
        };
        noted.unwrap_or_else(|why| self.abort(why));
    }

    pub(super) fn rewrite_leases(&mut self) -> Result<(), String> {
        let mut leases = Vec::from_iter(
            self.leases.iter().filter_map(|(host, lease)| self.to_note(host, &lease.task)),
        );
        for (&node, absent) in &self.hosts.absent {
            leases.extend(absent.tasks.iter().map(|task| (Some(node), self.with_own_ids(task))));
        }
        // A checkpoint may already count these: nobody would ask for them again.
        let unasked = self.open.values().filter(|open| open.waiters.is_empty() && !open.is_redo);
        let mut unasked: Vec<&Candidate> = unasked.map(|open| &open.candidate).collect();
        unasked.sort_by_key(|candidate| candidate.id);
        leases.extend(unasked.into_iter().map(|candidate| self.unheld_lease(candidate)));
        self.leasing.noted = 0;
        self.note_leases(leases, true)
    }

    pub(super) fn note_leases(
        &mut self,
        leases: Vec<OpenLease>,
        replace: bool,
    ) -> Result<(), String> {
        self.store.note_leases(&leases, replace)?;
        self.outputs.extend(self.leasing.is_shared.then_some(Output::Leases(leases, replace)));
        Ok(())
    }

    /// Cancels the tasks whose results have all come from elsewhere.
    pub(super) fn cancel_needless(&mut self) {
        let is_needed = |task: &Task| task.keys().any(|key| self.open.contains_key(&key));
        self.hosts.absent.values_mut().for_each(|absent| absent.tasks.retain(is_needed));
        let needless = self.leases.iter().filter(|(_, lease)| !is_needed(&lease.task));
        let needless = needless.filter(|&(host, lease)| !self.is_worth_timing(host, lease));
        let needless: Vec<_> = needless.map(|(host, lease)| (host, lease.task.id)).collect();
        needless.into_iter().for_each(|(host, task)| self.cancel(host, task));
    }

    pub(super) fn cancel(&mut self, host: Address, task: TaskId) {
        let Some(lease) = self.leases.get_mut(host, task) else { return };
        if !mem::replace(&mut lease.is_cancelled, true) {
            self.send(host, ToWorkers::Cancel(task));
        }
    }

    /// The mean time of the evaluations that succeeded.
    pub(super) fn usual_time(&self) -> Option<Duration> {
        let counts = self.store.counts();
        Duration::try_from_secs_f64(counts.success_seconds / (counts.paid - counts.failed) as f64)
            .ok()
    }

    pub(super) fn warn_of_overdue(&mut self) {
        let Some(usual) = self.usual_time().filter(|_| !self.rules.has_timeout) else { return };
        let is_watched = |lease: &Lease| !lease.is_overdue && lease.twin != Twin::Late;
        for (host, lease) in self.leases.iter_mut().filter(|(_, lease)| is_watched(lease)) {
            let running = self.now.saturating_sub(lease.begun.unwrap_or(self.now));
            let own = self.paces.seen_at(host.node).map_or(0.0, |_| self.paces.seconds(host.node));
            let usual = usual.max(Duration::try_from_secs_f64(own).unwrap_or_default());
            let candidates = &lease.task.candidates;
            let limit = usual.saturating_mul(OVERDUE.0.saturating_mul(candidates.len() as u32));
            if running > limit.max(OVERDUE.1)
                && self.leasing.overdue_warnings < OVERDUE_WARNINGS_MAX
            {
                (lease.is_overdue, self.leasing.overdue_warnings) =
                    (true, self.leasing.overdue_warnings + 1);
                let peer = self.hosts.present.get(&host.node).map_or("", |host| &host.name).into();
                let ids = candidates[0].id..=candidates[candidates.len() - 1].id;
                self.outputs.push(Output::Overdue { ids, peer, running, usual });
            }
        }
    }
}
