//! What one kind of trouble costs, counted in calls of the model.

use std::time::Duration;

use protocol::{coordinator::Event, dispatch::ResultStore, state::Ending, wire::NodeId};

use crate::{SECOND, job, model::COSTLY_MODEL, wire::Wire, world::World};

const EVALUATION: Duration = Duration::from_secs(20);
const STRATEGIES: [&str; 3] =
    ["name = 'auto'", "name = 'auto', window = 8", "name = 'islands', demes = 2, population = 6"];

/// A run of a model that never fails, with a coordinator of `slots` and peers of two slots.
fn swarm(strategy: &str, budget: u64, seed: u64, slots: u32, peers: usize) -> (World, Vec<NodeId>) {
    let study = job(COSTLY_MODEL, strategy, &format!("evaluations = {budget}"), seed);
    let mut world = World::new(study, Wire::perfect(seed));
    world.machines.fails_one_in = None;
    world.start_coordinator(slots, EVALUATION, 0);
    let peers = (0..peers).map(|_| world.start_peer(2, EVALUATION)).collect();
    (world, peers)
}

/// Runs to the end, and returns the evaluations that are stored, the failed ones, and the calls.
fn bill(world: &mut World) -> (u64, u64, usize) {
    assert_eq!(world.finish().0, Ending::Evaluations);
    let counts = world.store.counts();
    (counts.paid, counts.failed, world.machines.call_count())
}

fn told(world: &World, is_it: impl Fn(&Event) -> bool) -> usize {
    world.told.iter().filter(|event| is_it(event)).count()
}

#[test]
fn a_coordinator_that_sleeps_or_is_resumed_pays_for_nothing_twice() {
    for (strategy, is_killed) in STRATEGIES.into_iter().flat_map(|s| [(s, false), (s, true)]) {
        let (mut world, _) = swarm(strategy, 60, 1, 0, 2);
        world.advance(70 * SECOND);
        if is_killed {
            world.kill(world.leader, false);
            world.advance(600 * SECOND);
            world.start_coordinator(0, EVALUATION, 0);
        } else {
            world.freeze(world.leader, 600 * SECOND);
        }
        assert_eq!(bill(&mut world), (60, 0, 60), "{strategy}, killed: {is_killed}");
    }
}

/// The best designs lie in corners, which a search that is made anew will think of again.
#[test]
fn a_resumed_search_spends_no_budget_on_what_an_absent_peer_has() {
    for seed in 0..20 {
        let (mut world, peers) = swarm(STRATEGIES[0], 60, seed, 0, 2);
        world.advance((60 + 5 * seed as u32) * SECOND);
        world.kill(world.leader, true);
        peers.iter().for_each(|&peer| world.freeze(peer, 9 * SECOND));
        world.start_coordinator(4, EVALUATION / 10, 0);
        // The new slots are far faster, and so may copy the last evaluations.
        let copies = world.finish().1.totals.duplicated as usize;
        assert_eq!(bill(&mut world), (60, 0, 60 + copies), "seed {seed}");
    }
}

#[test]
fn a_restarted_peer_delivers_what_it_finished_while_it_was_cut_off() {
    let (mut world, peers) = swarm(STRATEGIES[0], 60, 1, 0, 1);
    world.advance(70 * SECOND);
    world.wire.cuts.extend([(peers[0], world.leader), (world.leader, peers[0])]);
    world.advance(60 * SECOND);
    assert_eq!(world.machine(peers[0]).held.len(), 2);
    world.kill(peers[0], false);
    world.start_peer_on(1, 2, EVALUATION);
    assert_eq!(bill(&mut world), (60, 0, 60));
    assert!(world.machines.all[1].held.len() <= 2, "acknowledged results are still held");
}

#[test]
fn of_two_copies_the_first_counts_and_the_other_is_cancelled() {
    let (mut world, _) = swarm(STRATEGIES[0], 200, 1, 2, 0);
    let slow = world.start_peer(1, 5000 * SECOND);
    world.advance(30 * SECOND);
    let task = *world.process(slow).running.keys().next().unwrap();
    world.wire.cuts.extend([(slow, world.leader), (world.leader, slow)]);
    world.advance(120 * SECOND);
    assert!(world.process(slow).running.contains_key(&task));
    world.wire.cuts.clear();
    world.process(slow).evaluation = EVALUATION;
    world.advance(5 * SECOND);
    assert!(!world.process(slow).running.contains_key(&task));
    assert_eq!(bill(&mut world), (200, 0, 201));
}

