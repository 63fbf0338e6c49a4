//! A libp2p behaviour that opens one stream on each connection, and hands it over.
//!
//! `libp2p-stream` does not say which connection a stream is on, and keeps an entry for every
//! connection that it ever saw, so strangers could grow it without bound.

use std::{
    collections::VecDeque,
    convert::Infallible,
    mem,
    task::{Context, Poll},
};

use libp2p::{
    Multiaddr, PeerId, Stream, StreamProtocol,
    core::{Endpoint, transport::PortUse, upgrade::ReadyUpgrade},
    swarm::{
        ConnectionDenied, ConnectionHandler, ConnectionHandlerEvent, ConnectionId, FromSwarm,
        NetworkBehaviour, SubstreamProtocol, ToSwarm, handler::ConnectionEvent,
    },
};

/// It has no version: the handshake compares versions, and can say why it refuses.
const PROTOCOL: StreamProtocol = StreamProtocol::new("/swarmfront");

#[derive(Default)]
pub(crate) struct OneStream {
    opened: VecDeque<(ConnectionId, Stream)>,
}

impl NetworkBehaviour for OneStream {
    type ConnectionHandler = Handler;
    type ToSwarm = (ConnectionId, Stream);

    fn handle_established_inbound_connection(
        &mut self,
        _: ConnectionId,
        _: PeerId,
        _: &Multiaddr,
        _: &Multiaddr,
    ) -> Result<Handler, ConnectionDenied> {
        Ok(Handler { to_open: false, wanted: true, stream: None })
    }

    fn handle_established_outbound_connection(
        &mut self,
        _: ConnectionId,
        _: PeerId,
        _: &Multiaddr,
        role: Endpoint,
        _: PortUse,
    ) -> Result<Handler, ConnectionDenied> {
        // In hole punching both sides dial, and one of them acts as the listener.
        Ok(Handler { to_open: role.is_dialer(), wanted: true, stream: None })
    }

    fn on_swarm_event(&mut self, _: FromSwarm) {}

    fn on_connection_handler_event(&mut self, _: PeerId, connection: ConnectionId, stream: Stream) {
        self.opened.push_back((connection, stream));
    }

    fn poll(&mut self, _: &mut Context<'_>) -> Poll<ToSwarm<Self::ToSwarm, Infallible>> {
        self.opened
            .pop_front()
            .map_or(Poll::Pending, |opened| Poll::Ready(ToSwarm::GenerateEvent(opened)))
    }
}

pub(crate) struct Handler {
    /// The side that dialled opens the stream.
    to_open: bool,
    /// Any stream after the first is dropped.
    wanted: bool,
    stream: Option<Stream>,
}

type Upgrade = ReadyUpgrade<StreamProtocol>;

impl ConnectionHandler for Handler {
    type FromBehaviour = Infallible;
    type ToBehaviour = Stream;
    type InboundProtocol = Upgrade;
    type OutboundProtocol = Upgrade;
    type InboundOpenInfo = ();
    type OutboundOpenInfo = ();

    fn listen_protocol(&self) -> SubstreamProtocol<Upgrade> {
        SubstreamProtocol::new(ReadyUpgrade::new(PROTOCOL), ())
    }

    fn poll(&mut self, _: &mut Context<'_>) -> Poll<ConnectionHandlerEvent<Upgrade, (), Stream>> {
        if mem::take(&mut self.to_open) {
            let protocol = self.listen_protocol();
            return Poll::Ready(ConnectionHandlerEvent::OutboundSubstreamRequest { protocol });
        }
        self.stream
            .take()
            .map_or(Poll::Pending, |s| Poll::Ready(ConnectionHandlerEvent::NotifyBehaviour(s)))
    }

    fn on_behaviour_event(&mut self, event: Infallible) {
        match event {}
    }

    fn on_connection_event(&mut self, event: ConnectionEvent<Upgrade, Upgrade>) {
        let stream = match event {
            ConnectionEvent::FullyNegotiatedInbound(inbound) => inbound.protocol,
            ConnectionEvent::FullyNegotiatedOutbound(outbound) => outbound.protocol,
            _ => return,
        };
        if mem::take(&mut self.wanted) {
            self.stream = Some(stream);
        }
    }
}
