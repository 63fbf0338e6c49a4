//! One process of a swarm: starting its actors, and feeding them ticks, commands and the network.

use std::{
    sync::{Arc, OnceLock},
    time::{Duration, Instant},
};

use actix::{Actor, System};
use evaluator::WorkerSettings;
use protocol::{
    coordinator::Coordinator,
    wire::{Capabilities, Input, LinkEvent, NodeId},
};
use tokio::sync::mpsc;

use crate::{
    coordinator::CoordinatorActor,
    host::{HostActor, JobLoader},
    link::Link,
    switchboard::{Notice, Switchboard},
    throttle::Throttle,
};

const TICK: Duration = Duration::from_millis(100);

pub struct Node {
    pub id: NodeId,
    pub capabilities: Capabilities,
    pub throttle: Throttle,
    pub load_job: JobLoader,
    /// Without them, this process runs no model.
    pub workers: Option<WorkerSettings>,
    /// Present in the process that runs the study.
    pub coordinator: Option<Coordinator>,
    pub network: Option<(Arc<dyn Link>, mpsc::Receiver<LinkEvent>)>,
    /// Requests to stop, from the program around the actors.
    pub commands: mpsc::UnboundedReceiver<Input>,
    /// Called on the control thread, so it must not block.
    pub notify: Box<dyn Fn(Notice) + Send + Sync>,
}

impl Node {
    /// Runs the actors on this thread until the run has finished, or the peer has left.
    pub fn run(self) -> std::io::Result<()> {
        let Self { id, capabilities, throttle, load_job, workers, mut commands, notify, .. } = self;
        let (link, inbox) = self.network.unzip();
        let (started, host, coordinator) = (Instant::now(), OnceLock::new(), OnceLock::new());
        let board = Arc::new(Switchboard { id, link, notify, started, host, coordinator });
        let system = System::new();
        system.block_on(async move {
            let host = HostActor::new(board.clone(), capabilities, throttle, load_job, workers);
            _ = board.host.set(host.start().recipient());
            if let Some(machine) = self.coordinator {
                let actor = CoordinatorActor { machine, board: board.clone() };
                _ = board.coordinator.set(actor.start().recipient());
                board.deliver(Input::Up { node: id, coordinates: true });
            }
            let (network, clock) = (board.clone(), board.clone());
            actix::spawn(async move {
                let Some(mut inbox) = inbox else { return };
                while let Some(event) = inbox.recv().await {
                    network.deliver(event.into());
                }
            });
            actix::spawn(async move {
                loop {
                    tokio::time::sleep(TICK).await;
                    clock.deliver(Input::Tick);
                }
            });
            actix::spawn(async move {
                while let Some(command) = commands.recv().await {
                    board.deliver(command);
                }
            });
        });
        system.run()
    }
}
