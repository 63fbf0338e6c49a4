//! Standbys in real processes, on formulas. Peers crawl, so that no run ends before its fault.

use std::fs;

use crate::{
    Desk, strategies,
    support::{Process, signal},
};

const STUDY: &str = "welded-beam.toml --set stop.evaluations=200000";
const CRAWL: &str = "--slots 1 --throttle 0.003";
const TAKEOVER: &str = "taking over";

struct Scene {
    desk: Desk,
    study: String,
    run: Process,
    address: String,
    standbys: Vec<Process>,
    /// Where each listens.
    places: Vec<String>,
}

impl Scene {
    /// The standbys are `s1`, `s2` and so on.
    fn new(sets: &str, flags: &str, standbys: usize) -> Self {
        let (desk, study) = (Desk::new(), format!("{STUDY} {sets}"));
        let (mut run, address) =
            desk.listen(&format!("run {study} --out o --slots 0 --peer-timeout 3s {flags}"));
        let standbys = (1..=standbys)
            .map(|n| desk.standby(&mut run, &address, &format!("s{n}"), CRAWL))
            .collect();
        let roster: serde_json::Value =
            serde_json::from_str(&desk.read("o/standbys.json")).unwrap();
        let place = |listed: &serde_json::Value| listed["addresses"][0].as_str().unwrap().into();
        let places = roster["standbys"].as_array().unwrap().iter().map(place).collect();
        Self { desk, study, run, address, standbys, places }
    }

    /// A quick peer joins the standby that has taken over, and finishes the run.
    fn finish_on(&mut self, standby: usize) {
        let _finisher = self.desk.peer(&self.places[standby], "");
        assert!(self.standbys[standby].wait_for("the run is over").contains("evaluations"));
    }

    #[track_caller]
    fn assert_calm(&self, folder: &str, takeovers: usize) {
        self.desk.start(&format!("run {} --out calm --overwrite --slots 1", self.study)).succeed();
        assert!(self.desk.front(folder) == self.desk.front("calm"), "{}", self.study);
        let summary = self.desk.summary(folder);
        assert!(
            summary["takeovers"] == takeovers && summary["evaluations"] == 200_000,
            "{summary}"
        );
        assert!(
            self.desk.read(&format!("{folder}/report.html")).contains(r#""what":"took_over""#)
                == (takeovers > 0)
        );
    }
}

#[test]
fn the_last_standby_left_writes_the_fault_free_front() {
    let one = |name: &str, standbys: usize| {
        let mut scene = Scene::new(&format!("--set strategy.name={name}"), "", standbys);
        scene.run.wait_for("checkpoint saved");
        scene.run.child.kill().unwrap();
        scene.standbys[0].wait_for(TAKEOVER);
        if standbys == 2 {
            scene.standbys[0].wait_for("s2 stands by");
            scene.standbys[0].child.kill().unwrap();
            scene.standbys[1].wait_for(TAKEOVER);
        }
        scene.finish_on(standbys - 1);
        scene.assert_calm(&format!("s{standbys}"), standbys);
    };
    let lockstep = strategies::all().into_iter().filter(|(_, is_lockstep)| *is_lockstep);
    let cases = Vec::from_iter(lockstep.flat_map(|(name, _)| [(name, 1), (name, 2)]));
    for group in cases.chunks(4) {
        std::thread::scope(|scope| {
            group.iter().for_each(|&(name, count)| _ = scope.spawn(move || one(name, count)))
        });
    }
}

#[test]
fn an_owner_that_wakes_takes_the_run_back() {
    let mut scene = Scene::new("", "", 1);
    signal(scene.run.child.id(), "STOP");
    scene.standbys[0].wait_for(TAKEOVER);
    signal(scene.run.child.id(), "CONT");
    scene.standbys[0].wait_for("left the run to another coordinator");
    scene.run.wait_for("s1 stands by");
    let _finisher = scene.desk.peer(&scene.address, "");
    scene.standbys[0].wait_for("the run is over");
    scene.run.child.wait().unwrap();
    ["o", "s1"].into_iter().for_each(|folder| scene.assert_calm(folder, 1));
}

#[test]
fn a_run_that_was_handed_over_is_fetched_with_the_token_alone_even_after_the_next() {
    let mut scene = Scene::new("", "--hand-over", 1);
    scene.run.wait_for("a standby goes on");
    scene.run.child.wait().unwrap();
    assert_eq!(scene.desk.summary("o")["stopped_by"], "handover");
    scene.standbys[0].wait_for(TAKEOVER);
    scene.finish_on(0);

    let next =
        format!("run zdt1.toml --out next {CRAWL} --listen {} --token-file token", scene.address);
    let mut next = scene.desk.start(&format!("{next} --set stop.evaluations=1e12"));
    next.wait_for("s1 stands by");
    let earlier =
        fs::read_dir(scene.desk.path("s1/earlier")).unwrap().next().unwrap().unwrap().path();
    assert!(earlier.join("front.csv").exists() && !scene.desk.path("s1/front.csv").exists());
    scene.desk.start("resume o --slots 0 --token-file token").succeed();
    scene.assert_calm("o", 1);
}

#[test]
fn a_signal_stops_the_run_everywhere_unless_it_is_to_hand_over() {
    for (flags, said) in
        [("", "the run is over (stopped by: interrupted)"), ("--hand-over=on-stop", TAKEOVER)]
    {
        let mut scene = Scene::new("", flags, 1);
        scene.run.wait_for("checkpoint saved");
        signal(scene.run.child.id(), "INT");
        scene.run.succeed();
        scene.standbys[0].wait_for(said);
        let warning =
            scene.desk.start("resume o").succeed().err.contains("a standby (s1) may have gone on");
        assert_eq!(warning, said == TAKEOVER);
    }
}

#[test]
fn a_standby_with_a_damaged_copy_withdraws_and_the_next_takes_over() {
    let mut scene = Scene::new("", "", 2);
    scene.desk.write("s1/run.json", "rubbish");
    assert!(scene.run.wait_for("s1 is no standby any more").contains("run.json is damaged"));
    assert!(scene.standbys[0].wait_for("withdrew").contains("run.json is damaged"));
    scene.run.child.kill().unwrap();
    scene.standbys[1].wait_for(TAKEOVER);
    scene.finish_on(1);
    scene.assert_calm("s2", 1);
}

#[cfg(target_os = "linux")]
#[test]
fn a_standby_with_a_full_disk_withdraws_and_the_run_goes_on() {
    let mut scene = Scene::new("", "", 1);
    let draft = scene.desk.path("s1/.checkpoint.bin.draft");
    while std::os::unix::fs::symlink("/dev/full", &draft).is_err() {
        scene.run.wait_for("checkpoint saved");
    }
    assert!(scene.run.wait_for("s1 is no standby any more").contains("No space left"));
    assert!(scene.standbys[0].wait_for("withdrew").contains("No space left"));
    let _finisher = scene.desk.peer(&scene.address, "");
    scene.run.child.wait().unwrap();
    scene.assert_calm("o", 0);
}

#[test]
fn a_folder_with_other_files_or_another_standby_is_refused() {
    let scene = Scene::new("", "", 1);
    let peer = format!("peer --join {} --token-file token --standby", scene.address);
    scene.desk.refuse(&format!("{peer} ."), &["holds other files"]);
    scene.desk.refuse(&format!("{peer} s1"), &["another standby is using"]);
    scene.desk.refuse(&format!("{peer} token"), &["--standby: cannot make token"]);
    scene.desk.refuse("run zdt1.toml --hand-over", &["--hand-over needs --listen"]);
}
