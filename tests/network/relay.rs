//! A run and two peers, each behind its own NAT, which meet at a relay.

use crate::{
    lan::{self, Lan},
    nat::Home,
    support::{Desk, Process},
};

const BUDGET: usize = 60;
const STUDY: &str = r#"
seed = 1
variables = [{ name = "x", min = 0, max = 1, count = 2 }]
objectives = [{ name = "a" }, { name = "b" }]
strategy = { name = "islands", demes = 2, population = 6 }
evaluator = { python = "model.py:evaluate", files = ["ballast"], duplicate = false }
stop.evaluations = 60
"#;
/// From the twentieth call on, it waits for a file `go`.
const MODEL: &str = r#"
import os, time
def evaluate(v):
    with open(DESK + "/calls", "a") as calls:
        calls.write("x")
    while os.path.getsize(DESK + "/calls") >= 20 and not os.path.exists(DESK + "/go"):
        time.sleep(0.01)
    time.sleep(0.05)
    return {"a": v["x"][0], "b": 1 - v["x"][0] + v["x"][1]}
"#;

/// The fields are dropped in this order.
struct Scene {
    run: Process,
    peers: Vec<Process>,
    relay: Process,
    homes: Vec<Home>,
    internet: Lan,
    desk: Desk,
}

fn start_relay(internet: &Lan, desk: &Desk) -> Process {
    let mut relay = internet.start(0, desk, "relay --listen 0.0.0.0:7448 --token-file token");
    relay.wait_for("--relay");
    relay
}

impl Scene {
    /// Peer `p2` is a standby. The model has far more files than a circuit of libp2p's carries by default.
    fn new(is_symmetric: bool) -> Self {
        let (internet, desk) = (Lan::new(4), Desk::new());
        desk.write("s.toml", STUDY);
        desk.write("model.py", &format!("DESK = {:?}{MODEL}", desk.path("")));
        desk.write("ballast", &"x".repeat(3 << 20));
        let homes =
            Vec::from_iter((1..4).map(|machine| Home::behind(&internet, machine, is_symmetric)));
        let relay = start_relay(&internet, &desk);
        let flags = format!("--relay {}:7448 --token-file token", lan::address(0));
        let run = homes[0]
            .start(&desk, &format!("run s.toml --out o --slots 0 --wait-for-peers 2 {flags}"));
        let peer = |(number, more): (usize, &str)| {
            let own = format!("--slots 1 --allow-exec --name p{number} --cache c{number} {more}");
            homes[number].start(&desk, &format!("peer {flags} {own}"))
        };
        let peers = [(1, ""), (2, "--standby copy")].map(peer).into();
        Self { run, peers, relay, homes, internet, desk }
    }

    /// Every call was needed, and the front is that of one machine.
    fn assert_whole(desk: &Desk, folder: &str) {
        let calls = desk.read("calls").len();
        desk.start("run s.toml --out calm").succeed();
        assert_eq!(desk.front(folder), desk.front("calm"));
        assert!(calls <= BUDGET && desk.summary("calm")["model_evaluations"] == calls, "{calls}");
    }
}

#[test]
fn after_hole_punching_the_relay_is_not_needed() {
    let mut scene = Scene::new(false);
    for peer in &mut scene.peers {
        peer.wait_for("the run is reached directly");
        // The run may admit that connection a moment later than the peer.
        scene.run.wait_for("is reached directly");
    }
    scene.relay.child.kill().unwrap();
    scene.desk.write("go", "");
    let said = scene.run.succeed().err;
    assert!(said.contains("the relay is out of reach") && !said.contains("lost"), "{said}");
    Scene::assert_whole(&scene.desk, "o");
}

#[test]
fn behind_symmetric_nats_all_goes_through_a_relay_that_is_restarted_halfway() {
    let mut scene = Scene::new(true);
    scene
        .peers
        .iter_mut()
        .for_each(|peer| _ = peer.wait_for("the run is reached through the relay"));
    scene.run.wait_for("19 evaluations");
    scene.relay.child.kill().unwrap();
    scene.peers.iter_mut().for_each(|peer| _ = peer.wait_for("the relay is out of reach"));
    scene.desk.write("go", "");
    scene.relay = start_relay(&scene.internet, &scene.desk);
    let said = scene.run.succeed().err;
    assert!(
        said.contains("p1 is reached through the relay") && !said.contains("directly"),
        "{said}"
    );
    Scene::assert_whole(&scene.desk, "o");
}

#[test]
fn a_standby_behind_a_nat_takes_over_and_gives_the_results_back() {
    let mut scene = Scene::new(true);
    scene.peers[1].wait_for("standing by");
    scene.peers[0].wait_for("evaluating");
    scene.run.child.kill().unwrap();
    scene.peers[1].wait_for("p1 joined");
    scene.desk.write("go", "");
    scene.peers[1].wait_for("the run is over");
    let flags = format!("--slots 0 --relay {}:7448 --token-file token", lan::address(0));
    scene.homes[0].start(&scene.desk, &format!("resume o {flags}")).succeed();
    Scene::assert_whole(&scene.desk, "o");
}
