//! Time awake. Every timeout and limit goes by it, so a closed lid counts towards none.

use std::{mem, time::Duration};

/// Ticks come several times a second, so a gap longer than this was spent asleep or frozen.
const GAP_MAX: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(crate) struct AwakeClock {
    last_reading: Duration,
    pub now: Duration,
    /// The time asleep before the last reading.
    pub slept: Duration,
}

impl AwakeClock {
    /// Takes a reading of the process's clock, and returns the time awake since the last.
    pub fn advance(&mut self, reading: Duration) -> Duration {
        let gap = reading.saturating_sub(mem::replace(&mut self.last_reading, reading));
        let awake = if gap > GAP_MAX { Duration::ZERO } else { gap };
        (self.now, self.slept) = (self.now + awake, gap - awake);
        awake
    }
}
