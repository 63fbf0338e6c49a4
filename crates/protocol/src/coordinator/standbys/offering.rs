//! A standby's offer, while it comes in.

use std::ops::Range;

use crate::{
    coordinator::Event,
    wire::{Holdings, Takeover, TaskId},
};

#[derive(Clone)]
pub(in crate::coordinator) struct Offering {
    pub name: String,
    pub holdings: Holdings,
    /// It is sent changes afterwards.
    pub keeps: bool,
    /// Those that were not known here.
    pub takeovers: Vec<Takeover>,
    /// What its kept files are stored under, until their results come.
    pub task: TaskId,
    /// The ids that its results may keep.
    pub free_ids: Range<u64>,
    /// The results that were new.
    pub merged: u64,
}

impl Offering {
    pub fn has_news(&self) -> bool {
        self.merged > 0 || !self.takeovers.is_empty()
    }

    /// What was paid for after a takeover, and was not new here, has been paid for twice.
    pub fn account(&self, beyond_budget: u64) -> Event {
        let parted_at = self.takeovers.iter().map(|takeover| takeover.paid).min();
        let since = parted_at.map_or(0, |paid| self.holdings.paid.saturating_sub(paid));
        let (name, evaluations) = (self.name.clone(), self.merged);
        Event::Merged {
            name,
            evaluations,
            repeated: since.saturating_sub(evaluations),
            beyond_budget,
        }
    }
}
