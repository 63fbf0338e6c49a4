//! Many peers, and what they cost the coordinator.

use std::time::Duration;

use protocol::{dispatch::ResultStore, state::Ending};
use strategy::Random;

use crate::{SECOND, job, model::COSTLY_MODEL, wire::Wire, world::World};

/// The coordinator's messages and bytes for each evaluation, and the busy share of the slots.
///
/// An evaluation takes from 3.2 to 32 s by peer, and there are 50 for each peer. A tenth of the peers
/// are replaced each minute: half of those killed, and half losing power. A round trip takes 50 ms,
/// a link carries 20 Mbit/s, a message takes 0.1 ms of the coordinator and a proposal 1 ms.
fn churn(strategy: &str, peers: usize) -> (f64, f64, f64) {
    let budget = 50 * peers as u64;
    let study = job(COSTLY_MODEL, strategy, &format!("evaluations = {budget}"), 1);
    let mut world = World::new(study, Wire::perfect(1));
    world.start_coordinator(0, SECOND, peers);
    world.wire.distances.insert(world.leader, Duration::from_millis(25));
    world.wire.bandwidth = Some(20e6 / 8.0);
    (world.handling, world.thinking) = (Duration::from_micros(100), Duration::from_millis(1));
    let mut random = Random::for_plan(2);
    let start = |world: &mut World, random: &mut Random| {
        world.start_peer(1, SECOND.mul_f64(10f64.powf(0.5 + random.unit())))
    };
    let mut alive: Vec<_> = (0..peers).map(|_| start(&mut world, &mut random)).collect();
    for turn in 0..2 * peers {
        world.advance(600 * SECOND / peers as u32);
        if world.end.is_none() {
            world.kill(alive.swap_remove(random.below(peers)), turn % 2 == 0);
            alive.push(start(&mut world, &mut random));
        }
    }
    let (ending, state) = world.finish();
    assert_eq!((ending, state.evaluations()), (Ending::Evaluations, budget));
    assert!(world.store.counts().paid <= budget && state.totals.recoveries as usize > peers / 5);
    let [messages, bytes] =
        <[usize; 2]>::from(world.coordinator_traffic).map(|all| all as f64 / budget as f64);
    let busy = state.totals.busy_seconds / state.totals.slot_seconds;
    println!(
        "{strategy}, {peers} peers: {messages:.1} messages and {bytes:.0} bytes an evaluation, {:.1}% busy",
        100.0 * busy
    );
    (messages, bytes, busy)
}

fn most_peers() -> usize {
    std::env::var("SWARMFRONT_PEERS").map_or(100, |count| count.parse().unwrap())
}

#[test]
fn many_peers_stay_busy_under_churn_at_the_same_cost_for_each_evaluation() {
    let [few, many] = [20, most_peers()].map(|peers| churn("name = 'auto'", peers));
    assert!(many.0 < 1.2 * few.0 && many.1 < 1.2 * few.1 && many.2 >= 0.9, "{few:?}, {many:?}");
}

#[test]
fn many_peers_finish_under_churn_with_demes_on_them() {
    let peers = most_peers();
    churn(&format!("name = 'islands', demes = 10, population = {}", peers / 2), peers);
}
