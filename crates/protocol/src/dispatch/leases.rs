//! Which host holds which task. With any number of hosts, each step costs one look-up.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use crate::wire::{Address, Task, TaskId};

pub(super) struct Lease {
    pub task: Task,
    /// When its results would come if it took no time. Absent while it waits for a slot on its host.
    pub begun: Option<Duration>,
    /// The earliest that this can be: a round trip after it was given out.
    pub reached: Duration,
    /// Its place in the order in which leases were given out.
    pub serial: u64,
    /// The failures in a row that its slot has had.
    pub streak: u32,
    pub twin: Twin,
    pub is_cancelled: bool,
    /// Its host has been asked to hand it back unstarted.
    pub is_recalled: bool,
    pub is_overdue: bool,
}

/// A lease's part in a duplicated evaluation.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Twin {
    None,
    Late,
    Copy,
}

impl Lease {
    pub fn running_seconds(&self, now: Duration) -> f64 {
        self.begun.map_or(0.0, |begun| now.saturating_sub(begun).as_secs_f64())
    }

    pub fn size(&self) -> f64 {
        self.task.candidates.len() as f64
    }
}

#[derive(Default)]
struct Holder {
    slots: usize,
    /// The tasks that it may have beyond one for each slot.
    ahead: usize,
    leases: BTreeMap<TaskId, Lease>,
}

#[derive(Default)]
pub(super) struct Leases {
    all: BTreeMap<Address, Holder>,
    /// The hosts with a free slot, by their number of leases.
    free: BTreeSet<(usize, Address)>,
    /// The hosts that may have another task.
    roomy: BTreeSet<Address>,
    slots: usize,
    ahead: usize,
    count: usize,
}

impl Leases {
    /// Those that may be given work.
    pub fn slots(&self) -> usize {
        self.slots
    }

    pub fn ahead(&self) -> usize {
        self.ahead
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The hosts with a free slot, the least loaded first.
    pub fn free_hosts(&self) -> impl Iterator<Item = Address> {
        self.free.iter().map(|(_, host)| *host)
    }

    pub fn roomy_hosts(&self) -> impl Iterator<Item = Address> {
        self.roomy.iter().copied()
    }

    pub fn has_room(&self, host: Address) -> bool {
        self.roomy.contains(&host)
    }

    pub fn free_slots(&self, host: Address) -> usize {
        self.all.get(&host).map_or(0, |holder| holder.slots.saturating_sub(holder.leases.len()))
    }

    /// The hosts that may be given work, with their slots.
    pub fn working_hosts(&self) -> impl Iterator<Item = (Address, usize)> {
        self.all.iter().map(|(&host, holder)| (host, holder.slots)).filter(|(_, slots)| *slots > 0)
    }

    pub fn iter(&self) -> impl Iterator<Item = (Address, &Lease)> {
        let holders = self.all.iter();
        holders.flat_map(|(&host, holder)| holder.leases.values().map(move |lease| (host, lease)))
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

    pub fn get_mut(&mut self, host: Address, task: TaskId) -> Option<&mut Lease> {
        self.all.get_mut(&host)?.leases.get_mut(&task)
    }

    /// With 0 slots, a host finishes what it has and gets no more.
    pub fn set_slots(&mut self, host: Address, slots: usize, ahead: usize) {
        self.change(host, |holder| (holder.slots, holder.ahead) = (slots, ahead));
    }

    pub fn add(&mut self, host: Address, lease: Lease) {
        self.change(host, |holder| holder.leases.insert(lease.task.id, lease));
    }

    /// The first task that waits on that host takes the slot.
    pub fn release(&mut self, now: Duration, host: Address, task: TaskId) -> Option<Lease> {
        self.change(host, |holder| {
            let released = holder.leases.remove(&task)?;
            let next = holder.leases.values_mut().find(|lease| lease.begun.is_none());
            if let Some(next) = next.filter(|_| released.begun.is_some()) {
                next.begun = Some(now.max(next.reached));
            }
            Some(released)
        })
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
        self.ahead -= holder.ahead;
        let result = change(&mut holder);
        self.ahead += holder.ahead;
        match holder.leases.len() < holder.slots + holder.ahead {
            true => self.roomy.insert(host),
            false => self.roomy.remove(&host),
        };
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
