//! When groups exchange and synchronise.
//!
//! The paper does not say how intervals adapt. Here they follow the archive and never a clock, so
//! that the seed still decides the front.

use std::fmt;

use problem::{Invalid, Keys};
use serde::{Deserialize, Serialize};

/// Generations between exchanges and between synchronisations. `None` adapts.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Intervals {
    exchange: Option<u64>,
    synchronisation: Option<u64>,
}

impl Intervals {
    pub const KEYS: [&str; 2] = ["exchange_interval", "sync_interval"];

    /// The defaults are the paper's, but a run of few `generations` still gets ten exchanges.
    pub fn read(keys: &Keys, generations: u64) -> Result<Self, Invalid> {
        const MAX: u64 = 1_000_000;
        let read = |key: &str, default| {
            if keys.value(key).is_some_and(|value| value == "adaptive") {
                return Ok(None);
            }
            let or_adaptive = |mut invalid: Invalid| {
                invalid.cause = invalid.cause.replacen("expected", "expected \"adaptive\" or", 1);
                invalid
            };
            Ok(keys.whole(key, 1..=MAX).map_err(or_adaptive)?.or(default))
        };
        let exchange = read("exchange_interval", Some((generations / 10).clamp(1, 5)))?;
        let synchronisation = read("sync_interval", exchange.map(|exchange| 2 * exchange))?;
        if let Some((least, _)) = exchange.zip(synchronisation).filter(|(e, s)| s < e) {
            let cause = format!(
                "every synchronisation is also an exchange, so expected a whole number from \
                 {least} (`exchange_interval`) to {MAX}"
            );
            return Err(keys.invalid("sync_interval", cause));
        }
        Ok(Self { exchange, synchronisation })
    }

    /// The shortest that the exchange interval can become.
    pub fn least(self) -> u64 {
        self.exchange.unwrap_or(1)
    }
}

impl fmt::Display for Intervals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = |interval: Option<u64>| interval.map_or("adaptive".into(), |n| n.to_string());
        let (exchange, synchronisation) = (text(self.exchange), text(self.synchronisation));
        write!(f, "exchange interval {exchange}, synchronisation interval {synchronisation}")
    }
}

/// The intervals in force, and where the run stands in them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pace {
    intervals: Intervals,
    exchange: u64,
    /// The generations of the last exchange and the last synchronisation.
    exchanged: u64,
    synchronised: u64,
}

impl Pace {
    const ADAPTIVE_MAX: u64 = 16;

    pub fn new(intervals: Intervals) -> Self {
        Self { intervals, exchange: intervals.exchange.unwrap_or(1), exchanged: 0, synchronised: 0 }
    }

    /// An adaptive synchronisation comes at every second exchange, as in the paper's Table 4.
    fn next_synchronisation(&self) -> u64 {
        self.synchronised + self.intervals.synchronisation.unwrap_or(2 * self.exchange)
    }

    pub fn next_exchange(&self, generation: u64) -> u64 {
        (self.exchanged + self.exchange).min(self.next_synchronisation()).max(generation + 1)
    }

    /// Whether the last exchange was a synchronisation, or there has been none.
    pub fn in_step(&self) -> bool {
        self.exchanged == self.synchronised
    }

    /// Records an exchange, at which `overtaken` of the last one's `members` had been dominated.
    ///
    /// While the front moves, a group's copy of it soon goes stale, so an adaptive interval halves.
    /// Once it rests, the interval doubles.
    pub fn exchanged(&mut self, generation: u64, overtaken: usize, members: usize) {
        self.exchanged = generation;
        if generation < self.next_synchronisation() {
            return;
        }
        self.synchronised = generation;
        if self.intervals.exchange.is_none() {
            if 2 * overtaken >= members {
                self.exchange = self.exchange.div_ceil(2);
            } else if 10 * overtaken <= members {
                self.exchange = Self::ADAPTIVE_MAX.min(2 * self.exchange);
            }
        }
    }
}
