//! A long-lived Python process that calls the model's function.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Stdio,
    time::{Duration, Instant},
};

use problem::model::{Failure, FailureKind};
use protocol::wire::Candidate;
use serde_json::{Value, json};
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    process::{ChildStdin, ChildStdout, Command},
};

use crate::{
    FileSource, OUTPUT_BYTES_MAX,
    call::{SlotContext, Try, ended, within},
    cannot,
    exchange::{Returned, parse_json, variables},
    spec::Python,
    tree::Tree,
};

/// Loading may take this long even when each evaluation has less.
const LOADING_MIN: Duration = Duration::from_secs(120);
const PARTING: Duration = Duration::from_millis(700);

pub(crate) struct PythonProcess {
    tree: Tree,
    input: Option<ChildStdin>,
    output: BufReader<ChildStdout>,
    log: PathBuf,
    /// It crashed or hung, and must be replaced.
    pub broken: bool,
    is_idle: bool,
}

const USUAL: &str = if cfg!(windows) { "python" } else { "python3" };

impl Python {
    /// The study's own choice; or a `.venv` in its folder, unless another is active; or the usual.
    pub fn interpreter(&self, folder: &Path) -> PathBuf {
        let own = folder.join(if cfg!(windows) {
            ".venv/Scripts/python.exe"
        } else {
            ".venv/bin/python"
        });
        match &self.interpreter {
            Some(path) if path.contains(['/', '\\']) => folder.join(path),
            Some(name) => name.into(),
            None if std::env::var_os("VIRTUAL_ENV").is_none() && own.exists() => own,
            None => USUAL.into(),
        }
    }
}

impl Drop for PythonProcess {
    /// An idle Python gets a moment to end by itself, so that the model's files are flushed and its
    /// `atexit` handlers run.
    fn drop(&mut self) {
        self.input = None;
        let deadline = Instant::now() + PARTING;
        while self.is_idle
            && Instant::now() < deadline
            && matches!(self.tree.child.try_wait(), Ok(None))
        {
            std::thread::sleep(Duration::from_millis(2));
        }
    }
}

impl PythonProcess {
    /// Starts Python and imports the model, or says why this process cannot.
    pub async fn start(context: &SlotContext, python: &Python) -> Result<Self, String> {
        let (folder, script) = match &context.settings.source {
            FileSource::Here { home: Some(home), .. } => (home, home.join(&python.script)),
            _ => (&context.files, crate::inside(&context.files, &context.model.bundle.words[0])?),
        };
        let log = context.settings.folder.join("model.log");
        let log_file = fs::File::options()
            .append(true)
            .create(true)
            .open(&log)
            .map_err(cannot("write", &log))?;
        let asked = python.interpreter(folder);
        // A path on the run's machine need not exist on a peer.
        let is_elsewhere = matches!(context.settings.source, FileSource::Fetched)
            && asked.is_absolute()
            && !asked.exists();
        let interpreter = context.settings.interpreter.clone().unwrap_or(if is_elsewhere {
            USUAL.into()
        } else {
            asked
        });
        let mut command = Command::new(&interpreter);
        command.args(["-B", "-u", "-c", include_str!("worker.py")]).current_dir(folder);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(log_file);
        let mut tree =
            Tree::spawn(command).map_err(cannot("start the interpreter", &interpreter))?;
        let (input, output) =
            tree.child.stdin.take().zip(tree.child.stdout.take()).ok_or("Python has no pipes")?;
        let mut worker = Self {
            tree,
            input: Some(input),
            output: BufReader::new(output),
            log,
            broken: false,
            is_idle: false,
        };

        let wanted: Vec<&str> =
            context.model.problem.wanted.iter().map(|wanted| wanted.name.as_str()).collect();
        let (script, function) = (script.to_string_lossy(), &python.function);
        worker.send(&json!({ "script": script, "function": function, "wanted": wanted, "vectorized": python.vectorized })).await;
        let loading = async {
            // A start-up script may have printed before the worker took the pipe over.
            while worker.line().await?.trim() != "swarmfront worker" {}
            worker.answer().await.0
        };
        match within(context.model.spec.timeout.map(|limit| limit.max(LOADING_MIN)), loading).await
        {
            Ok(_) => Ok(worker),
            Err(Failure { reason, detail, .. }) => {
                Err(format!("cannot load {}: {reason}\n{detail}", python.script).trim().into())
            }
        }
    }

