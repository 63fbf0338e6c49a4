//! Real processes in network namespaces, finding each other by mDNS. It needs Linux and root.
#![allow(clippy::unwrap_used)]

mod lan;
mod nat;
mod relay;
#[path = "../support/mod.rs"]
mod support;

use lan::Lan;
use support::{Desk, Process};

const LAN: &str = "--lan --token-file token";

/// Peers on machines 1 and up. The run is on machine 0.
fn peers(lan: &Lan, desk: &Desk, count: usize, flags: &str) -> Vec<Process> {
    let start = |machine| {
        lan.start(machine, desk, &format!("peer {LAN} --slots 1 --name p{machine} {flags}"))
    };
    (1..=count).map(start).collect()
}

fn assert_front_is_the_calm_one(desk: &Desk, sets: &str) {
    desk.start(&format!("run welded-beam.toml --out calm {sets}")).succeed();
    assert_eq!(desk.front("o"), desk.front("calm"));
}

#[test]
fn peers_find_their_own_run_and_not_another_swarms() {
    let (lan, desk) = (Lan::new(6), Desk::new());
    desk.new_token("other");
    let mut ours = peers(&lan, &desk, 3, "");
    ours.iter_mut().for_each(|peer| _ = peer.wait_for("looking for a run"));
    let other_run =
        lan.start(4, &desk, "run zdt1.toml --out theirs --slots 0 --lan --token-file other");
    lan.start(0, &desk, &format!("run welded-beam.toml --out o {LAN} --wait-for-peers 3"))
        .succeed();
    let _other_peer = lan.start(5, &desk, "peer --lan --token-file other");
    other_run.succeed();

    let shares = desk.shares("o");
    assert!(shares.len() == 4 && !shares.contains(&0), "{shares:?}");
    assert_eq!(desk.shares("theirs").len(), 1);
    assert_eq!(desk.summary("o")["relayed_messages"], 0);
    assert_front_is_the_calm_one(&desk, "");
}

#[test]
fn a_partition_heals_and_a_resumed_run_is_found_on_another_machine() {
    let (lan, desk) = (Lan::new(4), Desk::new());
    let sets = "--set stop.evaluations=2000000";
    let _slow = peers(&lan, &desk, 2, "--throttle 0.005");
    let flags = format!("{LAN} --slots 0 --wait-for-peers 2 --peer-timeout 3s");
    let mut run = lan.start(0, &desk, &format!("run welded-beam.toml --out o {flags} {sets}"));
    run.wait_for("checkpoint saved");
    lan.separate(1, 0);
    lan.separate(1, 2);
    let struck_demes = run.wait_for_loss("p1", "it fell silent");
    lan.heal();
    run.wait_for("p1 joined");
    run.wait_for("checkpoint saved");
    drop(run);

    let mut resumed = lan.start(3, &desk, &format!("resume o {flags}"));
    resumed.wait_for("demes:");
    drop(resumed);
    desk.start("resume o").succeed();
    assert!(desk.summary("o")["recoveries"].as_u64().unwrap() > struck_demes.into());
    assert_front_is_the_calm_one(&desk, sets);
}

#[test]
fn one_packet_in_twenty_is_lost() {
    let (lan, desk) = (Lan::new(4), Desk::new());
    (0..4).for_each(|machine| lan.drop_arriving(machine, "numgen random mod 100 < 5"));
    let _peers = peers(&lan, &desk, 3, "");
    lan.start(
        0,
        &desk,
        &format!("run welded-beam.toml --out o {LAN} --slots 0 --wait-for-peers 3"),
    )
    .succeed();
    assert_front_is_the_calm_one(&desk, "");
}

#[test]
fn two_peers_reach_only_the_coordinator() {
    let (lan, desk) = (Lan::new(3), Desk::new());
    lan.separate(1, 2);
    let _peers = peers(&lan, &desk, 2, "");
    lan.start(
        0,
        &desk,
        &format!("run welded-beam.toml --out o {LAN} --slots 0 --wait-for-peers 2"),
    )
    .succeed();
    let summary = desk.summary("o");
    assert!(summary["relayed_messages"] != 0 && summary["recoveries"] == 0, "{summary}");
    assert_front_is_the_calm_one(&desk, "");
}

#[test]
fn a_run_that_listens_on_every_ipv6_address_is_reached_by_both_families() {
    let (lan, desk) = (Lan::new(2), Desk::new());
    let flags = "--listen [::]:7447 --token-file token --slots 0 --wait-for-peers 2";
    let mut run = lan.start(0, &desk, &format!("run welded-beam.toml --out o {flags}"));
    let far = run.wait_for("--join");
    assert_eq!(far, format!("{}:7447", lan::address(0)));
    let _peers = [(0, "[::1]:7447"), (1, &far)].map(|(machine, address)| {
        lan.start(machine, &desk, &format!("peer --join {address} --token-file token --slots 1"))
    });
    run.succeed();
    assert_front_is_the_calm_one(&desk, "");
}
