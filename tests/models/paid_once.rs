//! What the model is called for, as the model itself logs it.

use std::collections::BTreeSet;

use crate::{BOTH, Desk};

const LOGGING: &str = "def evaluate(v):\n    log(*v['x'])\n    return plain(v)";

/// After 60 calls it hangs until there is a file `go`. It knocks on a pipe once every call that does
/// not hang is in the table of the run `o`: a slot begins its next while a result is on its way.
const STALLING: &str = r#"
def lines(name):
    with open(DESK + "/" + name) as file:
        return len(file.readlines())
def hangs():
    return lines("calls") > 60 and not os.path.exists(DESK + "/go")
def evaluate(v):
    log(*v["x"])
    is_hanging = hangs()
    if is_hanging:
        with open(DESK + "/hanging", "a") as file:
            file.write("one\n")
    while is_hanging and hangs():
        if lines("o/evaluations.csv") - 1 + lines("hanging") >= lines("calls"):
            os.close(os.open(DESK + "/pipe", os.O_RDWR))
        time.sleep(0.01)
    time.sleep(0.01)
    return plain(v)
"#;

pub fn repeats(desk: &Desk) -> usize {
    desk.calls().len() - desk.calls().into_iter().collect::<BTreeSet<_>>().len()
}

/// Returns when a model has stalled: it then opens the pipe.
pub fn wait_for_stall(desk: &Desk) {
    assert!(std::process::Command::new("mkfifo").arg(desk.path("new")).status().unwrap().success());
    std::fs::rename(desk.path("new"), desk.path("pipe")).unwrap();
    std::fs::File::open(desk.path("pipe")).unwrap();
}

pub fn stalling_desk() -> Desk {
    let desk = Desk::with_model(BOTH[0], STALLING);
    desk.write("pipe", "");
    desk
}

fn calm_front() -> String {
    let desk = Desk::with_model(BOTH[0], LOGGING);
    desk.start("run s.toml --out o").succeed();
    assert!(desk.calls().len() <= 200 && repeats(&desk) == 0);
    desk.front("o")
}

#[test]
fn a_killed_coordinator_repeats_only_what_was_in_flight() {
    let desk = stalling_desk();
    let run = desk.start("run s.toml --out o --slots 2");
    wait_for_stall(&desk);
    assert!(desk.table("o/evaluations.csv").len() >= 58, "it is readable during the run");
    drop(run);
    desk.write("go", "");
    desk.start("resume o").succeed();
    assert!((1..=2).contains(&repeats(&desk)), "{}", repeats(&desk));
    assert_eq!(desk.front("o"), calm_front());
    assert_eq!(desk.table("o/evaluations.csv").len(), desk.calls().len() - repeats(&desk));
}

#[test]
fn a_killed_peer_repeats_only_what_was_in_flight() {
    let desk = stalling_desk();
    let (mut run, address) = desk.listen("run s.toml --out o --slots 0");
    let peer = desk.peer(&address, "--allow-exec --cache a");
    wait_for_stall(&desk);
    drop(peer);
    run.wait_for("waiting for a peer");
    desk.write("go", "");
    let _next = desk.peer(&address, "--allow-exec --cache b");
    run.succeed();
    assert_eq!((repeats(&desk), &desk.summary("o")["recoveries"]), (1, &1.into()));
    assert_eq!(desk.front("o"), calm_front());
}

#[test]
fn max_concurrent_holds_across_the_swarm() {
    let code =
        "def evaluate(v):\n    log(1)\n    time.sleep(0.01)\n    log(-1)\n    return plain(v)";
    let desk = Desk::with_model(&format!("{}\nmax_concurrent = 3", BOTH[0]), code);
    desk.start("local-swarm s.toml --out o --peers 3 --slots 2").succeed();
    let at_once = desk.calls().into_iter().scan(0, |sum, step| {
        *sum += step.parse::<i32>().unwrap();
        Some(*sum)
    });
    assert!((2..=3).contains(&at_once.max().unwrap()));
}

#[test]
fn a_repeated_point_is_paid_for_again_only_without_the_cache() {
    for cache in [true, false] {
        let desk = Desk::with_model(&format!("{}\ncache = {cache}", BOTH[0]), LOGGING);
        desk.start("run s.toml --out o --set variables.x.type=integer --set variables.x.max=6")
            .succeed();
        assert_eq!((repeats(&desk) == 0, desk.calls().len() == 200), (cache, !cache));
    }
}

#[test]
fn a_candidate_that_breaks_a_constraint_of_the_variables_costs_nothing() {
    let desk = Desk::with_model(BOTH[0], LOGGING);
    desk.write(
        "s.toml",
        &format!(
            "constraints = [{{ name = 'narrow', formula = 'x[2]', min = 0.9 }}]\n{}",
            desk.read("s.toml")
        ),
    );
    desk.start("run s.toml --out o").succeed();
    assert!(
        desk.calls()
            .iter()
            .all(|call| call.split(' ').nth(1).unwrap().parse::<f64>().unwrap() >= 0.9)
    );
    assert_eq!((desk.calls().len(), &desk.summary("o")["evaluations"]), (200, &200.into()));
    desk.refuse("run s.toml --set constraints.narrow.min=2", &["`narrow`", "20000 tries"]);
    assert_eq!(desk.calls().len(), 200);
}

#[test]
fn earlier_results_cost_nothing_and_are_never_lost() {
    let desk = Desk::with_model(BOTH[0], LOGGING);
    desk.start("run s.toml --out first --set stop.evaluations=3000 --set output.front_size=20")
        .succeed();
    let points = |folder: &str| -> Vec<[f64; 2]> {
        desk.table(&format!("{folder}/front.csv"))
            .iter()
            .map(|row| ["a", "b"].map(|name| row[name].parse().unwrap()))
            .collect()
    };
    for (from, size) in [("front", 20), ("evaluations", 0)] {
        let (before, earlier) = (desk.calls().len(), repeats(&desk));
        let sets = format!(
            "--set start.from=first/{from}.csv --set output.front_size={size} --set stop.evaluations=50"
        );
        desk.start(&format!("run s.toml --out {from} --seed 1{size} {sets}")).succeed();
        assert!((45..=50).contains(&(desk.calls().len() - before)) && repeats(&desk) == earlier);
        let new = points(from);
        assert!(
            points("first")
                .iter()
                .all(|old| new.iter().any(|new| new[0] <= old[0] && new[1] <= old[1]))
        );
    }
    desk.write("guesses.csv", "x1,x2,x3\n0.25,0.5,0.125\n7,0,0\n");
    let said = desk
        .start("run s.toml --out guessed --set start.from=guesses.csv --set stop.evaluations=20")
        .succeed()
        .err;
    assert!(desk.calls().contains(&"0.25 0.5 0.125".into()) && said.contains("line 3"), "{said}");
}

#[test]
fn resuming_with_a_changed_model_needs_the_users_word() {
    let desk = Desk::with_model(BOTH[1], LOGGING);
    desk.start("run s.toml --out o --set stop.evaluations=20").succeed();
    desk.write_model("def evaluate(v):\n    log('new')\n    return plain(v)");
    desk.refuse("resume o --set stop.evaluations=30", &["model.py", "--trust-old-results"]);
    desk.start("resume o --set stop.evaluations=30 --trust-old-results --set evaluator.timeout=1m")
        .succeed();
    std::fs::remove_file(desk.path("model.py")).unwrap();
    desk.start("resume o --set stop.evaluations=35").succeed();
    assert_eq!(
        (desk.calls().len(), desk.calls().iter().filter(|call| *call == "new").count()),
        (35, 15)
    );
}