    /// Tries candidates in order. It stops early at a crash or a timeout, with that as its last
    /// try. A vectorized call that fails gives one try for all.
    pub async fn run(
        &mut self,
        context: &SlotContext,
        python: &Python,
        candidates: &[Candidate],
    ) -> Vec<Try> {
        let entry = |c: &Candidate| {
            Value::Array(vec![
                c.id.into(),
                c.seed.into(),
                variables(&context.model.problem, &c.values),
            ])
        };
        let mut start = Instant::now();
        self.send(&candidates.iter().map(entry).collect()).await;
        let mut tries: Vec<Try> = Vec::with_capacity(candidates.len());
        while tries.len() < candidates.len() && !self.broken {
            let answered =
                within(context.model.spec.timeout, async { Ok(self.answer().await) }).await;
            self.broken |= answered.is_err();
            let (returned, lacks_software) =
                answered.unwrap_or_else(|timeout| (Err(timeout), false));
            let failed = returned.is_err();
            let now = Instant::now();
            tries.push(Try {
                returned,
                lacks_software,
                took: now - std::mem::replace(&mut start, now),
            });
            if failed && python.vectorized {
                break;
            }
        }
        if python.vectorized {
            let each =
                tries.iter().map(|done| done.took).sum::<Duration>() / tries.len().max(1) as u32;
            tries.iter_mut().for_each(|done| done.took = each);
        }
        self.is_idle = !self.broken;
        tries
    }

    /// If Python has gone, reading its answer says so.
    async fn send(&mut self, request: &Value) {
        self.is_idle = false;
        if let Some(input) = &mut self.input {
            _ = input.write_all(format!("{request}\n").as_bytes()).await;
        }
    }

    async fn line(&mut self) -> Result<String, Failure> {
        let mut line = Vec::new();
        let mut limited = (&mut self.output).take(OUTPUT_BYTES_MAX as u64);
        let status = tokio::select! {
            biased;
            _ = limited.read_until(b'\n', &mut line) => None,
            // A child that the model forked may keep the pipe open after Python has died.
            status = self.tree.child.wait() => Some(status),
        };
        if line.ends_with(b"\n") {
            return Ok(String::from_utf8_lossy(&line).into());
        }
        self.broken = true;
        if line.len() >= OUTPUT_BYTES_MAX {
            return Err(Failure::new(
                FailureKind::Unreadable,
                "the result is past the limit of 16 MiB",
                "",
            ));
        }
        let status = if let Some(status) = status { status } else { self.tree.child.wait().await };
        let reason = format!("Python {}", ended(status));
        Err(Failure::new(
            FailureKind::Crash,
            &reason,
            &format!("what it printed is in {}", self.log.display()),
        ))
    }

    /// A result, and whether its failure is one to import a module.
    async fn answer(&mut self) -> (Result<Returned, Failure>, bool) {
        let mut parts = match self.line().await.map(|line| parse_json(&line)) {
            Ok(Ok(Value::Array(parts))) => parts.into_iter(),
            Ok(_) => {
                return (
                    Err(Failure::new(
                        FailureKind::Unreadable,
                        "the result cannot be put in JSON",
                        "",
                    )),
                    false,
                );
            }
            Err(failure) => return (Err(failure), false),
        };
        let [kind, content, detail] = std::array::from_fn(|_| parts.next().unwrap_or_default());
        let failure =
            if kind == "unreadable" { FailureKind::Unreadable } else { FailureKind::Exception };
        let returned = match content {
            Value::Object(returned) => Ok(returned),
            reason => Err(Failure::new(
                failure,
                reason.as_str().unwrap_or_default(),
                detail.as_str().unwrap_or_default(),
            )),
        };
        (returned, kind == "import")
    }
}
