//! Ctrl-C, service managers, logging out, and limits on time.

use std::process::Command;

use crate::{
    BOTH, Desk,
    gate::Gate,
    support::{EXECUTABLE, signal},
};

#[test]
fn models_that_are_stopped_with_their_peer_or_run_have_not_failed() {
    for is_peer in [true, false] {
        let gate = Gate::new();
        let (stopped, run) = if is_peer {
            let (run, address) = gate.desk.listen("run s.toml --out o --slots 0");
            (gate.peer(&address, "a"), Some((run, address)))
        } else {
            (gate.desk.start("run s.toml --out o --slots 1"), None)
        };
        let model = gate.wait_for_calls(1)[0];
        // The model is signalled first, and its end may well be seen first.
        let both = format!("kill -TERM {model} {}", stopped.child.id());
        assert!(Command::new("sh").args(["-c", &both]).status().unwrap().success());
        stopped.end();
        gate.open();
        match run {
            Some((run, address)) => {
                let _next = gate.peer(&address, "b");
                run.succeed()
            }
            None => gate.desk.start("resume o --slots 1").succeed(),
        };
        let rows = gate.desk.table("o/evaluations.csv");
        assert!(rows.len() == 60 && rows.iter().all(|row| row["status"] == "ok"), "{rows:?}");
    }
}

#[test]
fn on_a_terminal_the_first_ctrl_c_waits_and_the_second_abandons() {
    for presses in [1, 2] {
        let gate = Gate::new();
        let mut run = gate.desk.start_on_terminal("run s.toml --out o --slots 2");
        gate.wait_for_calls(2);
        signal(run.child.id(), "INT");
        run.wait_for("waiting for 2 running evaluations");
        if presses == 2 {
            signal(run.child.id(), "INT")
        } else {
            gate.open()
        }
        run.end();
        let unstored = gate.desk.calls().len() - gate.desk.table("o/evaluations.csv").len();
        assert_eq!(unstored, 2 * (presses - 1));
        gate.open();
        gate.desk.start("resume o").succeed();
        gate.assert_whole(unstored);
    }
}

#[test]
fn a_run_under_nohup_outlives_its_terminal() {
    let gate = Gate::new();
    let mut nohup = Command::new("nohup");
    nohup.arg(EXECUTABLE);
    let run = gate.desk.start_with(nohup, "run s.toml --out o --slots 1");
    gate.wait_for_calls(1);
    signal(run.child.id(), "HUP");
    gate.open();
    run.succeed();
    gate.assert_whole(0);
}

#[test]
fn time_that_was_spent_before_a_resume_counts() {
    // The model takes the time, and so no round ends and no checkpoint is due.
    let code = "def evaluate(v):\n    log(1)\n    time.sleep(3)\n    os.kill(int(open(DESK + '/run').read()), 2)\n    time.sleep(600)";
    let desk = Desk::with_model(BOTH[0], code);
    let run = desk.start("run s.toml --out o --slots 1 --set stop.time=1h");
    desk.write("run", &run.child.id().to_string());
    run.end();
    let spent = desk.summary("o")["seconds"].as_f64().unwrap();
    desk.start(&format!("resume o --set stop.time={}ms", (900.0 * spent) as u64)).end();
    assert!(spent > 0.0 && desk.summary("o")["seconds"].as_f64().unwrap() >= spent);
    assert_eq!((desk.calls().len(), &desk.summary("o")["stopped_by"]), (1, &"time".into()));
}

#[test]
fn overwriting_leaves_nothing_of_the_old_run() {
    let code =
        "def evaluate(v):\n    print('old words', open('table.dat').read())\n    return plain(v)";
    let desk = Desk::with_model(BOTH[0], code);
    desk.write("table.dat", "1");
    desk.start("run s.toml --out o").succeed();
    assert!(desk.read("o/model.log").contains("old words"));
    desk.write("o/notes.txt", "mine");
    let names = |folder: &str| {
        let entries = std::fs::read_dir(desk.path(folder)).unwrap();
        entries.map(|entry| entry.unwrap().file_name()).collect::<std::collections::BTreeSet<_>>()
    };
    for out in ["o --overwrite", "fresh"] {
        desk.start(&format!("run zdt1.toml --out {out}")).succeed();
    }
    assert_eq!(Vec::from_iter(names("o").difference(&names("fresh"))), ["notes.txt"]);
}
