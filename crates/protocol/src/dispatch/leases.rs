//! Which host holds which task. With any number of hosts, each step costs one look-up.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use crate::wire::{Address, Task, TaskId};

pub(super) struct Lease {
    pub task: Task,
    pub since: Duration,
    /// Its place in the order in which leases were given out.
    pub serial: u64,
    /// The failures in a row that its slot has had.
    pub streak: u32,
    pub is_cancelled: bool,
    pub is_overdue: bool,
}

#[derive(Default)]
struct Holder {
    slots: usize,
    leases: BTreeMap<TaskId, Lease>,
}

#[derive(Default)]
pub(super) struct Leases {
    all: BTreeMap<Address, Holder>,
    /// The hosts with a free slot, by their number of leases.
    free: BTreeSet<(usize, Address)>,
    slots: usize,
    count: usize,
}

impl Leases {
    /// Those that may be given work.
    pub fn slots(&self) -> usize {
        self.slots
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The hosts with a free slot, the least loaded first.
    pub fn free_hosts(&self) -> impl Iterator<Item = Address> {
        self.free.iter().map(|(_, host)| *host)
    }

    pub fn of(&self, host: Address) -> impl Iterator<Item = &Lease> {
        self.all.get(&host).into_iter().flat_map(|holder| holder.leases.values())
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (Address, &mut Lease)> {
        let holders = self.all.iter_mut();
        holders
            .flat_map(|(&host, holder)| holder.leases.values_mut().map(move |lease| (host, lease)))
    }

    pub fn get(&self, host: Address, task: TaskId) -> Option<&Lease> {
        self.all.get(&host)?.leases.get(&task)
    }

    /// With 0 slots, a host finishes what it has and gets no more.
    pub fn set_slots(&mut self, host: Address, slots: usize) {
        self.change(host, |holder| holder.slots = slots);
    }

    pub fn add(&mut self, host: Address, lease: Lease) {
        self.change(host, |holder| holder.leases.insert(lease.task.id, lease));
    }

    pub fn release(&mut self, host: Address, task: TaskId) -> Option<Lease> {
        self.change(host, |holder| holder.leases.remove(&task))
    }

    pub fn remove(&mut self, host: Address) -> Vec<Task> {
        let leases = self.change(host, |holder| std::mem::take(holder).leases);
        leases.into_values().map(|lease| lease.task).collect()
    }

    /// Changes one host's leases, and keeps the totals true.
    fn change<T>(&mut self, host: Address, change: impl FnOnce(&mut Holder) -> T) -> T {
        let mut holder = self.all.remove(&host).unwrap_or_default();
        self.free.remove(&(holder.leases.len(), host));
        (self.slots, self.count) = (self.slots - holder.slots, self.count - holder.leases.len());
        let result = change(&mut holder);
        (self.slots, self.count) = (self.slots + holder.slots, self.count + holder.leases.len());
        if holder.leases.len() < holder.slots {
            self.free.insert((holder.leases.len(), host));
        }
        if holder.slots + holder.leases.len() > 0 {
            self.all.insert(host, holder);
        }
        result
    }
}
