//! Many peers, and what they cost the coordinator.

use std::time::Duration;

use protocol::{dispatch::ResultStore, state::Ending};
use strategy::Random;

use crate::{SECOND, job, model::COSTLY_MODEL, wire::Wire, world::World};

/// A model of ten seconds, twenty evaluations a peer, and a tenth of the peers replaced each
/// minute: half of those killed, and half losing power. Returns the coordinator's messages and
/// bytes for each evaluation, and the busy share of the slots.
fn churn(peers: usize) -> (f64, f64, f64) {
    const EVALUATION: Duration = Duration::from_secs(10);
    let budget = 20 * peers as u64;
    let settings = format!("name = 'islands', demes = 10, population = {}", peers / 2);
    let mut world = World::new(
        job(COSTLY_MODEL, &settings, &format!("evaluations = {budget}"), 1),
        Wire::perfect(1),
    );
    world.start_coordinator(0, EVALUATION, peers);
    let mut alive: Vec<_> = (0..peers).map(|_| world.start_peer(1, EVALUATION)).collect();
    let mut random = Random::for_plan(2);
    for turn in 0..peers {
        world.advance(600 * SECOND / peers as u32);
        if world.end.is_none() {
            world.kill(alive.swap_remove(random.below(peers)), turn % 2 == 0);
            alive.push(world.start_peer(1, EVALUATION));
        }
    }
    let (ending, state) = world.finish();
    assert_eq!((ending, state.evaluations()), (Ending::Evaluations, budget));
    assert!(world.store.counts().paid <= budget && state.totals.recoveries as usize > peers / 5);
    let (messages, bytes) = world.coordinator_traffic;
    (
        messages as f64 / budget as f64,
        bytes as f64 / budget as f64,
        state.totals.busy_seconds / state.totals.slot_seconds,
    )
}

#[test]
fn many_peers_finish_under_churn_at_the_same_cost_for_each_evaluation() {
    let most = std::env::var("SWARMFRONT_PEERS").map_or(200, |count| count.parse().unwrap());
    let figures = [20, 100, most].map(|peers| {
        let (messages, bytes, busy) = churn(peers);
        println!(
            "{peers} peers: {messages:.1} messages and {bytes:.0} bytes an evaluation, {:.0}% busy",
            100.0 * busy
        );
        (messages, bytes)
    });
    assert!(figures[2].0 < 1.2 * figures[0].0 && figures[2].1 < 1.2 * figures[0].1, "{figures:?}");
}
