//! What one peer's results say about the peer.

use std::{collections::VecDeque, time::Duration};

use crate::wire::{Key, TaskId};

/// A peer that is set aside is tried again after this long, then after twice that, up to the second.
const PROBE_GAP: (Duration, Duration) = (Duration::from_secs(30), Duration::from_secs(600));

#[derive(Default)]
pub(super) struct Health {
    /// It has succeeded at least once.
    pub is_proven: bool,
    /// It has failed more often in a row than chance explains.
    pub is_suspect: bool,
    /// It was given a design that is known to work, and has not succeeded since.
    pub was_tested: bool,
    /// The most failures in a row on any of its slots, since it last worked.
    pub streak: u32,
    /// The same for each slot that is free after a failure or a success, the longest free first.
    free_streaks: VecDeque<u32>,
    /// Its failures since it last worked.
    pub failures: Vec<Unexplained>,
    pub aside: Option<Aside>,
}

pub(super) struct Unexplained {
    pub key: Key,
    pub task: TaskId,
    /// The serial of the last lease that had been given out by then.
    pub after: u64,
}

pub(super) struct Aside {
    pub why: String,
    /// How often it has been tried since.
    pub probes: u32,
    next_probe: Duration,
}

impl Health {
    pub fn is_doubted(&self) -> bool {
        self.is_suspect || self.aside.is_some()
    }

    /// The streak of the slot that takes the next lease.
    pub fn take_slot(&mut self) -> u32 {
        self.free_streaks.pop_front().unwrap_or(0)
    }

    pub fn free_slot(&mut self, streak: u32) {
        self.free_streaks.push_back(streak);
    }

    /// It has succeeded in a task with this serial. Returns the failures that came before that: an
    /// evaluation that was already running says nothing about them.
    pub fn succeeded(&mut self, task: TaskId, serial: u64) -> Vec<Key> {
        (self.is_proven, self.was_tested) = (true, false);
        let came_before =
            |failure: &mut Unexplained| failure.after < serial || failure.task == task;
        self.failures.extract_if(.., came_before).map(|failure| failure.key).collect()
    }

    pub fn clear_suspicion(&mut self) {
        (self.is_suspect, self.streak) = (false, 0);
        self.free_streaks.clear();
    }

    /// Returns false if it was set aside already.
    pub fn set_aside(&mut self, now: Duration, why: &str) -> bool {
        let is_new = self.aside.is_none();
        self.aside.get_or_insert(Aside {
            why: why.into(),
            probes: 0,
            next_probe: now + PROBE_GAP.0,
        });
        is_new
    }

    pub fn probe_is_due(&self, now: Duration) -> bool {
        self.aside.as_ref().is_some_and(|aside| now >= aside.next_probe)
    }

    pub fn note_probe(&mut self, now: Duration) {
        if let Some(aside) = &mut self.aside {
            aside.probes += 1;
            aside.next_probe = now + PROBE_GAP.1.min(PROBE_GAP.0 * (1 << aside.probes.min(8)));
        }
    }
}
