//! Taking in what another coordinator of the run has stored. Journals merge by union: a key counts
//! once, and a success replaces a failure.

use std::{collections::HashSet, mem, ops::Range};

use super::{Dispatcher, Paid};
use crate::{
    state::COUNT_MAX,
    wire::{Candidate, KeptPiece, Key, OfferedResults, OpenLease, Task, TaskId},
};

impl Dispatcher {
    /// While paused it begins nothing, and takes back what has not begun.
    pub fn set_paused(&mut self, is_paused: bool) {
        if mem::replace(&mut self.leasing.is_paused, is_paused) != is_paused {
            self.recall_all(None);
            self.leasing.has_news = true;
        }
    }

    /// From now on, leases are put out for the standbys. It begins with all of them.
    pub fn share_leases(&mut self) {
        self.leasing.is_shared = true;
        self.rewrite_leases().unwrap_or_else(|why| self.abort(why));
    }

    /// Each key with a result, and whether that is a failure.
    pub fn known(&self) -> Vec<(Key, bool)> {
        self.store.keys().into_iter().map(|key| (key, self.store.has_failed(key))).collect()
    }

    /// Gives out no more ids up to `last`, so that offered results can keep theirs. Returns the first
    /// that is free for them.
    pub fn reserve_ids(&mut self, last: u64) -> Range<u64> {
        let first = self.next_id;
        self.next_id = first.max(last.min(COUNT_MAX) + 1);
        first..self.next_id
    }

    pub fn merge_kept(&mut self, offer: TaskId, piece: &KeptPiece) {
        self.store.keep(offer, piece).unwrap_or_else(|why| self.abort(why));
    }

    /// Returns how many were new, or nothing if they are not results of this study.
    pub fn merge_results(
        &mut self,
        offer: TaskId,
        free_ids: &Range<u64>,
        results: OfferedResults,
    ) -> Option<u64> {
        let (before, mut seen, mut news) = (self.paid(), HashSet::new(), Vec::new());
        for (mut candidate, answer, peer) in results {
            let task = Task { id: offer, candidates: [candidate.clone()].into() };
            let schema = self.job.problem.schema();
            if !self.is_of_this_study(&task)
                || !task.is_answered_by(std::slice::from_ref(&answer), schema)
            {
                return None;
            }
            let (key, files) = (candidate.key, (offer, candidate.id));
            let is_better = answer.outputs.is_ok() && self.store.has_failed(key);
            if (self.store.recall(key).is_some() && !is_better) || !seen.insert(key) {
                continue;
            }
            if !free_ids.contains(&candidate.id) && !self.open.contains_key(&key) {
                candidate = self.new_candidate(key, &candidate.values);
            }
            news.push(Paid { candidate, answer, peer: peer.into(), files });
        }
        for paid in news.iter().filter(|paid| paid.answer.outputs.is_ok()) {
            self.design_succeeded(paid.candidate.key, &paid.peer);
        }
        self.settle(news).unwrap_or_else(|why| self.abort(why));
        Some(self.paid() - before)
    }

    /// The last step of a merge. `leases` are what the other coordinator had given out.
    pub fn finish_merge(&mut self, mut leases: Vec<OpenLease>) {
        self.cancel_needless();
        let known: HashSet<TaskId> = self.hosts.absent_tasks().map(|task| task.id).collect();
        leases.retain(|(node, task)| {
            let is_awaited = node.is_some_and(|node| !self.hosts.present.contains_key(&node));
            is_awaited && !known.contains(&task.id) && self.is_of_this_study(task)
        });
        for (_, task) in &mut leases {
            let renumber = |theirs: &Candidate| self.new_candidate(theirs.key, &theirs.values);
            task.candidates = task.candidates.iter().map(renumber).collect();
        }
        self.inherit(leases);
        self.give_up_beyond_budget();
        (self.failures.needs_review, self.leasing.has_news) = (true, true);
    }

    /// Each side has spent the same budget. What is running is seen through, and nothing else begun.
    fn give_up_beyond_budget(&mut self) {
        let Some(excess) = self.budget.map(|budget| self.committed().saturating_sub(budget)) else {
            return;
        };
        let running: HashSet<Key> =
            self.leases.iter().flat_map(|(_, lease)| lease.task.keys()).collect();
        let idle = self.open.iter().filter(|(key, open)| !open.is_redo && !running.contains(key));
        let mut idle = Vec::from_iter(idle.map(|(key, open)| (open.candidate.id, *key)));
        idle.sort_unstable();
        for (_, key) in idle.into_iter().rev().take(excess as usize) {
            self.is_overdrawn |= self.take_open(key).is_some_and(|open| !open.waiters.is_empty());
        }
        self.cancel_needless();
    }

    /// The evaluations that have been paid for past the budget.
    pub fn beyond_budget(&self) -> u64 {
        self.budget.map_or(0, |budget| self.paid().saturating_sub(budget))
    }
}
