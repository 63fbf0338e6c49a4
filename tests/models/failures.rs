//! Models that throw, hang, crash or talk nonsense.

use std::path::Path;

use crate::{BOTH, Desk};

/// Whether a process exists and is more than an entry that waits to be reaped.
fn is_running(id: &str) -> bool {
    let status = std::fs::read_to_string(Path::new("/proc").join(id).join("status"));
    status.is_ok_and(|status| !status.contains("zombie"))
}

#[test]
fn a_model_that_throws_hangs_and_dies_gives_a_clean_front_and_leaves_no_process() {
    let code = r#"
def evaluate(v):
    fate = int(sum(v["x"]) * 1e9) % 50
    log("call", os.getpid(), fate)
    if fate < 5:
        raise ValueError("no mesh")
    if fate == 5:
        log("child", subprocess.Popen(["sleep", "600"], start_new_session=True).pid, 99)
        time.sleep(600)
    if fate == 6:
        os.kill(os.getpid(), 9)
    return {**plain(v), "a": float("nan")} if fate in (7, 8) else {"a": 0} if fate in (9, 10) else plain(v)
"#;
    for evaluator in BOTH {
        let desk = Desk::with_model(
            &format!("{evaluator}\ntimeout = '3s'\nretries = 1\nkeep_failed = 3"),
            code,
        );
        if evaluator == BOTH[0] {
            desk.write("s.toml", &desk.read("s.toml").replace("keep_failed = 3", ""));
        }
        let said = desk.start("run s.toml --out o --slots 6").succeed().err;
        for text in [
            "ValueError: no mesh",
            "Traceback",
            "timeout after 3s",
            "SIGKILL",
            "`a` is NaN",
            "no `b`",
            "at x1 = ",
        ] {
            assert!(said.contains(text), "`{text}` is not in: {said}");
        }
        assert_eq!(said.matches("Traceback").count(), 1);
        let calls: Vec<Vec<String>> =
            desk.calls().iter().map(|line| line.split(' ').map(String::from).collect()).collect();
        let doomed = calls.iter().filter(|call| call[2].parse::<u32>().unwrap() <= 10).count();
        let failed =
            desk.table("o/evaluations.csv").into_iter().filter(|row| row["status"] == "failed");
        assert_eq!(
            2 * failed
                .inspect(|row| assert!(row["a"].is_empty() && !row["reason"].is_empty()))
                .count(),
            doomed
        );
        assert_eq!(
            (&desk.summary("o")["failed_evaluations"], &desk.summary("o")["evaluations"]),
            (&(doomed / 2).into(), &200.into())
        );
        assert!(desk.table("o/front.csv").iter().all(|row| row["a"] == row["x1"]));
        assert!(!calls.iter().any(|call| is_running(&call[1])), "a process was left behind");
        let kept = std::fs::read_dir(desk.path("o/failed")).map_or(0, Iterator::count);
        assert_eq!(kept, if evaluator == BOTH[0] { 0 } else { 3 });
    }
}

#[test]
fn a_killed_run_takes_its_models_processes_with_it() {
    // The child tells the test when it has begun, and holds a pipe open until it is gone.
    let code = "def evaluate(v): subprocess.run(['sh', '-c', f'exec sleep 600 >{DESK}/pipe'], start_new_session=True)";
    for evaluator in BOTH {
        let desk = Desk::with_model(evaluator, code);
        assert!(
            std::process::Command::new("mkfifo").arg(desk.path("pipe")).status().unwrap().success()
        );
        let run = desk.start("run s.toml --out o --slots 1");
        let pipe = std::fs::File::open(desk.path("pipe")).unwrap();
        drop(run);
        let (tell, closed) = std::sync::mpsc::channel();
        std::thread::spawn(move || tell.send(std::io::read_to_string(pipe)));
        closed
            .recv_timeout(std::time::Duration::from_secs(60))
            .expect("the child lives on")
            .unwrap();
    }
}

