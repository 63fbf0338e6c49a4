//! The candidates that have been asked for and not yet told.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::credit::Source;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ticket {
    pub fingerprint: u64,
    pub source: Source,
    /// The objectives that the surrogate expects, if it chose the candidate.
    pub expected: Option<Vec<f64>>,
    /// How often the candidate has been refused and drawn back.
    pub retreats: usize,
}

/// Tickets, oldest first. Results mostly come back in that order, so a search is short.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Flight(VecDeque<Ticket>);

impl Flight {
    /// Beyond this the oldest ticket is forgotten, which only costs its move a reward.
    const TICKETS_MAX: usize = 4096;
    /// The newest expectations that the surrogate allows for.
    const EXPECTED_MAX: usize = 128;

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn depart(&mut self, ticket: Ticket) {
        if self.0.len() == Self::TICKETS_MAX {
            self.0.pop_front();
        }
        self.0.push_back(ticket);
    }

    /// A candidate's ticket, unless it was never asked for.
    pub fn land(&mut self, fingerprint: u64) -> Option<Ticket> {
        let at = self.0.iter().position(|ticket| ticket.fingerprint == fingerprint)?;
        self.0.remove(at)
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn expected(&self) -> impl Iterator<Item = &[f64]> {
        self.0.iter().rev().take(Self::EXPECTED_MAX).filter_map(|ticket| ticket.expected.as_deref())
    }
}
