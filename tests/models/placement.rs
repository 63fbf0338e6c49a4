//! Demes on peers, and peers of unequal speed.

use std::collections::BTreeSet;

use crate::{
    BOTH, Desk,
    gate::{BUDGET, Gate},
    support::signal,
};

const STRATEGIES: [&str; 2] = [
    "strategy={name='islands',demes=2,population=5,interval=1}",
    "strategy={name='dccea',demes=2}",
];

fn demes(desk: &Desk) -> Vec<u64> {
    let peers = desk.summary("o")["peers"].as_array().unwrap().clone();
    peers.iter().map(|peer| peer["demes"].as_u64().unwrap()).collect()
}

#[test]
fn two_peers_hold_a_deme_each_and_write_the_bytes_of_one_process() {
    for strategy in STRATEGIES {
        let desk = Desk::with_model(
            BOTH[0],
            "def evaluate(v):\n    time.sleep(0.01)\n    return plain(v)",
        );
        desk.start(&format!("run s.toml --out alone --set {strategy}")).succeed();
        let said = desk
            .start(&format!("local-swarm s.toml --peers 2 --out o --set {strategy}"))
            .succeed()
            .err;
        assert!(said.contains("demes: 1 on peer-1, 1 on peer-2"), "{said}");
        assert_eq!((demes(&desk), desk.front("o")), (vec![1, 1], desk.front("alone")));
        assert_eq!(desk.read("o/report.html").matches("\"demes\":1,").count(), 2);
    }
}

#[test]
fn a_peer_with_a_deme_is_frozen_stopped_or_killed_and_nothing_that_it_finished_is_paid_again() {
    for (strategy, fault) in
        STRATEGIES.into_iter().flat_map(|s| ["STOP", "TERM", "KILL"].map(|f| (s, f)))
    {
        let gate = Gate::new();
        let flags = format!("--slots 0 --wait-for-peers 2 --peer-timeout 2s --set {strategy}");
        let (mut run, address) = gate.desk.listen(&format!("run s.toml --out o {flags}"));
        let peers = ["a", "b"].map(|name| gate.peer(&address, name));
        run.wait_for("demes: 1 on a, 1 on b");
        gate.wait_for_calls(2);
        signal(peers[0].child.id(), fault);
        run.wait_for("demes: 2 on b");
        if fault == "STOP" {
            signal(peers[0].child.id(), "CONT");
        } else if fault == "TERM" {
            run.wait_for("handed its work back");
        }
        gate.open();
        run.succeed();
        let (calls, rows) = (gate.desk.calls(), gate.desk.table("o/evaluations.csv"));
        // Only the call that ended with its peer is made again.
        assert_eq!(calls.len(), rows.len() + usize::from(fault != "STOP"), "{strategy}, {fault}");
        assert_eq!(calls.iter().collect::<BTreeSet<_>>().len(), rows.len());
        assert_eq!(gate.desk.summary("o")["evaluations"], BUDGET);
        gate.desk.start(&format!("run s.toml --out calm --set {strategy}")).succeed();
        assert_eq!(gate.desk.front("o"), gate.desk.front("calm"), "{strategy}, {fault}");
    }
}

/// On the peer whose cache is `slow`, a call lasts until there is a file `go`.
const STUCK_ON_ONE: &str = r#"
def evaluate(v):
    log(*v["x"])
    while "/slow/" in os.getcwd() and not os.path.exists(DESK + "/go"):
        time.sleep(0.01)
    time.sleep(0.15)  # A deme moves at once only if this is 50 round trips, on a busy machine too.
    return plain(v)
"#;

#[test]
fn an_evaluation_that_is_stuck_on_a_new_peer_gets_a_second_copy_unless_the_study_forbids_it() {
    for duplicate in [true, false] {
        let desk = Desk::with_model(&format!("{}\nduplicate = {duplicate}", BOTH[0]), STUCK_ON_ONE);
        let (mut run, address) =
            desk.listen("run s.toml --out o --slots 2 --wait-for-peers 1 --name fast");
        let _peer = desk.peer(&address, "--allow-exec --cache slow --name slow");
        if duplicate {
            run.wait_for("is late on slow, so fast starts it too");
            run.wait_for("slow has no work: it is so slow");
        } else {
            run.wait_for("has run on slow for");
            desk.write("go", "");
        }
        let said = run.succeed().err;
        assert!(said.contains(" left; pace: fast "), "{said}");
        let summary = desk.summary("o");
        let (paid, copies) = (summary["model_evaluations"].as_u64().unwrap(), u64::from(duplicate));
        assert_eq!(
            (&summary["duplicated_evaluations"], desk.calls().len() as u64),
            (&copies.into(), paid + copies)
        );
        assert!(!duplicate || demes(&desk) == [2, 0], "{summary}");
    }
}
