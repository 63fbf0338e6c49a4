//! The library, as a Rust program uses it.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicU64, Ordering},
    mpsc::{Receiver, Sender, channel},
};

use serde::{Deserialize, Serialize};
use swarmfront::{AskTell, Dice, Function, Options, Run, Search, Study, StudyBuilder, Trial};

use crate::{
    Desk,
    report::{page, page_again},
    support::DEADLINE,
};

fn study(evaluations: u64) -> Study {
    builder(evaluations).build().unwrap()
}

fn builder(evaluations: u64) -> StudyBuilder {
    let variables =
        StudyBuilder::new("f").real("x", 0.0..=1.0).integer("n", 1..=5).choice("c", &["p", "q"]);
    let outputs = variables.minimize("a").maximize("b").constraint("k", f64::NEG_INFINITY..=4.5);
    let study = outputs.set("seed", 1).set("strategy.name", "islands").set("strategy.demes", 2);
    study.set("stop.evaluations", evaluations)
}

fn outputs(x: &[f64]) -> [f64; 3] {
    [x[0] + x[2], x[0] * x[1], x[1]]
}

/// Counts its panics.
struct Fragile(bool, Arc<AtomicU64>);

impl Function for Fragile {
    fn evaluate(&self, x: &[f64], to: &mut [f64]) {
        to.copy_from_slice(&outputs(x));
        if x[0] > 0.9 && x[0] < 1.0 {
            self.1.fetch_add(1, Ordering::Relaxed);
            panic!("too far");
        }
    }

    fn is_costly(&self) -> bool {
        self.0
    }
}

fn options(desk: &Desk, function: impl Function) -> Options {
    let mut options = Options::default();
    options.out = Some(desk.path("o"));
    options.registry.function("f", function);
    options
}

#[test]
fn a_panic_fails_one_evaluation_and_cheap_and_costly_find_the_same() {
    let [cheap, costly] = [false, true].map(|costly| {
        let (desk, panics) = (Desk::new(), Arc::<AtomicU64>::default());
        let run = Run::new(study(600), options(&desk, Fragile(costly, panics.clone()))).unwrap();
        let summary = run.execute(drop).unwrap().summary;
        assert!(summary.failed_evaluations > 0 && summary.recoveries == 0);
        assert_eq!(
            (summary.evaluations, summary.failed_evaluations),
            (600, panics.load(Ordering::Relaxed))
        );
        assert_eq!(desk.path("o/journal.bin").exists(), costly);
        desk.front("o")
    });
    assert_eq!(cheap, costly);
}

/// Says that it has begun, and returns when it is told to.
struct Stuck(Sender<()>, Mutex<Receiver<()>>);

impl Function for Stuck {
    fn evaluate(&self, x: &[f64], to: &mut [f64]) {
        _ = self.0.send(());
        _ = self.1.lock().unwrap().recv();
        to.copy_from_slice(&outputs(x));
    }

    fn is_costly(&self) -> bool {
        true
    }
}

#[test]
fn a_run_stops_without_waiting_for_a_costly_call() {
    let (desk, (begin, begun), (_release, released)) = (Desk::new(), channel(), channel());
    let run = Run::new(study(600), options(&desk, Stuck(begin, released.into()))).unwrap();
    let (stopper, (end, ended)) = (run.stopper(), channel());
    std::thread::spawn(move || end.send(run.execute(drop).unwrap().summary.evaluations));
    begun.recv_timeout(DEADLINE).unwrap();
    stopper.stop();
    assert_eq!(ended.recv_timeout(DEADLINE), Ok(0));
}

#[test]
fn ask_and_tell_finds_what_a_run_finds_and_a_run_resumes() {
    let mut search = AskTell::new(study(301)).unwrap();
    assert!(search.tell(&[[0.0; 3]]).unwrap_err().is_bad_input());
    let mut told = 0;
    while let Some(batch) = search.ask() {
        assert!(search.tell(&[[0.0; 2]]).is_err() && search.ask().as_ref() == Some(&batch));
        search.tell(&batch.iter().map(|x| outputs(x)).collect::<Vec<_>>()).unwrap();
        told += batch.len();
    }
    let (desk, function) =
        (Desk::new(), |x: &[f64], to: &mut [f64]| to.copy_from_slice(&outputs(x)));
    let outcome = Run::new(study(301), options(&desk, function)).unwrap().execute(drop).unwrap();
    assert_eq!((told, search.front()), (301, outcome.front().map(Vec::from).collect()));

    let longer =
        Run::resume(&desk.path("o"), &["stop.evaluations=400".into()], options(&desk, function));
    assert_eq!(longer.unwrap().execute(drop).unwrap().summary.evaluations, 400);
    desk.refuse("resume o", &["not registered a Rust function `f`"]);
}