#[test]
fn a_model_that_cannot_work_stops_the_run_and_says_why() {
    let cases: [(&str, &str, &[&str]); 8] = [
        (BOTH[0], "def evaluate(v): return 1 / 0", &["first 20", "ZeroDivisionError"]),
        (BOTH[0], "def evaluate(v): return [1, 2, 3]", &["3 values", "[a, b]"]),
        (BOTH[0], "def evalute(v): pass", &["no function `evaluate`", "evalute"]),
        (BOTH[0], "import not_installed", &["cannot load model.py", "not_installed"]),
        (BOTH[1], "def evaluate(v): return 'fine'", &["not a JSON object"]),
        ("command = ['./model.py']", "", &["cannot start", "executable"]),
        ("python = 'modle.py:evaluate'", "", &["s.toml", "evaluator.python", "modle.py"]),
        ("command = ['yes']\nfiles = ['mesh.dat']", "", &["evaluator.files", "mesh.dat"]),
    ];
    for (evaluator, code, named) in cases {
        let desk = Desk::with_model(evaluator, code);
        desk.refuse("run s.toml --slots 1", named);
        desk.refuse("local-swarm s.toml --peers 1", named);
        desk.refuse("check s.toml", &named[named.len() - 1..]);
    }
    Desk::with_model("command = ['yes']", "").refuse("check s.toml", &["16 MiB"]);
}

#[test]
fn one_bad_row_does_not_fail_its_vectorized_batch() {
    let code = "def evaluate(v):\n    assert (v['x'][:, 0] < 0.8).all()\n    return plain({'x': v['x'].T})";
    let desk = Desk::with_model("python = 'model.py:evaluate'\nvectorized = true", code);
    desk.start("run s.toml --out o").succeed();
    let rows = desk.table("o/evaluations.csv");
    assert!(
        rows.iter().all(|row| (row["status"] == "ok") == (row["x1"].parse::<f64>().unwrap() < 0.8))
    );
    assert_ne!(desk.summary("o")["failed_evaluations"], 0);
}

#[test]
fn failed_designs_are_tried_again_only_when_asked() {
    let code = r#"
def evaluate(v):
    log(*v["x"])
    assert int(sum(v["x"]) * 1e9) % 5 or os.path.exists(DESK + "/mended")
    return plain(v)
"#;
    let desk = Desk::with_model(BOTH[0], code);
    desk.start("run s.toml --out o").succeed();
    let failed = || desk.table("o/evaluations.csv").iter().filter(|r| r["status"] != "ok").count();
    let (calls, at_first) = (desk.calls().len(), failed());
    // This peer has had no success, and has no new design to show that it works.
    let (again, address) = desk.listen("resume o --retry-failed --slots 0");
    let _peer = desk.peer(&address, "--allow-exec --cache a");
    again.succeed();
    assert!(desk.calls().len() < calls + at_first + 5, "{}", desk.calls().len() - calls - at_first);
    let (rows, calls) = (calls, desk.calls().len());
    desk.write("mended", "");
    desk.start("resume o").end();
    assert!(at_first > 10 && (desk.calls().len(), failed()) == (calls, at_first));
    desk.start("resume o --retry-failed").succeed();
    assert_eq!((desk.calls().len(), failed()), (calls + at_first, 0));
    assert_eq!(desk.table("o/evaluations.csv").len(), rows);
    assert_eq!(desk.summary("o")["failed_evaluations"], 0);
}

#[test]
fn honest_failures_on_sound_peers_cost_under_three_percent_more_calls() {
    let code = "def evaluate(v):\n    log(*v['x'])\n    assert int(sum(v['x']) * 1e9) % 10\n    return plain(v)";
    let desk = Desk::with_model(BOTH[0], code);
    desk.write("s.toml", &desk.read("s.toml").replace("strategy =", "# strategy ="));
    desk.start("local-swarm s.toml --out o --peers 3").succeed();
    assert!(desk.summary("o")["failed_evaluations"].as_u64().unwrap() > 8);
    assert!((200..206).contains(&desk.calls().len()), "{}", desk.calls().len());
}
