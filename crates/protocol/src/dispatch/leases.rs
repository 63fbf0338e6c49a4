//! Which host holds which lease. With any number of hosts, each step costs one look-up.

use std::collections::{BTreeMap, BTreeSet};

use crate::wire::{Address, Key};

/// Each lease goes by the id of its first candidate.
type ById = BTreeMap<u64, Vec<Key>>;

#[derive(Default)]
struct Holder {
    slots: usize,
    leases: ById,
}

#[derive(Default)]
pub(super) struct Leases {
    all: BTreeMap<Address, Holder>,
    /// Those with a free slot, by their number of leases.
    free: BTreeSet<(usize, Address)>,
    slots: usize,
    busy: usize,
}

impl Leases {
    pub fn slots(&self) -> usize {
        self.slots
    }

    pub fn count(&self) -> usize {
        self.busy
    }

    pub fn least_loaded(&self) -> Option<Address> {
        self.free.first().map(|(_, host)| *host)
    }

    pub fn holds_any(&self, host: Address) -> bool {
        self.all.get(&host).is_some_and(|holder| !holder.leases.is_empty())
    }

    pub fn get(&self, host: Address, first: u64) -> Option<&[Key]> {
        self.all.get(&host)?.leases.get(&first).map(Vec::as_slice)
    }

    /// With 0 slots, a host finishes what it has and gets no more.
    pub fn set_slots(&mut self, host: Address, slots: usize) {
        self.change(host, |holder| holder.slots = slots);
    }

    pub fn add(&mut self, host: Address, first: u64, keys: Vec<Key>) {
        self.change(host, |holder| holder.leases.insert(first, keys));
    }

    pub fn release(&mut self, host: Address, first: u64) -> Option<Vec<Key>> {
        self.change(host, |holder| holder.leases.remove(&first))
    }

    pub fn remove(&mut self, host: Address) -> ById {
        self.change(host, |holder| std::mem::take(holder).leases)
    }

    /// Changes one host's leases, and keeps the totals true.
    fn change<T>(&mut self, host: Address, change: impl FnOnce(&mut Holder) -> T) -> T {
        let mut holder = self.all.remove(&host).unwrap_or_default();
        self.free.remove(&(holder.leases.len(), host));
        (self.slots, self.busy) = (self.slots - holder.slots, self.busy - holder.leases.len());
        let result = change(&mut holder);
        (self.slots, self.busy) = (self.slots + holder.slots, self.busy + holder.leases.len());
        if holder.leases.len() < holder.slots {
            self.free.insert((holder.leases.len(), host));
        }
        if holder.slots + holder.leases.len() > 0 {
            self.all.insert(host, holder);
        }
        result
    }
}