#[test]
fn a_broken_peer_costs_no_budget_and_is_set_aside() {
    for (strategy, seed) in STRATEGIES.into_iter().flat_map(|s| (0..5).map(move |seed| (s, seed))) {
        for (works_for, is_first) in [(0, false), (0, true), (3, false), (3, true)] {
            let (mut world, peers) = swarm(strategy, 60, seed, 0, 1);
            world.machine(peers[0]).fault = Some((works_for, "no licence".into()));
            world.advance(if is_first { 100 * SECOND } else { Duration::ZERO });
            world.start_peer(2, EVALUATION);
            let (paid, failed, _) = bill(&mut world);
            let case = format!("{strategy}, seed {seed}, {works_for} calls, first: {is_first}");
            assert_eq!((paid, failed), (60, 0), "{case}");
            let is_named =
                |e: &Event| matches!(e, Event::SetAside { why, .. } if why.contains("no licence"));
            assert_eq!(told(&world, is_named), 1, "{case}");
        }
    }
}

#[test]
fn a_peer_that_works_again_is_found_by_a_probe() {
    let (mut world, peers) = swarm(STRATEGIES[0], 100, 1, 2, 1);
    world.machine(peers[0]).fault = Some((0, "no licence".into()));
    world.advance(100 * SECOND);
    world.machine(peers[0]).fault = None;
    let calls = world.machine(peers[0]).calls;
    assert_eq!(bill(&mut world).1, 0);
    assert_eq!(told(&world, |event| matches!(event, Event::Reinstated { .. })), 1);
    assert!(world.machine(peers[0]).calls > calls + 20);
}

#[test]
fn honest_failures_cost_under_three_percent_more_calls() {
    for (strategy, seed) in STRATEGIES.into_iter().flat_map(|s| (0..5).map(move |seed| (s, seed))) {
        let (mut world, _) = swarm(strategy, 300, seed, 2, 2);
        world.machines.fails_one_in = Some(10);
        let (paid, failed, calls) = bill(&mut world);
        assert!(paid == 300 && failed > 10 && calls < 309, "{strategy}, {seed}: {failed}, {calls}");
    }
}

#[test]
fn with_no_new_design_left_a_known_one_tells_a_broken_peer_from_a_bad_design() {
    for is_broken in [true, false] {
        let (mut world, _) = swarm(STRATEGIES[0], 30, 1, 1, 0);
        while world.store.counts().paid < 28 {
            world.advance(SECOND);
        }
        world.kill(world.leader, false);
        world.start_coordinator(0, EVALUATION, 0);
        let peer = world.start_peer(1, EVALUATION);
        if is_broken {
            world.machine(peer).fault = Some((0, "no licence".into()));
            world.advance(3000 * SECOND);
            world.machine(peer).fault = None;
        } else {
            world.machines.fails_one_in = Some(1);
            world.machines.spared = world.store.known_good(0).map(|candidate| candidate.key);
        }
        let (paid, failed, _) = bill(&mut world);
        assert_eq!((paid, failed), (30, if is_broken { 0 } else { 2 }));
    }
}

#[test]
fn a_design_that_takes_down_three_peers_fails() {
    let (mut world, _) = swarm(STRATEGIES[0], 60, 1, 0, 5);
    world.advance(5 * SECOND);
    let running = world.processes.values().flat_map(|process| process.running.values());
    let harmful = running.map(|(_, task, _)| task.candidates[0].key).min().unwrap();
    for _ in 0..600 {
        let mut processes = world.processes.iter();
        let victim = processes.find(|(_, process)| {
            process.running.values().any(|(_, task, _)| task.keys().any(|key| key == harmful))
        });
        if let Some((&victim, _)) = victim {
            world.kill(victim, false);
        }
        world.advance(SECOND);
    }
    assert_eq!(bill(&mut world).1, 1);
    assert!(world.store.failures()[0].starts_with("it took down 3 peers in turn"));
    assert_eq!(world.machines.calls[&harmful].len(), 3);
}

#[test]
fn an_evaluation_far_past_the_usual_time_is_named_but_time_asleep_does_not_count() {
    let overdue = |world: &World| told(world, |event| matches!(event, Event::Overdue { .. }));
    let (mut world, _) = swarm(STRATEGIES[0], 200, 1, 2, 0);
    world.start_peer(1, 5000 * SECOND);
    world.advance(60 * SECOND);
    for process in world.processes.values_mut() {
        process.frozen_until = world.now + 600 * SECOND;
    }
    world.advance(610 * SECOND);
    assert_eq!(overdue(&world), 0);
    world.advance(300 * SECOND);
    assert_eq!(overdue(&world), 1);
}

#[test]
fn a_look_at_the_front_that_outlasts_the_peer_timeout_drops_nobody() {
    let four = "problem = { builtin = 'dtlz2', objectives = 4 }";
    let stop = "evaluations = 1200, stagnation = 24";
    let mut world = World::new(job(four, STRATEGIES[2], stop, 1), Wire::perfect(1));
    world.computation = 20 * SECOND;
    world.start_coordinator(0, SECOND / 1000, 2);
    (0..2).for_each(|_| _ = world.start_peer(1, SECOND / 1000));
    assert_eq!(world.finish().1.totals.recoveries, 0);
    assert!(world.now > 20 * SECOND, "the front was never looked at");
}
