//! A member's place at its relay, through which others reach it.

use std::time::Instant;

use libp2p::{
    Multiaddr, PeerId, core::transport::ListenerId, multiaddr::Protocol, swarm::ConnectionId,
};
use tokio::sync::watch;

use super::Driver;
use crate::{Notice, Role, directory::Directory};

/// It lasts as long as its connection. A relay that was started again has another identity.
pub(super) struct Reservation {
    connection: ConnectionId,
    listener: ListenerId,
    /// The relay's address, up to `/p2p-circuit`.
    circuit: Multiaddr,
    is_granted: watch::Sender<bool>,
}

impl Driver {
    /// The first directory shows that the relay has admitted us, and so will grant a reservation.
    pub(super) fn read_directory(
        &mut self,
        connection: ConnectionId,
        mut directory: Directory,
        is_granted: watch::Sender<bool>,
    ) {
        let Some(remote) = self.connections.get(&connection).and_then(|c| c.remote.as_ref()) else {
            return;
        };
        if self.reservation.is_none() {
            let relay: Multiaddr = remote.address.iter().take(2).collect();
            let circuit = relay.with(Protocol::P2p(remote.peer)).with(Protocol::P2pCircuit);
            let Ok(listener) = self.swarm.listen_on(circuit.clone()) else {
                return self.ended(connection, None, "it has no address for circuits");
            };
            self.reservation = Some(Reservation { connection, listener, circuit, is_granted });
        }
        if self.shared.config.role != Role::Run {
            directory.retain(|(peer, _)| *peer != self.shared.peer);
            self.seeker.list(Instant::now(), directory);
        }
    }

    pub(super) fn reservation_granted(&mut self) {
        if self.reservation.as_ref().is_some_and(|own| !own.is_granted.send_replace(true)) {
            (self.shared.config.notify)(Notice::RelayReached);
        }
    }

    /// A reservation that was denied, or could not be renewed, is asked for on a new connection.
    pub(super) fn listener_closed(&mut self, listener: ListenerId) {
        if let Some(own) = self.reservation.as_ref().filter(|own| own.listener == listener) {
            self.ended(own.connection, None, "the connection closed");
        }
    }

    pub(super) fn drop_reservation(&mut self, connection: ConnectionId) {
        if let Some(own) = self.reservation.take_if(|own| own.connection == connection) {
            self.swarm.remove_listener(own.listener);
        }
    }

    /// Adds the way through the relay. All are tried at once.
    pub(super) fn with_circuit(
        &self,
        peer: PeerId,
        mut addresses: Vec<Multiaddr>,
    ) -> Vec<Multiaddr> {
        let circuit = self.reservation.as_ref().map(|own| own.circuit.clone());
        addresses.splice(..0, circuit.map(|circuit| circuit.with(Protocol::P2p(peer))));
        addresses
    }
}
