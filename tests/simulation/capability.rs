//! A user's model on unequal and distant peers.

use std::time::Duration;

use protocol::{coordinator::Event, dispatch::ResultStore, state::Ending, wire::NodeId};

use crate::{SECOND, job, machines::Cost, model::COSTLY_MODEL, results, wire::Wire, world::World};

const MILLISECOND: Duration = Duration::from_millis(1);
const AUTO: &str = "name = 'auto'";
const ONE_ISLAND: &str = "name = 'islands', demes = 1, population = 16";
const ISLANDS: &str = "name = 'islands', demes = 4, population = 10";
const GROUPS: &str = "name = 'dccea', subpopulation = 12, offspring = 0";
const ALL: [&str; 4] = [AUTO, ONE_ISLAND, ISLANDS, GROUPS];

struct Swarm {
    world: World,
    peers: Vec<NodeId>,
}

/// A run that waits for peers with these slots and milliseconds an evaluation. No design is screened.
fn swarm(strategy: &str, keys: &str, budget: u64, seed: u64, peers: &[(u32, u32)]) -> Swarm {
    let model = COSTLY_MODEL.replace("max = 1.2", "max = 2") + "evaluator.cache = false\n" + keys;
    let study = job(&model, strategy, &format!("evaluations = {budget}"), seed);
    let mut world = World::new(study, Wire::perfect(seed));
    (world.machines.fails_one_in, world.machines.cost) = (None, Cost::Fixed);
    world.start_coordinator(0, SECOND, peers.len());
    let peers = peers.iter().map(|&(slots, time)| world.start_peer(slots, time * MILLISECOND));
    Swarm { peers: peers.collect(), world }
}

impl Swarm {
    fn with(mut self, change: impl FnOnce(&mut World)) -> Self {
        change(&mut self.world);
        self
    }

    fn at_distance(mut self, one_way: Duration) -> Self {
        self.world.wire.distances.insert(self.world.leader, one_way);
        self
    }

    fn seconds(&mut self) -> f64 {
        let (ending, state) = self.world.finish();
        assert_eq!(ending, Ending::Evaluations);
        state.totals.elapsed.as_secs_f64()
    }

    fn duplicated(&mut self) -> u64 {
        self.world.finish().1.totals.duplicated
    }

    fn demes(&self) -> Vec<usize> {
        let peers = &self.world.progress.as_ref().unwrap().peers;
        peers.iter().map(|peer| peer.demes).collect()
    }
}

#[test]
fn a_far_slower_peer_hardly_delays_a_run() {
    for (strategy, slow) in ALL.into_iter().flat_map(|s| [(s, 10_000), (s, 200_000)]) {
        let alone = swarm(strategy, "", 120, 1, &[(4, 200)]).seconds();
        let mut both = swarm(strategy, "", 120, 1, &[(4, 200), (1, slow)]);
        let seconds = both.seconds();
        assert!(seconds < 1.15 * alone, "{strategy}, {slow}: {seconds} against {alone}");
        assert_eq!((both.duplicated(), both.demes()[1]), (1, 0), "{strategy}");
    }
}

#[test]
fn unequal_peers_reach_most_of_their_sum() {
    let times = [40, 40, 100, 250, 600];
    let ideal = 800.0 / times.iter().map(|&time| 1000.0 / f64::from(time)).sum::<f64>();
    for (strategy, least) in ALL.into_iter().zip([0.9, 0.85, 0.85, 0.85]) {
        let share = ideal / swarm(strategy, "", 800, 1, &times.map(|time| (1, time))).seconds();
        assert!(share >= least, "{strategy}: {share:.3}");
    }
}

#[test]
fn a_round_trip_of_three_evaluations_is_hidden() {
    for strategy in [AUTO, "name = 'islands', demes = 4", GROUPS] {
        let swarm = || swarm(strategy, "", 4000, 1, &[(1, 10); 4]);
        let share = swarm().seconds() / swarm().at_distance(15 * MILLISECOND).seconds();
        assert!(share >= 0.85, "{strategy}: {share:.3}");
    }
}

#[test]
fn equal_peers_get_no_copies_and_equal_work_however_the_designs_differ() {
    for cost in [Cost::Fixed, Cost::Random, Cost::ByVariable, Cost::ByDesign] {
        for (strategy, seed) in ALL.into_iter().flat_map(|s| (0..4).map(move |seed| (s, seed))) {
            let mut swarm =
                swarm(strategy, "", 400, seed, &[(2, 1000); 3]).with(|w| w.machines.cost = cost);
            let (case, totals) =
                (format!("{strategy}, {cost:?}, {seed}"), swarm.world.finish().1.totals.clone());
            assert_eq!((totals.duplicated, swarm.world.machines.call_count()), (0, 400), "{case}");
            assert!(totals.moves <= 2, "{case}: {} moves", totals.moves);
            let least = swarm.peers.iter().map(|&peer| swarm.world.machine(peer).calls).min();
            assert!(least > Some(80), "{case}: {least:?}");
        }
    }
}

