//! When to look for a better placement, and whether a move is worth its cost.

use std::time::Duration;

const REVIEW_GAP: Duration = Duration::from_millis(300);
/// A move must shorten a generation by this share, at two reviews in a row.
pub(super) const GAIN_MIN: f64 = 0.1;

#[derive(Default)]
pub(super) struct Reviews {
    /// How long the demes last took to start.
    start_cost: Duration,
    /// The rounds since the last review: their generations and their time.
    recent: (u64, Duration),
    reviewed_at: Duration,
    gain_seen: bool,
}

impl Reviews {
    /// For demes that are in new places.
    pub fn new(now: Duration, start_cost: Duration) -> Self {
        Self { start_cost, reviewed_at: now, ..Self::default() }
    }

    pub fn round_took(&mut self, generations: u64, time: Duration) {
        self.recent = (self.recent.0 + generations, self.recent.1 + time);
    }

    /// What a lockstep generation has taken since the last review, waiting included.
    pub fn generation_seconds(&self) -> Option<f64> {
        (self.recent.0 > 0).then(|| self.recent.1.as_secs_f64() / self.recent.0 as f64)
    }

    pub fn is_due(&self, now: Duration) -> bool {
        now >= self.reviewed_at + REVIEW_GAP
    }

    /// Whether to move, given the share of the remaining time that a move would save.
    pub fn conclude(
        &mut self,
        now: Duration,
        gain: f64,
        seconds_left: f64,
        snapshot_cost: Duration,
    ) -> bool {
        (self.reviewed_at, self.recent) = (now, Default::default());
        let cost = (snapshot_cost + self.start_cost).as_secs_f64();
        let worthwhile = gain >= GAIN_MIN && gain * seconds_left > 2.0 * cost;
        std::mem::replace(&mut self.gain_seen, worthwhile) && worthwhile
    }
}
