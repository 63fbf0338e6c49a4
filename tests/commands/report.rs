//! What `report.html` and the dashboard are given. `tests/browser` checks what they draw.

use std::{
    fs,
    io::{BufRead, BufReader, Write},
    net::TcpStream,
};

use serde_json::{Value, json};

use crate::{
    Desk, numbers, strategies,
    support::{copy_files, repository},
};

const ENDLESS: &str = "run zdt1.toml --out o --slots 1 --throttle 0.05 --set stop.evaluations=1e15";

pub fn page(desk: &Desk) -> Value {
    let html = desk.read("o/report.html");
    let (_, data) = html.split_once("id=\"data\">").unwrap();
    serde_json::from_str(data.split_once("</script>").unwrap().0).unwrap()
}

pub fn page_again(desk: &Desk) -> Value {
    desk.start("report o").succeed();
    page(desk)
}

fn series(page: &Value, list: &str, field: &str) -> Vec<f64> {
    page[list].as_array().unwrap().iter().map(|item| item[field].as_f64().unwrap()).collect()
}

fn rows(page: &Value) -> Vec<Vec<f64>> {
    serde_json::from_value(page["front"]["rows"].clone()).unwrap()
}

/// Sends a request, and returns the lines of the answer.
fn ask(address: &str, request: &str, host: &str) -> impl Iterator<Item = String> + use<> {
    let mut stream = TcpStream::connect(address).unwrap();
    write!(stream, "{request} HTTP/1.1\r\nHost: {host}\r\n\r\n").unwrap();
    BufReader::new(stream).lines().map_while(Result::ok)
}

#[test]
fn every_strategy_reports_its_front_and_curve_and_report_writes_the_same() {
    let desk = Desk::new();
    for (name, _) in strategies::all() {
        let run = format!("run welded-beam.toml --out o --overwrite --set strategy.name={name}");
        desk.start(&run).succeed();
        let page = page(&desk);
        assert!(desk.read("o/report.html").len() < 1_500_000);
        assert_eq!(rows(&page), numbers(&desk.front("o")), "{name}");
        let picked = numbers(&desk.start("pick o").succeed().out).remove(0);
        assert_eq!(rows(&page)[page["front"]["compromise"].as_u64().unwrap() as usize], picked);

        let evaluations = series(&page, "growth", "evaluations");
        let volumes = series(&page, "growth", "hypervolume");
        assert!(evaluations.len() >= 10 && evaluations.is_sorted(), "{name}: {evaluations:?}");
        assert!(series(&page, "growth", "seconds").is_sorted(), "{name}");
        assert!(volumes[0] < volumes[volumes.len() - 1], "{name}: {volumes:?}");
        assert!(series(&page, "peers", "busy_seconds")[0] > 0.0, "{name}");
        assert_eq!(page["incidents"], json!([]), "{name}: an overwritten history stayed");
        assert_eq!(page_again(&desk), page, "{name}");
    }
}

#[test]
fn the_pages_own_commands_reproduce_an_extended_run() {
    let desk = Desk::new();
    desk.start("init").succeed();
    desk.start("run study.toml --out o --seed 18446744073709551615 --set stop.evaluations=2000")
        .succeed();
    desk.start("resume o --set stop.evaluations=5000").succeed();
    let recipe = &page(&desk)["recipe"];
    desk.write("study.json", recipe["study"].as_str().unwrap());
    for command in recipe["commands"].as_str().unwrap().lines() {
        desk.start(command.strip_prefix("swarmfront ").unwrap()).succeed();
    }
    assert_eq!(desk.front("again"), desk.front("o"));
}

#[test]
fn a_folder_in_use_then_killed_then_resumed_has_a_report_each_time() {
    let desk = Desk::new();
    let mut run = desk.start(ENDLESS);
    run.wait_for("checkpoint saved");
    let during = page_again(&desk);
    assert!(during["stopped_by"].is_null() && !rows(&during).is_empty());
    assert!(during["front"]["demes"].as_array().unwrap().iter().all(Value::is_u64));
    drop(run);
    let killed = page_again(&desk);
    let budget = killed["evaluations"].as_u64().unwrap() + 5000;
    desk.start(&format!("resume o --set stop.evaluations={budget}")).succeed();
    let resumed = page(&desk);
    assert_eq!(resumed["incidents"][0]["what"], "resumed");
    let evaluations = series(&resumed, "growth", "evaluations");
    assert!(evaluations.is_sorted() && evaluations.last() == Some(&(budget as f64)));
    assert_eq!(evaluations[..3], series(&killed, "growth", "evaluations")[..3]);
    desk.refuse("report .", &["not a run folder"]);
}

#[test]
fn stored_folders_have_a_report_with_or_without_their_end() {
    for folder in fs::read_dir(repository().join("tests/stored/format-1")).unwrap() {
        let (desk, folder) = (Desk::new(), folder.unwrap().path());
        copy_files(&folder, &desk.path("o"));
        _ = fs::remove_file(desk.path("o/history.jsonl"));
        let front = numbers(&desk.front("o"));
        assert_eq!(rows(&page_again(&desk)), front, "{folder:?}");
        fs::remove_file(desk.path("o/summary.json")).unwrap();
        fs::remove_file(desk.path("o/front.csv")).unwrap();
        assert_eq!(rows(&page_again(&desk)), front, "{folder:?}");
        if desk.path("o/journal.bin").exists() {
            fs::remove_file(desk.path("o/checkpoint.bin")).unwrap();
            let page = page_again(&desk);
            assert_eq!(rows(&page), front, "{folder:?}");
            assert!(series(&page, "growth", "hypervolume").len() > 10, "{folder:?}");
        }
    }
}

#[test]
fn the_dashboard_only_reads_answers_only_as_localhost_and_waits_for_no_browser() {
    let desk = Desk::new();
    let mut run = desk.start(&format!("{ENDLESS} --dashboard"));
    let address = run.wait_for("dashboard: http://").replace('/', "");
    let port = address.strip_prefix("127.0.0.1:").unwrap();
    for (request, host, status) in [
        ("GET /", address.as_str(), "200"),
        ("GET /", "LocalHost:9", "200"),
        ("GET /", "example.invalid", "403"),
        ("GET /events", "localhost.example.invalid", "403"),
        ("POST /", "localhost", "405"),
        ("GET /run.json", "localhost", "404"),
    ] {
        let answer = ask(&address, request, host).next().unwrap();
        assert!(answer.contains(status), "{request} for {host}: {answer}");
    }
    desk.refuse(&format!("run zdt1.toml --out other --dashboard={port}"), &[port]);
    assert!(!desk.path("other").exists());

    let _never_read = ask(&address, "GET /events", "localhost");
    let mut pages = ask(&address, "GET /events", "localhost")
        .filter_map(|line| serde_json::from_str::<Value>(line.strip_prefix("data: ")?).ok());
    let first = pages.find(|page| !rows(page).is_empty()).unwrap();
    assert!(pages.any(|page| page["evaluations"].as_u64() > first["evaluations"].as_u64()));
    #[cfg(unix)]
    {
        crate::support::signal(run.child.id(), "INT");
        assert!(pages.any(|page| page["stopped_by"] == "interrupted"));
        run.succeed();
    }
}
