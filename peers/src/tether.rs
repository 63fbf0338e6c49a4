//! A peer's end of the pipe that ties it to a `local-swarm` run.
//!
//! The token comes down the pipe, so it is in no file or process list. The peer ends when the pipe
//! closes, which the system does even if the run is killed.

use std::{io, time::Duration};

use swarmfront::{Error, Stopper, Token};

/// How long a peer has to clear up after its tether closes.
pub const PARTING: Duration = Duration::from_secs(1);

pub fn read_token() -> Result<Token, Error> {
    let mut line = String::new();
    io::stdin().read_line(&mut line).map_err(Error::failure)?;
    line.trim().parse().map_err(Error::input)
}

/// Stops the peer when the tether closes, in good order if that is quick.
pub fn hold(stopper: Stopper) {
    std::thread::spawn(move || {
        _ = io::copy(&mut io::stdin(), &mut io::sink());
        stopper.stop();
        std::thread::sleep(PARTING);
        std::process::exit(0);
    });
}
