//! Opening a run to peers.

use std::sync::Arc;

use p2p::{Endpoint, Network};
use protocol::wire::{LinkEvent, PROTOCOL_VERSION};
use tokio::sync::mpsc::Receiver;

use super::events::EventSender;
use crate::{Error, Event, Options};

type Opened = (Arc<Network>, Receiver<LinkEvent>);

/// Listens, if the options ask for it.
pub(crate) fn open_network(options: Options, events: EventSender) -> Result<Option<Opened>, Error> {
    let Options { token, listen, lan, slots, wait_for_peers, .. } = options;
    let Some(listen) = listen.or(lan.then(Endpoint::anywhere)) else {
        let flags = [
            (slots == Some(0), "--slots 0"),
            (wait_for_peers > 0, "--wait-for-peers"),
            (token.is_some(), "--token-file"),
        ];
        return match flags.iter().find(|(given, _)| *given) {
            Some((_, flag)) => {
                Err(Error::input(format!("{flag} needs --listen or --lan, or no peer could join")))
            }
            None => Ok(None),
        };
    };
    let token = token.ok_or_else(|| {
        Error::input(
            "--listen and --lan need --token-file; make one with `swarmfront token > swarm.token`",
        )
    })?;
    let notify = Box::new(move |notice| {
        if let p2p::Notice::TurnedAway { from, why } = notice {
            events.send(Event::TurnedAway { from, why: why.to_string() });
        }
    });
    let config = p2p::Config {
        token,
        coordinates: true,
        listen: Some(listen),
        join: None,
        lan,
        version: PROTOCOL_VERSION,
        notify,
    };
    Ok(Some(Network::start(config)?))
}