#[test]
fn no_copy_is_made_when_the_study_forbids_it_or_has_no_room() {
    let peers = [(4, 200), (1, 10_000)];
    let mut forbidden = swarm(ONE_ISLAND, "evaluator.duplicate = false", 120, 1, &peers);
    // The slow peer is waited for once.
    assert!((10.0..17.0).contains(&forbidden.seconds()));
    assert_eq!((forbidden.duplicated(), forbidden.world.machines.call_count()), (0, 120));

    let mut limited = swarm(ONE_ISLAND, "evaluator.max_concurrent = 2", 120, 1, &peers);
    while limited.world.end.is_none() && limited.world.now < 100 * SECOND {
        limited.world.advance(10 * MILLISECOND);
        assert!(limited.world.processes.values().map(|p| p.running.len()).sum::<usize>() <= 2);
    }
    assert!(limited.seconds() < 14.0);
}

#[test]
fn peers_that_swap_or_recover_are_followed() {
    for (strategy, after) in ALL.into_iter().flat_map(|s| [(s, [6000, 100]), (s, [100, 100])]) {
        let mut swarm = swarm(strategy, "", 4000, 1, &[(2, 100), (2, 6000)]);
        swarm.world.advance(100 * SECOND);
        let left = 4000 - swarm.world.store.counts().paid;
        for (&peer, time) in swarm.peers.iter().zip(after) {
            swarm.world.process(peer).evaluation = time * MILLISECOND;
        }
        let ideal = left as f64 / after.iter().map(|&time| 2000.0 / f64::from(time)).sum::<f64>();
        let (share, moves) =
            (ideal / (swarm.seconds() - 100.0), swarm.world.finish().1.totals.moves);
        assert!(
            share > 0.8 && moves <= 5,
            "{strategy}, {after:?}: {share:.3}, {moves} moves, {:?}",
            swarm.world.told.iter().filter(|e| matches!(e, Event::Placed(_))).collect::<Vec<_>>()
        );
    }
}

#[test]
fn jitter_moves_nothing_and_changes_no_lockstep_front() {
    let swarm = || swarm(ISLANDS, "", 1200, 1, &[(2, 300); 2]);
    let mut shaky = swarm().with(|world| world.wire.jitter = 200 * MILLISECOND);
    let (state, calm) = (shaky.world.finish().1, swarm().world.finish().1);
    assert!(results(&state) == results(&calm));
    assert_eq!((state.totals.moves, state.totals.duplicated, shaky.demes()), (0, 0, vec![2, 2]));
    assert!(calm.totals.elapsed > state.totals.elapsed.mul_f64(0.85), "{:?}", state.totals);
}

#[test]
fn demes_follow_the_pace_of_the_model() {
    for (strategy, expected) in [(ISLANDS, [3, 1]), (GROUPS, [4, 1])] {
        let mut swarm = swarm(strategy, "", 1200, 1, &[(1, 1000), (1, 3000)]);
        swarm.seconds();
        assert_eq!(swarm.demes(), expected, "{strategy}");
        assert_eq!(swarm.world.machines.call_count(), 1200);
    }
}

#[test]
fn a_peer_with_demes_leaves_or_is_lost_within_a_long_round_and_nothing_is_paid_twice() {
    let swarm = || swarm(ISLANDS, "", 200, 1, &[(2, 20_000); 2]);
    let calm = results(&swarm().world.finish().1);
    for is_lost in [false, true] {
        let Swarm { mut world, peers } = swarm();
        world.advance(450 * SECOND);
        if is_lost {
            world.kill(peers[0], false)
        } else {
            world.interrupt(peers[0])
        }
        world.advance(5 * SECOND);
        assert!(!world.processes.contains_key(&peers[0]));
        assert!(
            matches!(world.told.iter().rfind(|e| matches!(e, Event::Placed(_))), Some(Event::Placed(on)) if on.len() == 1)
        );
        assert!(results(&world.finish().1) == calm);
        // Two were running there.
        assert_eq!(world.machines.call_count(), 202);
    }
}

#[test]
fn the_progress_has_the_time_left_each_pace_and_why_a_peer_is_idle() {
    let mut swarm = swarm(ONE_ISLAND, "", 800, 1, &[(4, 200), (1, 5000)]);
    swarm.world.advance(10 * SECOND);
    let progress = swarm.world.progress.clone().unwrap();
    let expected = (progress.elapsed + progress.time_left.unwrap()).as_secs_f64();
    assert!((expected / swarm.seconds() - 1.0).abs() < 0.1, "{progress:?}");
    let paces = progress.peers.iter().map(|peer| (10.0 * peer.pace.unwrap()).round());
    assert_eq!(paces.collect::<Vec<_>>(), [2.0, 50.0]);
    assert!(
        progress.peers[0].idle.is_none()
            && progress.peers[1].idle.as_ref().unwrap().contains("slow")
    );
}
