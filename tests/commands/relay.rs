//! A relay on loopback. `tests/network` puts one between NATs.

use std::time::Duration;

use futures::StreamExt;
use libp2p::{
    Multiaddr, PeerId, Swarm, Transport,
    core::upgrade::Version,
    identity::Keypair,
    multiaddr::Protocol,
    noise, relay,
    swarm::{Config, SwarmEvent},
    tcp, yamux,
};

use crate::{
    Desk,
    support::{DEADLINE, Process},
};

fn start_relay(desk: &Desk) -> (Process, String) {
    let mut relay = desk.start("relay --listen 127.0.0.1:0 --token-file token");
    let address = relay.wait_for("--relay");
    (relay, address)
}

#[test]
fn a_peer_finds_its_run_at_a_relay() {
    let desk = Desk::new();
    let (_relay, address) = start_relay(&desk);
    let _peer = desk.start(&format!("peer --relay {address} --token-file token --name far"));
    let said = desk
        .start(&format!("run zdt1.toml --out o --slots 0 --relay {address} --token-file token"))
        .succeed()
        .err;
    assert!(said.contains(&format!("--relay {address}")) && !said.contains("--join"), "{said}");
    assert_eq!(desk.shares("o"), [25000]);
}

#[test]
fn a_wrong_token_or_a_mixed_up_address_is_named() {
    let desk = Desk::new();
    desk.new_token("other");
    let (mut relay, address) = start_relay(&desk);
    desk.refuse(&format!("peer --relay {address} --token-file other"), &["wrong token"]);
    relay.wait_for("wrong token");
    desk.refuse(
        &format!("peer --join {address} --token-file token"),
        &["give its address to --relay"],
    );
    let mut run = desk
        .start(&format!("run zdt1.toml --out o --slots 0 --relay {address} --token-file other"));
    assert!(run.wait_for("going on without the relay").contains("wrong token"));
    let (_run, of_run) = desk.listen("run zdt1.toml --out p --slots 0");
    desk.refuse(&format!("peer --relay {of_run} --token-file token"), &["is no relay"]);
    desk.refuse(&format!("run zdt1.toml --relay {address}"), &["need --token-file"]);
    desk.refuse("peer --relay 127.0.0.1:0 --token-file token", &["real port"]);
}

/// A plain client of libp2p, which knows nothing of tokens.
fn stranger() -> Swarm<relay::client::Behaviour> {
    let keypair = Keypair::generate_ed25519();
    let peer = keypair.public().to_peer_id();
    let (circuits, behaviour) = relay::client::new(peer);
    let transport = circuits.or_transport(tcp::tokio::Transport::default()).upgrade(Version::V1);
    let transport = transport
        .authenticate(noise::Config::new(&keypair).unwrap())
        .multiplex(yamux::Config::default());
    let config =
        Config::with_tokio_executor().with_idle_connection_timeout(Duration::from_secs(60));
    Swarm::new(transport.boxed(), behaviour, peer, config)
}

#[tokio::test]
async fn a_stranger_gets_no_reservation_and_no_circuit() {
    let desk = Desk::new();
    let (_relay, address) = start_relay(&desk);
    let flags = format!("--relay {address} --token-file token");
    let mut run =
        desk.start(&format!("run zdt1.toml --out o --slots 0 --wait-for-peers 2 {flags}"));
    let _member = desk.start(&format!("peer --standby s --name s {flags}"));
    run.wait_for("s stands by");
    let roster: serde_json::Value = serde_json::from_str(&desk.read("o/standbys.json")).unwrap();
    let member: PeerId = roster["standbys"][0]["addresses"][0]
        .as_str()
        .unwrap()
        .rsplit('/')
        .next()
        .unwrap()
        .parse()
        .unwrap();

    let place: Multiaddr = format!("/ip4/{}", address.replace(':', "/tcp/")).parse().unwrap();
    for wants_reservation in [true, false] {
        let mut swarm = stranger();
        swarm.dial(place.clone()).unwrap();
        let refusal = async {
            loop {
                match swarm.select_next_some().await {
                    SwarmEvent::ConnectionEstablished { peer_id, .. } => {
                        assert_ne!(peer_id, member);
                        let circuit =
                            place.clone().with(Protocol::P2p(peer_id)).with(Protocol::P2pCircuit);
                        if wants_reservation {
                            swarm.listen_on(circuit).unwrap();
                        } else {
                            swarm.dial(circuit.with(Protocol::P2p(member))).unwrap();
                        }
                    }
                    SwarmEvent::ListenerClosed { reason, .. } => break format!("{reason:?}"),
                    SwarmEvent::OutgoingConnectionError { error, .. } => {
                        break format!("{error:?}");
                    }
                    SwarmEvent::Behaviour(granted) => panic!("{granted:?}"),
                    _ => {}
                }
            }
        };
        let why = tokio::time::timeout(DEADLINE, refusal).await.unwrap();
        assert!(why.contains("ResourceLimitExceeded"), "{why}");
    }
}
