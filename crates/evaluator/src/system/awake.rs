//! Keeping the machine from falling asleep for being idle. Closing the lid still works.

use std::{
    error::Error,
    sync::mpsc::{RecvTimeoutError, Sender, channel},
    time::Duration,
};

/// No system counts so short a time as idle, and so a short run asks for nothing.
const DELAY: Duration = Duration::from_secs(20);
const WHO: &str = "Swarmfront";
const WHY: &str = "An optimisation is running";

/// The request holds until this is dropped, or the process ends. A refusal is only logged.
pub struct KeepAwake {
    _until_dropped: Sender<()>,
}

impl KeepAwake {
    /// Windows ties the request to a thread, so it gets one of its own.
    pub fn start() -> Self {
        let (sender, dropped) = channel();
        let hold = move || {
            if dropped.recv_timeout(DELAY) == Err(RecvTimeoutError::Timeout)
                && let Err(error) = stay_awake(|| _ = dropped.recv())
            {
                tracing::debug!("cannot keep the machine awake: {error}");
            }
        };
        _ = std::thread::Builder::new().name("awake".into()).spawn(hold);
        Self { _until_dropped: sender }
    }
}

#[cfg(any(windows, target_os = "macos"))]
fn stay_awake(wait: impl FnOnce()) -> Result<(), Box<dyn Error>> {
    let _request = keepawake::Builder::default().idle(true).app_name(WHO).reason(WHY).create()?;
    wait();
    Ok(())
}

/// `cat` ends when its pipe closes, however this process ends.
#[cfg(not(any(windows, target_os = "macos")))]
fn stay_awake(wait: impl FnOnce()) -> Result<(), Box<dyn Error>> {
    use std::process::{Command, Stdio};

    let mut command = Command::new("systemd-inhibit");
    command.args(["--what=idle", "--who", WHO, "--why", WHY, "cat"]);
    let mut request =
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    wait();
    Ok(request.wait().map(drop)?)
}
