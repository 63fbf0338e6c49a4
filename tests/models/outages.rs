//! Work that outlives connections, coordinators and peers.

use std::fs;

use crate::{
    gate::{BUDGET, Gate},
    relay::Relay,
    support::{Process, signal},
};

const RUN: &str = "run s.toml --out o --slots 0 --peer-timeout 2s";

/// Kills a run while its one peer evaluates, and lets the peer finish that and leave.
fn leave_a_result_behind(gate: &Gate) {
    let (mut run, address) = gate.desk.listen(RUN);
    let mut peer = gate.desk.start_on_terminal(&format!(
        "peer --join {address} --slots 1 --listen 127.0.0.1:0 --token-file token --allow-exec --cache peer-a"
    ));
    gate.wait_for_calls(1);
    // A call may begin before the last one's result is stored.
    run.wait_for("10 evaluations, 1 slot");
    drop(run);
    peer.wait_for("going on with the work of 1 slot");
    signal(peer.child.id(), "INT");
    peer.wait_for("waiting for 1 running evaluation");
    gate.open();
    peer.succeed();
}

fn held_files(gate: &Gate) -> Vec<std::path::PathBuf> {
    let inside = |folder| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    inside(gate.desk.path("peer-a/held")).flat_map(inside).collect()
}

fn two_peers(gate: &Gate, address: &str) -> [Process; 2] {
    let peers = ["a", "b"].map(|name| gate.peer(address, name));
    gate.wait_for_calls(2);
    peers
}

#[test]
fn a_frozen_coordinator_loses_no_call() {
    let gate = Gate::new();
    let (run, address) = gate.desk.listen(RUN);
    let mut peers = two_peers(&gate, &address);
    signal(run.child.id(), "STOP");
    peers.iter_mut().for_each(|peer| _ = peer.wait_for("going on with the work"));
    gate.open();
    signal(run.child.id(), "CONT");
    run.succeed();
    gate.assert_whole(0);
}

#[test]
fn a_link_that_is_cut_while_results_arrive_loses_no_call() {
    let gate = Gate::new();
    let (mut run, address) = gate.desk.listen(RUN);
    let relay = Relay::to(&address);
    let _peers = two_peers(&gate, &relay.address);
    relay.set_cut(true);
    gate.open();
    run.wait_for("waiting for a peer");
    relay.set_cut(false);
    run.succeed();
    gate.assert_whole(0);
}

#[test]
fn a_killed_and_resumed_coordinator_loses_no_call() {
    for finishes_meanwhile in [true, false] {
        let gate = Gate::new();
        let (run, address) = gate.desk.listen(RUN);
        let mut peers = two_peers(&gate, &address);
        drop(run);
        peers.iter_mut().for_each(|peer| _ = peer.wait_for("going on with the work"));
        if finishes_meanwhile {
            gate.open();
        }
        let mut run =
            gate.desk.start(&format!("resume o --slots 0 --listen {address} --token-file token"));
        (0..2).for_each(|_| _ = run.wait_for("joined"));
        gate.open();
        run.succeed();
        gate.assert_whole(0);
    }
}

#[test]
fn a_restarted_peer_delivers_what_it_held() {
    let gate = Gate::new();
    leave_a_result_behind(&gate);
    let [held] = &held_files(&gate)[..] else { panic!("{:?}", held_files(&gate)) };
    let (run, address) = gate.desk.listen("resume o --slots 0");
    let _peer = gate.peer(&address, "a");
    run.succeed();
    gate.assert_whole(0);
    assert!(!held.exists());
}

#[test]
fn a_damaged_or_foreign_held_result_is_dropped_with_a_warning() {
    let (gate, other) = (Gate::new(), Gate::new());
    [&gate, &other].into_iter().for_each(leave_a_result_behind);
    let held = held_files(&gate).remove(0);
    let mut bytes = fs::read(&held).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    fs::write(&held, bytes).unwrap();
    let foreign = held_files(&other).remove(0);
    fs::copy(&foreign, held.with_file_name(foreign.file_name().unwrap())).unwrap();
    let (run, address) = gate.desk.listen("resume o --slots 0");
    let _peer = gate.peer(&address, "a");
    let said = run.succeed().err;
    assert!(said.contains("it is damaged") && said.contains("belongs to another run"), "{said}");
    gate.assert_whole(1);
}

#[test]
fn a_peer_that_cannot_write_says_so_and_takes_no_more_work() {
    let gate = Gate::new();
    let (mut run, address) = gate.desk.listen(RUN);
    let mut full = gate.peer(&address, "a");
    gate.wait_for_calls(1);
    fs::remove_dir_all(gate.desk.path("peer-a/held")).unwrap();
    gate.desk.write("peer-a/held", "");
    gate.open();
    assert!(full.wait_for("sitting idle").contains("cannot keep results"));
    assert!(run.wait_for("a sits idle").contains("cannot keep results"));
    let _other = gate.peer(&address, "b");
    run.succeed();
    gate.assert_whole(0);
    assert_eq!(
        gate.desk.table("o/evaluations.csv").iter().filter(|r| r["peer"] == "a").count(),
        11
    );
}

#[test]
fn a_broken_peer_costs_none_of_the_budget() {
    for (works_for, is_first) in [(0, true), (0, false), (3, true), (3, false)] {
        let gate = Gate::new();
        fs::create_dir(gate.desk.path("peer-broken")).unwrap();
        gate.desk.write("peer-broken/lacks", &works_for.to_string());
        let (mut run, address) = gate.desk.listen(RUN);
        let mut peers = Vec::new();
        if is_first {
            gate.open();
            peers.push(gate.peer(&address, "broken"));
            assert!(run.wait_for("broken sits idle").contains("no licence"));
            peers.push(gate.peer(&address, "sound"));
        } else {
            peers.push(gate.peer(&address, "sound"));
            gate.wait_for_calls(1);
            peers.push(gate.peer(&address, "broken"));
            if works_for == 0 {
                run.wait_for("no licence");
            } else {
                gate.wait_for_calls(1);
            }
            gate.open();
            assert!(run.wait_for("broken sits idle").contains("no licence"));
        }
        run.succeed();
        gate.assert_whole(gate.desk.read("peer-broken/tries").len() - works_for);
        assert_eq!(gate.desk.read("ends").len(), BUDGET);
    }
}
