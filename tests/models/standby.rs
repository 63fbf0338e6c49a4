//! A model's work through takeovers, call for call.

use std::{fs, io::Write};

use crate::{
    BOTH, Desk,
    gate::{BUDGET, Gate},
    support::{Process, signal},
};

const RUN: &str = "run s.toml --out o --peer-timeout 3s";
const WORKER: &str = "--slots 1 --allow-exec";
const LOCKSTEP: [&str; 8] =
    ["islands", "cones", "clusters", "guided", "mopsod", "cmopso", "dccea", "auto"];

/// Of a strategy whose front follows from the seed.
fn settings(name: &str) -> String {
    let shape = if name == "auto" { "window=4" } else { "demes=2 --set strategy.population=6" };
    format!("--set strategy.name={name} --set strategy.{shape}")
}

fn outlive_coordinators(name: &str, count: usize) {
    let (gate, calm) = (Gate::new(), Gate::new());
    let (mut run, address) = gate.desk.listen(&format!("{RUN} --slots 0 {}", settings(name)));
    // The first is killed in its turn, so it must not be the one to hold a call.
    let flags = |number| if number == count { WORKER } else { "--slots 0" };
    let start =
        |number| gate.desk.standby(&mut run, &address, &format!("s{number}"), flags(number));
    let mut standbys: Vec<Process> = (1..=count).map(start).collect();
    let mut peer = gate.peer(&address, "a");
    peer.wait_for("evaluating");
    gate.wait_for_calls(1);
    drop(run);
    standbys[0].wait_for("taking over");
    if count == 2 {
        standbys[0].wait_for("s2 stands by");
        standbys.remove(0);
        standbys[0].wait_for("taking over");
    }
    gate.open();
    standbys[0].wait_for("the run is over");

    calm.open();
    calm.desk
        .start(&format!("{RUN} --slots 2 {}", settings(name)).replace("--peer-timeout 3s", ""))
        .succeed();
    assert_eq!(gate.desk.front(&format!("s{count}")), calm.desk.front("o"), "{name}");
    let [mut calls, mut calm_calls] = [&gate, &calm].map(|gate| gate.desk.calls());
    [&mut calls, &mut calm_calls].into_iter().for_each(|calls| calls.sort());
    assert_eq!(calls, calm_calls, "{name}");
}

#[test]
fn the_last_standby_left_writes_the_fault_free_front_and_repeats_no_call() {
    for names in LOCKSTEP.chunks(2) {
        std::thread::scope(|scope| {
            for (name, count) in names.iter().flat_map(|name| [(name, 1), (name, 2)]) {
                scope.spawn(move || outlive_coordinators(name, count));
            }
        });
    }
}

#[test]
fn an_owner_that_wakes_or_resumes_after_the_end_has_the_same_front_and_calls_nothing() {
    for is_killed in [false, true] {
        let gate = Gate::new();
        let (mut run, address) = gate.desk.listen(&format!("{RUN} --slots 1 --wait-for-peers 1"));
        let mut standby = gate.desk.standby(&mut run, &address, "s", WORKER);
        gate.wait_for_calls(2);
        signal(run.child.id(), if is_killed { "KILL" } else { "STOP" });
        standby.wait_for("taking over");
        gate.open();
        standby.wait_for("the run is over");
        let (front, calls) = (gate.desk.front("s"), gate.desk.calls().len());
        if is_killed {
            run.child.wait().unwrap();
            run = gate.desk.start("resume o --slots 1 --listen 127.0.0.1:0 --token-file token");
        } else {
            signal(run.child.id(), "CONT");
        }
        let said = run.succeed().err;
        assert!(said.contains("s took the run over") && said.contains("took in"), "{said}");
        assert_eq!((gate.desk.front("o"), gate.desk.calls().len()), (front, calls));
        // The call that the owner itself was making could not reach the standby.
        gate.assert_whole(1);
        assert_eq!(gate.desk.summary("o")["takeovers"], 1);
    }
}

#[test]
fn a_standby_that_may_run_nothing_coordinates_for_those_that_may() {
    let gate = Gate::new();
    let (mut run, address) = gate.desk.listen(&format!("{RUN} --slots 0"));
    let mut standby = gate.desk.standby(&mut run, &address, "s", "--slots 1");
    let _peer = gate.peer(&address, "a");
    gate.wait_for_calls(1);
    drop(run);
    gate.open();
    standby.wait_for("the run is over");
    let rows = gate.desk.table("s/evaluations.csv");
    assert!(rows.iter().all(|row| row["peer"] == "a"));
    assert_eq!((rows.len(), gate.desk.calls().len()), (BUDGET, BUDGET));
}

#[test]
fn damage_that_shows_only_at_the_takeover_leaves_that_to_the_next_standby() {
    for file in ["journal.bin", "model-files/model.py"] {
        let gate = Gate::new();
        let (mut run, address) = gate.desk.listen(&format!("{RUN} --slots 0"));
        let [mut first, mut second] = [("s1", "--slots 0"), ("s2", WORKER)]
            .map(|(name, flags)| gate.desk.standby(&mut run, &address, name, flags));
        gate.wait_for_calls(1);
        let mut damaged =
            fs::File::options().write(true).open(gate.desk.path(&format!("s1/{file}"))).unwrap();
        damaged.write_all(b"#").unwrap();
        drop(run);
        assert!(first.wait_for("withdrew").contains(&format!("{file} is damaged")));
        gate.open();
        second.wait_for("the run is over");
        assert_eq!(
            (gate.desk.table("s2/evaluations.csv").len(), gate.desk.calls().len()),
            (BUDGET, BUDGET)
        );
    }
}

#[test]
fn kept_files_follow_their_designs_to_the_standby_and_back() {
    let code = r#"
def evaluate(v):
    log(*v["x"])
    time.sleep(0.05)
    while len(open(DESK + "/calls").readlines()) > 50 and not os.path.exists(DESK + "/go"):
        time.sleep(0.01)
    os.makedirs("deep", exist_ok=True)
    # Some take several pieces. None near the end does, for a run does not wait long for its standbys.
    spaces = 0 if os.path.exists(DESK + "/go") or v["x"][1] > 0.5 else 1_200_000
    open("deep/x.txt", "w").write(" " * spaces + repr(v["x"][0]))
    return plain(v)"#;
    let desk = Desk::with_model(&format!("{}\nkeep = ['deep/*']", BOTH[1]), code);
    desk.write("s.toml", &desk.read("s.toml").replace("strategy =", "# strategy ="));
    let (mut run, address) =
        desk.listen(&format!("{RUN} --slots 1 --wait-for-peers 1 --set stop.evaluations=100"));
    let mut standby = desk.standby(&mut run, &address, "s", WORKER);
    run.wait_for("checkpoint saved");
    signal(run.child.id(), "STOP");
    // By then the two journals have given the same ids to other designs.
    standby.wait_for("taking over");
    (0..2).for_each(|_| _ = standby.wait_for("checkpoint saved"));
    signal(run.child.id(), "CONT");
    run.wait_for("s stands by");
    desk.write("go", "");
    run.succeed();
    standby.wait_for("the run is over");
    for folder in ["o", "s"] {
        let rows = desk.table(&format!("{folder}/evaluations.csv"));
        assert_eq!(rows.len(), fs::read_dir(desk.path(&format!("{folder}/kept"))).unwrap().count());
        for row in rows {
            let kept = desk.read(&format!("{folder}/kept/{}/deep/x.txt", row["id"]));
            assert_eq!(kept.trim().parse(), row["x1"].parse::<f64>(), "{row:?}");
        }
    }
}
