//! Who gets in, and what a stranger can do to a run.

use std::{io::Write, net::TcpStream, sync::mpsc::channel, time::Duration};

use p2p::{Config, Network, Notice, Refusal, Role, Token};
use protocol::wire::{LinkEvent, PROTOCOL_VERSION};
use swarm::Link;

use crate::Desk;

const WAITING: &str = "run zdt1.toml --out o --slots 0 --wait-for-peers 1";

fn config(
    desk: &Desk,
    address: &str,
    version: u32,
    notify: Box<dyn Fn(Notice) + Send + Sync>,
) -> Config {
    let token: Token = desk.read("token").trim().parse().unwrap();
    Config {
        token,
        role: Role::Peer,
        listen: None,
        relay: None,
        join: address.parse().ok(),
        lan: false,
        version,
        notify,
    }
}

#[test]
fn a_wrong_token_or_version_is_refused_in_those_words_and_the_run_goes_on() {
    let desk = Desk::new();
    let (mut run, address) = desk.listen(WAITING);
    desk.new_token("other");
    desk.refuse(&format!("peer --join {address} --token-file other"), &["wrong token"]);
    run.wait_for("wrong token");

    let (tell, notices) = channel();
    let _newer =
        Network::start(config(&desk, &address, 99, Box::new(move |notice| _ = tell.send(notice))))
            .unwrap();
    let refusal = Refusal::Version { ours: 99, theirs: PROTOCOL_VERSION };
    assert_eq!(notices.recv_timeout(Duration::from_secs(60)).unwrap(), Notice::Refused(refusal));
    run.wait_for("wrong protocol version");

    let _peer = desk.peer(&address, "");
    let ended = run.succeed();
    assert_eq!(desk.shares("o"), [25000]);
    let secret = desk.read("token");
    let files = std::fs::read_dir(desk.path("o"))
        .unwrap()
        .map(|file| std::fs::read(file.unwrap().path()).unwrap());
    for bytes in files.chain([ended.out.into_bytes(), ended.err.into_bytes()]) {
        assert!(!String::from_utf8_lossy(&bytes).contains(&secret[20..50]));
    }
}

#[test]
fn garbage_and_silence_on_the_port_keep_no_peer_out() {
    let desk = Desk::new();
    let (run, address) = desk.listen(WAITING);
    for garbage in [
        &b"GET / HTTP/1.1\r\n\r\n"[..],
        &[0xff; 70_000],
        b"\x13/multistream/1.0.0\n\x07/noise\n\xff\xffxx",
    ] {
        _ = TcpStream::connect(&address).unwrap().write_all(garbage);
    }
    let _silent: Vec<_> = (0..150).map(|_| TcpStream::connect(&address).unwrap()).collect();
    let _peer = desk.peer(&address, "");
    run.succeed();
    assert_eq!(desk.shares("o"), [25000]);
}

#[test]
fn an_admitted_peer_that_talks_nonsense_is_dropped() {
    let desk = Desk::new();
    let (run, address) = desk.listen(WAITING);
    let (link, mut events) =
        Network::start(config(&desk, &address, PROTOCOL_VERSION, Box::new(|_| {}))).unwrap();
    let Some(LinkEvent::Up { node, coordinates: true }) = events.blocking_recv() else {
        panic!("not admitted")
    };
    link.send(node, vec![0xff; 100]);
    assert!(matches!(events.blocking_recv(), Some(LinkEvent::Down(down)) if down == node));
    link.close();
    let _peer = desk.peer(&address, "");
    run.succeed();
}

#[test]
fn two_runs_cannot_share_a_port() {
    let desk = Desk::new();
    let (_run, address) = desk.listen(WAITING);
    let second =
        desk.start(&format!("run zdt1.toml --out p --listen {address} --token-file token")).end();
    assert!(
        second.code == Some(1) && second.err.contains(&format!("cannot listen on {address}")),
        "{}",
        second.err
    );
    assert!(!desk.path("p").exists());
}

#[test]
fn a_peer_outlives_a_run_and_serves_the_next() {
    let desk = Desk::new();
    let (run, address) = desk.listen(WAITING);
    let mut peer = desk.peer(&address, "--name laptop");
    run.succeed();
    peer.wait_for("the run has ended");
    desk.start(&format!("run dtlz2.toml --out p --slots 0 --listen {address} --token-file token"))
        .succeed();
    assert_eq!(desk.summary("p")["peers"][0]["name"], "laptop");
}

#[test]
fn migrants_go_from_host_to_host_when_the_hosts_listen() {
    let desk = Desk::new();
    let run = "run welded-beam.toml --slots 0 --wait-for-peers 2";
    let (direct, address) = desk.listen(&format!("{run} --out direct"));
    let _listening = [(); 2].map(|()| desk.peer(&address, ""));
    direct.succeed();
    let (relayed, address) = desk.listen(&format!("{run} --out relayed"));
    let _deaf = [(); 2].map(|()| desk.start(&format!("peer --join {address} --token-file token")));
    relayed.succeed();
    assert_eq!(desk.summary("direct")["relayed_messages"], 0);
    assert_ne!(desk.summary("relayed")["relayed_messages"], 0);
    assert_eq!(desk.front("direct"), desk.front("relayed"));
}
