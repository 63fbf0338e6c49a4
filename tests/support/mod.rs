//! Starting the real executable, and waiting for what it says.
// Each test program uses its own part of this.
#![allow(dead_code)]

use std::{
    collections::BTreeMap,
    fs,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::mpsc::{Receiver, RecvTimeoutError, channel},
    time::{Duration, Instant},
};

use serde_json::Value;
use tempfile::TempDir;

pub const EXECUTABLE: &str = env!("CARGO_BIN_EXE_swarmfront");
const LISTEN: &str = "--listen 127.0.0.1:0 --token-file token";
/// Only a hung test gets anywhere near this.
pub const DEADLINE: Duration = Duration::from_secs(180);

/// An empty folder with the shipped studies and a token, in which commands run.
pub struct Desk(TempDir);

impl Desk {
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        copy_files(&repository().join("configs"), desk.0.path());
        desk.new_token("token");
        desk
    }

    pub fn new_token(&self, name: &str) {
        self.write(name, &self.start("token").succeed().out);
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// The rows of a CSV file.
    pub fn table(&self, name: &str) -> Vec<Row> {
        rows(&self.read(name))
    }

    pub fn front(&self, folder: &str) -> String {
        self.read(&format!("{folder}/front.csv"))
    }

    pub fn summary(&self, folder: &str) -> Value {
        serde_json::from_str(&self.read(&format!("{folder}/summary.json"))).unwrap()
    }

    /// The evaluations of each peer in a run's summary.
    pub fn shares(&self, folder: &str) -> Vec<u64> {
        let summary = self.summary(folder);
        summary["peers"]
            .as_array()
            .unwrap()
            .iter()
            .map(|peer| peer["evaluations"].as_u64().unwrap())
            .collect()
    }

    /// Starts `swarmfront` with arguments that are split at spaces.
    pub fn start(&self, arguments: &str) -> Process {
        self.start_with(Command::new(EXECUTABLE), arguments)
    }

    /// The same, with a terminal for standard input.
    pub fn start_on_terminal(&self, arguments: &str) -> Process {
        let script = "import os, sys; near, far = os.openpty(); os.set_inheritable(near, True); \
            os.dup2(far, 0); os.execv(sys.argv[1], sys.argv[1:])";
        let mut python = Command::new("python3");
        python.args(["-c", script, EXECUTABLE]);
        self.start_with(python, arguments)
    }

    /// Runs a command that must end with status 2, and name each of some things.
    #[track_caller]
    pub fn refuse(&self, arguments: &str, named: &[&str]) {
        let ended = self.start(arguments).end();
        assert_eq!(ended.code, Some(2), "{arguments}: {}", ended.err);
        for text in named {
            assert!(ended.err.contains(text), "{arguments}: `{text}` is not in: {}", ended.err);
        }
    }

    /// Starts a run that listens, and returns its address.
    pub fn listen(&self, arguments: &str) -> (Process, String) {
        let mut run = self.start(&format!("{arguments} {LISTEN}"));
        let address = run.wait_for("--join");
        (run, address)
    }

    pub fn peer(&self, address: &str, flags: &str) -> Process {
        self.start(&format!("peer --join {address} --slots 1 {LISTEN} {flags}"))
    }

    /// A peer with this name, which keeps its copy in a folder of that name. It returns once that is whole.
    pub fn standby(&self, run: &mut Process, address: &str, name: &str, flags: &str) -> Process {
        let standby = self.start(&format!(
            "peer --join {address} --token-file token --standby {name} --name {name} --cache cache-{name} {flags}"
        ));
        run.wait_for(&format!("{name} stands by"));
        standby
    }

    pub fn start_with(&self, mut command: Command, arguments: &str) -> Process {
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command.env("RUST_LOG", "swarmfront=info").stdin(Stdio::null());
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (sender, lines) = channel();
        let (out, err) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
        std::thread::spawn(move || {
            BufReader::new(err).lines().map_while(Result::ok).try_for_each(|l| sender.send(l))
        });
        let out = std::thread::spawn(move || std::io::read_to_string(out).unwrap());
        Process { child, lines, out: Some(out), said: format!("$ swarmfront {arguments}\n") }
    }
}

/// Cells by column name.
pub type Row = BTreeMap<String, String>;

pub fn rows(csv: &str) -> Vec<Row> {
    csv::Reader::from_reader(csv.as_bytes()).deserialize().map(Result::unwrap).collect()
}

#[track_caller]
pub fn number(row: &Row, name: &str) -> f64 {
    row[name].parse().unwrap_or_else(|_| panic!("{name} in {row:?}"))
}

pub fn signal(id: u32, name: &str) {
    let sent = Command::new("sh").args(["-c", &format!("kill -{name} {id}")]).status().unwrap();
    assert!(sent.success());
}

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

pub fn copy_files(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy_files(&entry.path(), &to.join(entry.file_name()));
        } else {
            fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

/// It is killed when dropped.
pub struct Process {
    pub child: Child,
    lines: Receiver<String>,
    out: Option<std::thread::JoinHandle<String>>,
    said: String,
}

pub struct Ended {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Process {
    /// The next line on standard error, or none once every writer to it has ended.
    fn line(&mut self, deadline: Instant) -> Option<String> {
        match self.lines.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
            Ok(line) => {
                self.said += &format!("{line}\n");
                Some(line)
            }
            Err(RecvTimeoutError::Disconnected) => None,
            Err(RecvTimeoutError::Timeout) => panic!("it hangs:\n{}", self.said),
        }
    }

    /// Waits for a line with this text, and returns the rest of that line.
    pub fn wait_for(&mut self, text: &str) -> String {
        let deadline = Instant::now() + DEADLINE;
        while let Some(line) = self.line(deadline) {
            if let Some((_, rest)) = line.split_once(text) {
                return rest.trim().into();
            }
        }
        panic!("it ended without saying `{text}`:\n{}", self.said)
    }

    /// Waits until a run has lost a peer, and returns whether that held demes then. A throttled peer
    /// that the system holds up looks so slow that the run may have taken them away.
    pub fn wait_for_loss(&mut self, name: &str, why: &str) -> bool {
        self.wait_for(&format!("lost {name}: {why}"));
        let (_, places) = self.said.rsplit_once("demes: ").unwrap();
        let working = places.split(['\n', ';']).next().unwrap();
        working.split(", ").any(|share| share.ends_with(&format!(" on {name}")))
    }

    /// Waits for the end of the process, and of any children that share its standard error.
    pub fn end(mut self) -> Ended {
        let deadline = Instant::now() + DEADLINE;
        while self.line(deadline).is_some() {}
        let out = self.out.take().unwrap().join().unwrap();
        let err = self.said.split_once('\n').unwrap().1.into();
        Ended { code: self.child.wait().unwrap().code(), out, err }
    }

    #[track_caller]
    pub fn succeed(self) -> Ended {
        let command = self.said.lines().next().unwrap().to_owned();
        let ended = self.end();
        assert_eq!(ended.code, Some(0), "{command}\n{}{}", ended.out, ended.err);
        ended
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
