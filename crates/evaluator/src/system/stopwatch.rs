//! Timing work without the time that the machine was asleep.

use std::time::{Duration, Instant};

/// `Instant` stands still during sleep on Linux and macOS, but not on Windows.
#[derive(Clone, Copy, Debug)]
pub struct Stopwatch {
    pub started: Instant,
    #[cfg(windows)]
    awake: Duration,
}

impl Stopwatch {
    pub fn start() -> Self {
        Self {
            started: Instant::now(),
            #[cfg(windows)]
            awake: time_awake(),
        }
    }

    pub fn elapsed(&self) -> Duration {
        let elapsed = self.started.elapsed();
        // The other clock moves in ticks of up to 16 ms, so it serves only as a bound.
        #[cfg(windows)]
        let elapsed =
            elapsed.min(time_awake().saturating_sub(self.awake) + Duration::from_millis(50));
        elapsed
    }
}

#[cfg(windows)]
#[allow(unsafe_code)]
fn time_awake() -> Duration {
    let mut tenths_of_micros = 0;
    // SAFETY: only this system call leaves sleep out. It writes one `u64` through a valid pointer.
    unsafe {
        windows_sys::Win32::System::WindowsProgramming::QueryUnbiasedInterruptTime(
            &raw mut tenths_of_micros,
        );
    }
    Duration::from_micros(tenths_of_micros / 10)
}
