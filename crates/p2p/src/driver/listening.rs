//! Opening the port.

use std::{io, net::Ipv4Addr, time::Duration};

use futures::StreamExt;
use tokio::time::timeout;

use super::Driver;
use crate::{Endpoint, address, lock, stack::HANDSHAKE};

impl Driver {
    pub(super) async fn listen(&mut self, endpoint: &Endpoint) -> io::Result<()> {
        let socket = *endpoint.resolve().await?.first().ok_or(io::ErrorKind::NotFound)?;
        // libp2p sets SO_REUSEPORT, and would share a port with another run. A plain bind does not.
        let socket = std::net::TcpListener::bind(socket)?.local_addr()?;
        self.swarm.listen_on(address::multiaddr(socket)).map_err(io::Error::other)?;
        // libp2p makes a listener on `[::]` take IPv6 alone, and users expect every address.
        if socket.is_ipv6() && socket.ip().is_unspecified() {
            let also = std::net::TcpListener::bind((Ipv4Addr::UNSPECIFIED, socket.port()));
            let also = also.and_then(|free| free.local_addr());
            self.swarm.listen_on(address::multiaddr(also?)).map_err(io::Error::other)?;
        }
        let first = async {
            while lock(&self.shared.listening).is_empty() {
                let event = self.swarm.select_next_some().await;
                self.on_event(event);
            }
        };
        _ = timeout(HANDSHAKE, first).await;
        // The addresses of further interfaces follow within moments.
        let end = tokio::time::Instant::now() + Duration::from_millis(30);
        while socket.ip().is_unspecified()
            && let Ok(event) = tokio::time::timeout_at(end, self.swarm.select_next_some()).await
        {
            self.on_event(event);
        }
        if lock(&self.shared.listening).is_empty() {
            Err(io::ErrorKind::AddrNotAvailable.into())
        } else {
            Ok(())
        }
    }
}
