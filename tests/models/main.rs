//! The user's own model, through the real executable. It needs Linux, Python with SciPy and pymoo,
//! ngspice and a C compiler, so it runs only when asked for: `just test-models`.
#![allow(clippy::unwrap_used)]

mod as_written;
mod failures;
mod gate;
mod kinds;
mod noise;
mod outages;
mod own_results;
mod paid_once;
mod placement;
mod relay;
mod standby;
mod stopping;
mod streaming;
mod structure;
#[path = "../support/mod.rs"]
mod support;

use support::Desk;

const STUDY: &str = r#"
seed = 1
variables = [{ name = "x", min = 0, max = 1, count = 3 }]
objectives = [{ name = "a" }, { name = "b" }]
strategy = { name = "islands", demes = 2, population = 10 }
stop.evaluations = 200
"#;

/// The start of every test model. `log` appends a line to `calls` on the desk, wherever it runs.
const PRELUDE: &str = r#"
import json, os, subprocess, sys, time
def log(*words):
    with open(DESK + "/calls", "a") as calls:
        calls.write(" ".join(map(str, words)) + "\n")
def plain(v):
    return {"a": v["x"][0], "b": 1 - v["x"][0] + v["x"][1] + v["x"][2]}
"#;

/// The same `evaluate`, as a Python function and as a program.
const BOTH: [&str; 2] = ["python = 'model.py:evaluate'", "command = ['python3', '-S', 'model.py']"];

impl Desk {
    fn with_model(evaluator: &str, code: &str) -> Self {
        let desk = Self::new();
        desk.write("s.toml", &format!("{STUDY}[evaluator]\n{evaluator}\n"));
        desk.write_model(code);
        desk
    }

    fn write_model(&self, code: &str) {
        let main =
            "if __name__ == '__main__':\n    print(json.dumps(evaluate(json.load(sys.stdin))))";
        self.write("model.py", &format!("DESK = {:?}\n{PRELUDE}\n{code}\n{main}\n", self.path("")));
    }

    fn calls(&self) -> Vec<String> {
        std::fs::read_to_string(self.path("calls"))
            .unwrap_or_default()
            .lines()
            .map(String::from)
            .collect()
    }

    /// A study of these `variables`, with the objectives `a` and `b` unless the `rest` has its own.
    fn with_study(variables: &str, rest: &str, code: &str) -> Self {
        let desk = Self::new();
        let objectives = if rest.contains("objectives") {
            ""
        } else {
            "objectives = [{ name = 'a' }, { name = 'b' }]"
        };
        let evaluator = if rest.contains("evaluator.command") {
            ""
        } else {
            "evaluator.python = 'model.py:evaluate'"
        };
        desk.write(
            "s.toml",
            &format!("seed = 1\nvariables = [{variables}]\n{objectives}\n{evaluator}\n{rest}\n"),
        );
        desk.write_model(code);
        desk
    }
}
