//! Where each of a host's demes can be reached, and how many on each slot have work to do.
//!
//! It holds addresses and counts only. A deme's state belongs to its actor.

use std::{
    collections::BTreeMap,
    sync::{
        Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
};

pub(super) struct Directory<Address> {
    entries: BTreeMap<u32, Mutex<Entry<Address>>>,
    /// For each slot, its demes that are awake.
    loads: Vec<AtomicUsize>,
    closed: AtomicBool,
}

struct Entry<Address> {
    address: Address,
    slot: usize,
    /// It has a message to read, or a step to take.
    awake: bool,
}

impl<Address> Directory<Address> {
    /// Each deme comes with its slot and its address.
    pub fn new(slots: usize, demes: Vec<(u32, usize, Address)>) -> Self {
        let entry =
            |(deme, slot, address)| (deme, Mutex::new(Entry { address, slot, awake: false }));
        Self {
            entries: demes.into_iter().map(entry).collect(),
            loads: (0..slots).map(|_| AtomicUsize::new(0)).collect(),
            closed: AtomicBool::new(false),
        }
    }

    pub fn has(&self, deme: u32) -> bool {
        self.entries.contains_key(&deme)
    }

    /// Counts a deme as awake, and lets `send` write to it. The deme cannot move meanwhile.
    pub fn wake(&self, deme: u32, send: impl FnOnce(&Address)) {
        let Some(mut entry) = self.entry(deme) else { return };
        if !std::mem::replace(&mut entry.awake, true) {
            self.loads[entry.slot].fetch_add(1, SeqCst);
        }
        send(&entry.address);
    }

    /// A deme has nothing to do. Returns whether that leaves its slot idle.
    pub fn sleep(&self, deme: u32) -> bool {
        let Some(mut entry) = self.entry(deme) else { return false };
        std::mem::take(&mut entry.awake) && self.loads[entry.slot].fetch_sub(1, SeqCst) == 1
    }

    /// Finds a slot on which a deme would wait for fewer others than on `from`, and counts the deme
    /// there. The deme, which must be awake, is then to [`Self::relocate`].
    pub fn claim_quieter_slot(&self, from: usize) -> Option<usize> {
        let own = Some(self.loads[from].load(SeqCst)).filter(|&load| load > 1)?;
        let loads = self.loads.iter().map(|load| load.load(SeqCst)).enumerate();
        let (slot, load) =
            loads.min_by_key(|(_, load)| *load).filter(|(_, load)| load + 1 < own)?;
        self.loads[slot].compare_exchange(load, load + 1, SeqCst, SeqCst).ok().map(|_| slot)
    }

    /// After this, nothing more is sent to the deme's old address.
    pub fn relocate(&self, deme: u32, slot: usize, address: Address) {
        if let Some(mut entry) = self.entry(deme) {
            self.loads[entry.slot].fetch_sub(1, SeqCst);
            (entry.slot, entry.address) = (slot, address);
        }
    }

    /// The attempt is over. `tell` is shown each deme's address.
    pub fn close(&self, tell: impl Fn(&Address)) {
        self.closed.store(true, SeqCst);
        self.entries.keys().for_each(|&deme| self.wake(deme, &tell));
    }

    pub fn is_closed(&self) -> bool {
        self.closed.load(SeqCst)
    }

    fn entry(&self, deme: u32) -> Option<MutexGuard<'_, Entry<Address>>> {
        Some(self.entries.get(&deme)?.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_deme_moves_only_where_it_would_wait_less_and_its_mail_follows() {
        let directory = Directory::new(2, vec![(0, 0, "a"), (1, 0, "b"), (2, 1, "c")]);
        (0..3).for_each(|deme| directory.wake(deme, |_| {}));
        assert_eq!(directory.claim_quieter_slot(0), None);
        assert!(directory.sleep(2));
        assert_eq!(directory.claim_quieter_slot(0), Some(1));
        directory.relocate(0, 1, "moved");
        assert_eq!([0, 1].map(|slot| directory.claim_quieter_slot(slot)), [None, None]);
        let mut reached = "";
        directory.wake(0, |address| reached = address);
        assert_eq!(reached, "moved");
        assert!(directory.sleep(0) && directory.sleep(1));
    }
}
