//! Work follows speed. Virtual time makes these exact, whatever the machine.

use std::time::Duration;

use protocol::coordinator::Event;

use crate::{SECOND, job, results, wire::Wire, world::World};

const FAST: Duration = Duration::from_micros(200);
const BUDGET: u32 = 200_000;
const MODEL: &str = "problem = { builtin = 'zdt1', variables = 16 }";

fn two_peers(settings: &str, evaluations: [Duration; 2]) -> (World, [protocol::wire::NodeId; 2]) {
    let mut world =
        World::new(job(MODEL, settings, &format!("evaluations = {BUDGET}"), 1), Wire::perfect(1));
    world.start_coordinator(0, FAST, 2);
    let peers = evaluations.map(|evaluation| world.start_peer(1, evaluation));
    (world, peers)
}

#[test]
fn peers_at_three_to_one_reach_most_of_their_sum_even_when_they_swap() {
    // Together they make four evaluations in the time of three of the fast one's.
    let ideal = FAST * BUDGET * 3 / 4;
    for settings in ["name = 'islands', demes = 8", "name = 'dccea', demes = 8", "name = 'dccea'"] {
        for swap in [false, true] {
            let (mut world, peers) = two_peers(settings, [FAST, 3 * FAST]);
            world.advance(ideal / 2);
            for (peer, evaluation) in peers.iter().zip([3 * FAST, FAST]).filter(|_| swap) {
                world.processes.get_mut(peer).unwrap().evaluation = evaluation;
            }
            let totals = world.finish().1.totals.clone();
            let share = ideal.div_duration_f64(totals.elapsed);
            assert!(
                share >= 0.85,
                "{settings}, swap {swap}: {share:.3} after {} moves",
                totals.moves
            );
            assert!(totals.moves <= 3 + 3 * u32::from(swap), "{settings}: {} moves", totals.moves);
        }
    }
}

#[test]
fn elastic_groups_settle_although_speeds_waver() {
    let speeds = [FAST, 3 * FAST];
    let (mut world, peers) = two_peers("name = 'dccea'", speeds);
    let (mut random, mut possible) = (strategy::Random::for_plan(1), 0.0);
    // Each peer's speed is off by up to a fifth, for 300 ms at a time.
    while world.end.is_none() && world.now < 100 * SECOND {
        let times = speeds.map(|time| time.mul_f64(0.8 + 0.4 * random.unit()));
        for (peer, time) in peers.iter().zip(times) {
            world.processes.get_mut(peer).unwrap().evaluation = time;
        }
        let before = world.now;
        world.advance(Duration::from_millis(300));
        possible +=
            times.map(|time| (world.now - before).div_duration_f64(time)).iter().sum::<f64>();
    }
    let (moves, share) = (world.finish().1.totals.moves, f64::from(BUDGET) / possible);
    assert!(share >= 0.9 && moves == 1, "{share:.3} after {moves} moves");
}

#[test]
fn small_differences_move_nothing() {
    let (mut world, peers) = two_peers("name = 'islands', demes = 8", [FAST; 2]);
    for second in 0..15 {
        world.process(peers[second % 2]).evaluation = FAST.mul_f64(1.2);
        world.process(peers[1 - second % 2]).evaluation = FAST;
        world.advance(SECOND);
    }
    assert_eq!(world.finish().1.totals.moves, 0);
}

#[test]
fn a_peer_that_joins_halfway_gets_its_share() {
    let (mut world, _) = two_peers("name = 'islands', demes = 8", [FAST; 2]);
    world.advance(5 * SECOND);
    world.start_peer(2, FAST);
    assert_eq!(world.finish().1.totals.recoveries, 0);
    let last = world
        .told
        .iter()
        .rev()
        .find_map(|e| if let Event::Placed(counts) = e { Some(counts) } else { None });
    assert_eq!(last.unwrap().iter().map(|(_, demes)| *demes).collect::<Vec<_>>(), [2, 2, 4]);
}

#[test]
fn a_distant_peer_is_left_out_and_a_near_one_is_not() {
    let elapsed = |latencies: &[u64]| {
        let study = job(
            MODEL,
            "name = 'islands', demes = 6, population = 10, interval = 1",
            "evaluations = 200000",
            1,
        );
        let mut world = World::new(study, Wire::perfect(1));
        world.start_coordinator(1, FAST, 0);
        world.advance(SECOND);
        for &millis in latencies {
            let peer = world.start_peer(1, FAST);
            world.wire.distances.insert(peer, Duration::from_millis(millis));
        }
        let elapsed = world.finish().1.totals.elapsed;
        (
            elapsed,
            world
                .told
                .iter()
                .any(|event| matches!(event, Event::KeptTogether { peers_left_out: 1 })),
        )
    };
    let [alone, near, far, both] = [&[][..], &[0], &[100], &[0, 100]].map(elapsed);
    assert!(near.0 < alone.0.mul_f64(0.6) && !near.1, "{near:?}");
    assert!(far.0 < alone.0.mul_f64(1.05) && far.1, "{far:?} against {alone:?}");
    assert!(both.0 < near.0.mul_f64(1.1) && both.1, "{both:?} against {near:?}");
}

#[test]
fn delayed_mail_hides_a_round_trip_that_stops_the_demes_without_it() {
    for name in ["auto", "islands", "guided", "dccea", "mopsod"] {
        let share = |delay: &str| {
            let [near, far] = [0, 15].map(|millis| {
                let (mut world, peers) =
                    two_peers(&format!("name = '{name}', demes = 8{delay}"), [FAST; 2]);
                world
                    .wire
                    .distances
                    .extend(peers.map(|peer| (peer, Duration::from_millis(millis))));
                world.finish().1
            });
            assert!(results(&near) == results(&far), "{name}");
            near.totals.elapsed.div_duration_f64(far.totals.elapsed)
        };
        let (delayed, waiting) = (share(""), share(", delay = 0"));
        // The generations of mopsod are too short here for its delay to hide all of it.
        let least = if name == "mopsod" { 2.0 * waiting } else { 0.85 };
        assert!(delayed > least, "{name}: {delayed:.3}, {waiting:.3}");
    }
}
