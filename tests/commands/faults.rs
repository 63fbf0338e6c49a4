//! Real processes that are killed, frozen and replaced.
//!
//! The first peers are throttled so hard that the run cannot end before its fault. A peer at full
//! speed then joins to finish it.

use crate::{
    Desk, strategies,
    support::{Process, signal},
};

const BUDGET: u64 = 400_000;
const CRAWL: &str = "--throttle 0.005";
const ENDLESS: &str = "welded-beam.toml --out o --set stop.evaluations=1e15";

struct Scene {
    desk: Desk,
    run: Process,
    address: String,
    peers: Vec<Process>,
}

/// For each strategy: inflicts a fault on a run that has saved a checkpoint, and checks the result.
/// The fault returns whether it struck demes.
fn survives(fault: impl Fn(&mut Scene) -> bool + Sync) {
    let one = |(name, lockstep): (&str, bool)| {
        let desk = Desk::new();
        let study =
            format!("welded-beam.toml --set strategy.name={name} --set stop.evaluations={BUDGET}");
        let (mut run, address) = desk
            .listen(&format!("run {study} --out o --slots 0 --wait-for-peers 2 --peer-timeout 3s"));
        let peers =
            ["a", "b"].map(|name| desk.peer(&address, &format!("--name {name} {CRAWL}"))).into();
        run.wait_for("checkpoint saved");
        let mut scene = Scene { desk, run, address, peers };
        let struck_demes = fault(&mut scene);
        let Scene { desk, mut run, address, peers } = scene;
        let _finisher = desk.peer(&address, "--name c");
        run.wait_for("c joined");
        peers.iter().for_each(|peer| signal(peer.child.id(), "INT"));
        run.succeed();

        let summary = desk.summary("o");
        assert_eq!(
            (&summary["evaluations"], desk.shares("o").iter().sum()),
            (&BUDGET.into(), BUDGET),
            "{name}"
        );
        assert!(
            summary["recoveries"].as_u64().unwrap() >= struck_demes.into(),
            "{name}: {summary}"
        );
        desk.start(&format!("run {study} --out calm --slots 1")).succeed();
        assert!(!lockstep || desk.front("o") == desk.front("calm"), "{name}");
        struck_demes
    };
    let mut struck = Vec::new();
    for group in strategies::all().chunks(4) {
        std::thread::scope(|scope| {
            let runs = Vec::from_iter(group.iter().map(|&each| scope.spawn(move || one(each))));
            struck.extend(runs.into_iter().map(|run| run.join().unwrap()));
        });
    }
    assert!(struck.contains(&true), "the fault never struck a deme");
}

#[test]
fn a_killed_peer() {
    survives(|scene| {
        drop(scene.peers.remove(0));
        scene.run.wait_for_loss("a", "its connection closed")
    });
}

#[test]
fn a_peer_frozen_past_its_timeout_and_woken() {
    survives(|scene| {
        signal(scene.peers[0].child.id(), "STOP");
        let struck_demes = scene.run.wait_for_loss("a", "it fell silent");
        signal(scene.peers[0].child.id(), "CONT");
        scene.run.wait_for("a joined");
        struck_demes
    });
}

#[test]
fn all_peers_killed_and_replaced() {
    survives(|scene| {
        scene.peers.clear();
        scene.run.wait_for("waiting for a peer");
        true
    });
}

#[test]
fn a_killed_coordinator_that_its_peers_find_again() {
    survives(|scene| {
        scene.run.child.kill().unwrap();
        scene.run.child.wait().unwrap();
        let flags =
            format!("--slots 0 --listen {} --token-file token --wait-for-peers 2", scene.address);
        scene.run = scene.desk.start(&format!("resume o {flags}"));
        scene.run.wait_for("demes:");
        true
    });
}

#[test]
fn an_interrupted_peer_hands_its_work_back() {
    let desk = Desk::new();
    let (mut run, address) =
        desk.listen(&format!("run {ENDLESS} --slots 1 --throttle 0.2 --wait-for-peers 1"));
    let peer = desk.peer(&address, "--name a --throttle 0.2");
    run.wait_for("checkpoint saved");
    signal(peer.child.id(), "INT");
    peer.succeed();
    run.wait_for("a handed its work back");
    signal(run.child.id(), "INT");
    run.succeed();
    assert_eq!(desk.summary("o")["recoveries"], 0);
}

#[test]
fn an_interrupted_run_writes_its_front_and_resumes() {
    for command in ["run --slots 1", "local-swarm --peers 2"] {
        let desk = Desk::new();
        let mut run = desk.start(&format!("{command} {ENDLESS}"));
        run.wait_for("checkpoint saved");
        signal(run.child.id(), "INT");
        assert!(run.succeed().err.contains("swarmfront resume o"));
        let summary = desk.summary("o");
        assert_eq!(
            (&summary["stopped_by"], desk.front("o").lines().count()),
            (&"interrupted".into(), 101)
        );
        let budget = summary["evaluations"].as_u64().unwrap() + 1001;
        desk.start(&format!("resume o --set stop.evaluations={budget}")).succeed();
        assert_eq!(desk.summary("o")["evaluations"], budget);
    }
}

#[test]
fn a_killed_local_swarm_leaves_no_peer_behind() {
    let desk = Desk::new();
    let mut run = desk.start(&format!("local-swarm {ENDLESS} --peers 3"));
    run.wait_for("demes:");
    run.child.kill().unwrap();
    // The peers hold the same standard error, so this returns only when they too have ended.
    assert_eq!(run.end().code, None);
}

#[cfg(target_os = "linux")]
#[test]
fn a_local_swarm_that_loses_every_peer_ends_with_its_front_so_far() {
    let desk = Desk::new();
    let mut run = desk.start(&format!("local-swarm {ENDLESS} --peers 2"));
    run.wait_for("checkpoint saved");
    let children =
        std::fs::read_to_string(format!("/proc/{0}/task/{0}/children", run.child.id())).unwrap();
    children.split_whitespace().for_each(|child| signal(child.parse().unwrap(), "KILL"));
    let ended = run.end();
    assert!(
        ended.code == Some(1) && ended.err.contains("every peer process was lost"),
        "{}",
        ended.err
    );
    assert_eq!(
        (&desk.summary("o")["stopped_by"], desk.front("o").lines().count()),
        (&"error".into(), 101)
    );
}
