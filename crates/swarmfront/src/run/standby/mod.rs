//! What makes a peer a standby: its `copies`, and the run that it starts on one when it takes over.
//!
//! That run has no slots. The peer serves it as it would any other, so its evaluations go on.

mod copies;

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    thread::JoinHandle,
    time::Duration,
};

use copies::FolderCopies;
use p2p::Network;
use protocol::{
    standby::{Copies, Event},
    state::Ending,
    wire::{Claim, Input, Roster, StandbyId},
};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};

use super::{PeerEvent, PeerOptions, Run, network::Inheritance};
use crate::{Error, Options, Registry, Stopper, results::copying::Shelf};

pub(super) fn open_copies(
    folder: &Path,
    options: &PeerOptions,
) -> Result<(StandbyId, Box<dyn Copies>), Error> {
    let (shelf, registry) = (Shelf::open(folder)?, options.registry.clone());
    let (has_slots, allow_exec) = (options.slots != Some(0), options.allow_exec);
    Ok((shelf.id, Box::new(FolderCopies { shelf, registry, has_slots, allow_exec, copy: None })))
}

/// A run that this process coordinates: how to tell it to end, and its thread.
type Led = (UnboundedSender<Input>, JoinHandle<()>);

/// Carries out what the standby decides.
pub(super) struct Successor {
    pub folder: PathBuf,
    pub name: String,
    pub registry: Registry,
    pub network: Arc<Network>,
    /// To the peer's own actors.
    pub peer: Stopper,
    pub observe: Arc<dyn Fn(PeerEvent) + Send + Sync>,
    pub led: Mutex<Option<Led>>,
}

impl Successor {
    fn led(&self) -> MutexGuard<'_, Option<Led>> {
        self.led.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn hear(self: &Arc<Self>, event: Event) {
        match event {
            Event::Ready => (self.observe)(PeerEvent::StandingBy),
            Event::Withdrew(why) => (self.observe)(PeerEvent::Withdrew(why)),
            Event::Ended(ending) => self.tell_of_end(&ending),
            Event::Yield => {
                self.led().iter().for_each(|(commands, _)| _ = commands.send(Input::Yield))
            }
            Event::TakeOver { claim, roster, timeout } => self.take_over(claim, roster, timeout),
        }
    }

    fn take_over(self: &Arc<Self>, claim: Claim, roster: Roster, timeout: Duration) {
        let ((stop, commands), this) = (unbounded_channel(), self.clone());
        let stopper = Stopper(stop.clone());
        let lead = move || {
            let run = || {
                let (seat, inbox) = this.network.open_seat()?;
                this.lead(Inheritance { seat, inbox, claim, roster, stopper, commands }, timeout)
            };
            let outcome = problem::guarded(run)
                .and_then(|outcome| outcome.map_err(|error| error.to_string()));
            _ = this.peer.0.send(Input::Led(outcome));
        };
        match std::thread::Builder::new().name("takeover".into()).spawn(lead) {
            Ok(thread) => *self.led() = Some((stop, thread)),
            Err(error) => _ = self.peer.0.send(Input::Led(Err(error.to_string()))),
        }
    }

    fn lead(&self, inheritance: Inheritance, timeout: Duration) -> Result<Ending, Error> {
        let options = Options {
            slots: Some(0),
            name: Some(format!("{} as coordinator", self.name)),
            peer_timeout: Some(timeout),
            registry: self.registry.clone(),
            ..Options::default()
        };
        let run = Run::take_over(&self.folder, options, inheritance)?;
        (self.observe)(PeerEvent::TookOver { warnings: run.warnings().into() });
        let (ending, _) = run.execute_to_end(|event| (self.observe)(PeerEvent::Run(event)))?;
        self.tell_of_end(&ending);
        Ok(ending)
    }

    fn tell_of_end(&self, ending: &Ending) {
        (self.observe)(match ending {
            Ending::HandedOver => PeerEvent::HandedBack,
            _ => PeerEvent::RunEnded {
                folder: self.folder.clone(),
                stopped_by: ending.word().into(),
            },
        });
    }

    /// The peer is going. Any run that it coordinates is left to the next standby.
    pub fn hand_over(&self) {
        let led = self.led().take();
        if let Some((commands, thread)) = led {
            _ = commands.send(Input::HandOver);
            _ = thread.join();
        }
    }
}