#[test]
fn ask_and_tell_begins_with_the_rows_of_start() {
    let desk = Desk::new();
    desk.write("old.csv", "x,n,c,a,b,k\n0.5,4,p,-7,9,4\n0.25,3,q,,,\n");
    let study = builder(100).set("start.from", format!("'{}'", desk.path("old.csv").display()));
    let mut search = AskTell::new(study.build().unwrap()).unwrap();
    let mut asked = Vec::new();
    while let Some(batch) = search.ask() {
        search.tell(&batch.iter().map(|x| outputs(x)).collect::<Vec<_>>()).unwrap();
        asked.extend(batch);
    }
    assert_eq!(asked.len(), 100);
    assert!(asked.contains(&vec![0.25, 3.0, 1.0]) && !asked.contains(&vec![0.5, 4.0, 0.0]));
    assert_eq!(search.front(), [[0.5, 4.0, 0.0, -7.0, 9.0, 4.0]]);
}

#[test]
fn a_peer_that_lacks_the_function_says_so() {
    let desk = Desk::new();
    let mut options = options(&desk, Fragile(false, Arc::default()));
    (options.token, options.listen) =
        (desk.read("token").trim().parse().ok(), "127.0.0.1:0".parse().ok());
    options.wait_for_peers = 1;
    let run = Run::new(study(600), options).unwrap();
    let mut peer = desk.peer(&run.endpoints()[0].to_string(), "");
    assert_eq!(run.execute(drop).unwrap().summary.evaluations, 600);
    assert!(peer.wait_for("sitting idle").contains("Rust function `f`"));
}

#[derive(Serialize, Deserialize)]
struct Guess;

impl Search for Guess {
    fn ask(&mut self, genes: &mut [f64], dice: &mut Dice) {
        genes.fill_with(|| dice.unit());
    }

    fn tell(&mut self, _: Vec<Trial>) {}
}

#[test]
fn the_command_reports_on_a_run_whose_function_and_strategy_it_lacks() {
    for (strategy, costly) in [
        ("{ name = 'islands' }", false),
        ("{ name = 'islands' }", true),
        ("{ name = 'guess' }", false),
        ("{ name = 'cones', settings.step = 1 }", false),
    ] {
        let desk = Desk::new();
        let mut options = options(&desk, Fragile(costly, Arc::default()));
        options.registry.strategy("guess", |_| Guess).strategy("cones", |_| Guess);
        let study = builder(600).set("strategy", strategy).build().unwrap();
        Run::new(study, options).unwrap().execute(drop).unwrap();
        let written = page(&desk);
        std::fs::remove_file(desk.path("o/report.html")).unwrap();
        assert_eq!(page_again(&desk), written, "{strategy}, costly: {costly}");
    }
}

#[test]
fn the_report_of_a_rust_program_shows_the_code_that_makes_its_front_again() {
    let desk = Desk::new();
    let mut options = options(&desk, Fragile(false, Arc::default()));
    options.seed = Some(7);
    Run::new(builder(300).build().unwrap(), options.clone()).unwrap().execute(drop).unwrap();
    let recipe = &page(&desk)["recipe"];
    let code = recipe["commands"].as_str().unwrap();
    assert!(code.contains("options.seed = Some(7);") && !code.contains("swarmfront run"), "{code}");
    let sets = code.split_once("&[").unwrap().1.split_once(']').unwrap().0;
    let sets = Vec::from_iter(sets.split('"').skip(1).step_by(2).map(String::from));
    desk.write("study.json", recipe["study"].as_str().unwrap());
    options.out = Some(desk.path("again"));
    let study = swarmfront::Study::load(&desk.path("study.json"), &sets).unwrap();
    Run::new(study, options).unwrap().execute(drop).unwrap();
    assert_eq!(desk.front("again"), desk.front("o"));
}
