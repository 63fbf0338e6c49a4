//! Work for slots that have run dry: tasks that wait on other hosts, and second copies of late ones.
//!
//! A long evaluation may be a costly design, which would take as long anywhere. So a copy needs a
//! sign that the peer is to blame.

use std::mem;

use super::{
    Dispatcher, Output,
    leases::{Lease, Twin},
};
use crate::wire::{Address, Candidate, ModelMessage, Task, TaskId};

/// A peer that has kept pace is blamed only when an evaluation takes so many times the usual.
const HUNG: f64 = 200.0;
/// On a slower peer, an evaluation must have had, and still need, so many times what a copy takes.
const COPY_GAIN: f64 = 2.0;

impl Dispatcher {
    /// A large swarm is looked through only at ticks.
    pub(super) fn rescue(&mut self) {
        let is_due = mem::take(&mut self.leasing.has_ticked) || self.is_small();
        if !is_due || !self.leasing.queue.is_empty() || self.leases.count() == 0 {
            return;
        }
        let with_end = |host| (self.trip(host) + self.seconds_on(host), host);
        let mut idle: Vec<_> = self.leases.free_hosts().map(with_end).collect();
        idle.sort_by(|a, b| a.0.total_cmp(&b.0));
        let slots =
            |&(_, host): &(f64, Address)| std::iter::repeat_n(host, self.leases.free_slots(host));
        let is_coming = |(_, lease): &(Address, &Lease)| lease.is_recalled && lease.begun.is_none();
        let promised = self.leases.iter().filter(is_coming).count();
        let idle: Vec<_> = idle.iter().flat_map(slots).skip(promised).collect();
        for host in idle {
            if let Some((holder, task)) = self.worth_recalling(host) {
                self.recall(holder, task);
            } else if let Some((holder, task)) = self.worth_copying(host) {
                self.copy(holder, &task, host);
            } else {
                break;
            }
        }
    }

    /// The task that waits elsewhere, and that `idle` would finish sooner by the most.
    fn worth_recalling(&self, idle: Address) -> Option<(Address, TaskId)> {
        let gain = |(host, _): (Address, usize)| {
            let waiting = self.leases.of(host).filter(|lease| lease.begun.is_none());
            let lease = waiting.filter(|lease| !lease.is_recalled).last()?;
            let (usual, size) = (self.paces.seconds(host.node), lease.size());
            let start = self.start_of(host, lease, usual);
            let there = start + size * self.seconds_on(host);
            let here = self.trip(host) + self.trip(idle) + size * self.seconds_on(idle);
            (start > self.trip(host) && there > here).then_some((there - here, host, lease.task.id))
        };
        let best = self.leases.working_hosts().filter_map(gain).max_by(|a, b| a.0.total_cmp(&b.0));
        best.map(|(_, host, task)| (host, task))
    }

    /// About when a task that waits will get a slot.
    fn start_of(&self, host: Address, lease: &Lease, seconds: f64) -> f64 {
        let running = || self.leases.of(host).filter(|lease| lease.begun.is_some());
        let first =
            running().map(|lease| self.seconds_left(lease, seconds)).fold(f64::MAX, f64::min);
        let before = self
            .leases
            .of(host)
            .filter(|other| other.begun.is_none() && other.serial < lease.serial);
        first + before.map(Lease::size).sum::<f64>() * seconds / running().count().max(1) as f64
    }

    fn recall(&mut self, host: Address, task: TaskId) {
        let Some(lease) = self.leases.get_mut(host, task) else { return };
        if !mem::replace(&mut lease.is_recalled, true) {
            self.outputs.push(Output::ToHost(host, ModelMessage::Recall(task)));
        }
    }

    /// Asks for all tasks back that wait on one host, or on any.
    pub(super) fn recall_all(&mut self, from: Option<Address>) {
        let waiting = self.leases.iter().filter(|(_, lease)| lease.begun.is_none());
        let waiting = waiting.filter(|(host, _)| from.is_none_or(|from| from == *host));
        let waiting: Vec<_> = waiting.map(|(host, lease)| (host, lease.task.id)).collect();
        waiting.into_iter().for_each(|(host, task)| self.recall(host, task));
    }

    /// The oldest task on another host that `idle` should evaluate too.
    fn worth_copying(&self, idle: Address) -> Option<(Address, Task)> {
        if !self.rules.duplicate || !self.may_start() || self.unasked() > 0 {
            return None;
        }
        self.paces.seen_at(idle.node)?;
        let is_single =
            |key| self.open.get(&key).is_some_and(|open| open.copies == 1 && open.tries.is_empty());
        let late = self.leases.iter().filter(|&(host, lease)| {
            host != idle
                && lease.twin == Twin::None
                && lease.task.keys().all(is_single)
                && self.is_late(host, lease, idle)
        });
        late.min_by_key(|(_, lease)| lease.serial).map(|(host, lease)| (host, lease.task.clone()))
    }

    fn is_late(&self, host: Address, lease: &Lease, idle: Address) -> bool {
        let (usual, seconds) = (self.paces.seconds(host.node), self.seconds_on(idle));
        let copy = COPY_GAIN * (self.trip(idle) + lease.size() * seconds);
        if lease.running_seconds(self.now) <= copy {
            return false;
        }
        if self.paces.is_slower(host.node, idle.node) {
            return self.seconds_left(lease, usual) > copy;
        }
        let stuck: Vec<TaskId> = self.stuck_leases(host).map(|lease| lease.task.id).collect();
        let is_blamed = self.paces.is_in_doubt(host.node) || stuck.len() > 1;
        (is_blamed && stuck.contains(&lease.task.id)) || self.has_outrun(host, lease, usual, HUNG)
    }

    fn copy(&mut self, holder: Address, task: &Task, host: Address) {
        let copy = self.start_task(host, task.candidates.to_vec());
        for (host, task, twin) in [(holder, Some(task.id), Twin::Late), (host, copy, Twin::Copy)] {
            if let Some(lease) = task.and_then(|task| self.leases.get_mut(host, task)) {
                lease.twin = twin;
            }
        }
        let name =
            |host: Address| self.hosts.present.get(&host.node).map_or("", |host| &host.name).into();
        let ids = task.candidates.iter().map(|candidate| candidate.id).collect();
        self.outputs.push(Output::Duplicated { ids, late: name(holder), peer: name(host) });
    }

    /// A copy has failed. That can be judged only when the late one no longer runs.
    pub(super) fn cancel_late_twin(&mut self, candidate: &Candidate) {
        let twin = self.leases.iter().find(|(_, lease)| {
            lease.twin == Twin::Late && lease.task.keys().any(|key| key == candidate.key)
        });
        if let Some((host, task)) = twin.map(|(host, lease)| (host, lease.task.id)) {
            self.cancel(host, task);
        }
    }

    /// Whether a late evaluation should go on although its copy is done. It is the peer's first: that
    /// may be slow only because the model warms up, which a cancelled worker would have to do again.
    pub(super) fn is_worth_timing(&self, host: Address, lease: &Lease) -> bool {
        lease.twin == Twin::Late
            && self.paces.seen_at(host.node).is_none()
            && self.rules.max_concurrent.is_none()
            && !self.is_ending_on(host)
            && !self.has_outrun(host, lease, self.paces.seconds(host.node), HUNG)
    }
}
