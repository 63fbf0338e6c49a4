//! Models on Windows. They need Python there: `just test-windows`.
#![cfg(windows)]
#![allow(clippy::unwrap_used)]

#[path = "../support/mod.rs"]
mod support;

use std::{
    io::Read,
    net::{TcpListener, TcpStream},
    process::Command,
};

use support::{DEADLINE, Desk, EXECUTABLE};

const ANSWER: &str = "@echo {\"a\": 1.5}\r\n";

fn desk_with(evaluator: &str) -> Desk {
    let desk = Desk::new();
    let problem =
        "seed = 1\nvariables = [{ name = 'x', min = 0, max = 1 }]\nobjectives = [{ name = 'a' }]";
    desk.write("study.toml", &format!("{problem}\nstop.evaluations = 4\n[evaluator]\n{evaluator}"));
    desk
}

/// A model whose first call starts a child, which connects to the listener. Then both hang.
fn desk_with_hanging_child(more: &str) -> (Desk, TcpListener) {
    let (desk, listener) = (
        desk_with(&format!("python = 'model.py:f'\n{more}")),
        TcpListener::bind("127.0.0.1:0").unwrap(),
    );
    let port = listener.local_addr().unwrap().port();
    let child = format!(
        "import socket, time; kept = socket.create_connection(('127.0.0.1', {port})); time.sleep(900)"
    );
    let call =
        format!("subprocess.run([sys.executable, '-c', {child:?}]).returncode if id == 1 else 1");
    desk.write(
        "model.py",
        &format!("import subprocess, sys\ndef f(design, id):\n    return {call}"),
    );
    (desk, listener)
}

fn expect_end(mut child: TcpStream) {
    child.set_read_timeout(Some(DEADLINE)).unwrap();
    let read = child.read(&mut [0]).map_err(|error| error.kind());
    assert!(matches!(read, Ok(0) | Err(std::io::ErrorKind::ConnectionReset)), "{read:?}");
}

#[test]
fn a_python_model_runs_and_resumes() {
    let desk = desk_with("python = 'model.py:f'");
    desk.write("model.py", "def f(design):\r\n    return {'a': design['x'], 'unit': 'µm'}\r\n");
    desk.start("run study.toml --out o").succeed();
    desk.start("resume o --set stop.evaluations=7").succeed();
    assert_eq!(desk.table("o/evaluations.csv").len(), 7);
    assert_eq!(desk.table("o/front.csv")[0]["unit"], "µm");
}

#[test]
fn a_timeout_leaves_no_child() {
    let (desk, listener) = desk_with_hanging_child("timeout = '10s'");
    let run = desk.start("run study.toml --out o --slots 1");
    let child = listener.accept().unwrap().0;
    assert!(run.succeed().err.contains("timeout after 10s"));
    expect_end(child);
}

#[test]
fn a_run_locks_its_folder_and_leaves_no_child_when_it_is_killed() {
    let (desk, listener) = desk_with_hanging_child("");
    let run = desk.start("run study.toml --out o --slots 1");
    let child = listener.accept().unwrap().0;
    desk.refuse("resume o", &["is locked"]);
    drop(run);
    expect_end(child);
}

#[test]
fn batch_files_and_python_scripts_are_programs_with_or_without_their_extension() {
    for (word, file) in [
        ("./own.bat", "own.bat"),
        ("own", "own.cmd"),
        ("tool", "bin/tool.cmd"),
        ("./own.py", "own.py"),
    ] {
        let (desk, mut command) =
            (desk_with(&format!("command = ['{word}']")), Command::new(EXECUTABLE));
        std::fs::create_dir(desk.path("bin")).unwrap();
        desk.write(file, if file.ends_with(".py") { "print('{\"a\": 1.5}')" } else { ANSWER });
        command.env(
            "PATH",
            format!("{};{}", desk.path("bin").display(), std::env::var("PATH").unwrap()),
        );
        desk.start_with(command, "run study.toml --out o").succeed();
        assert_eq!(desk.table("o/front.csv")[0]["a"], "1.5", "{word}");
    }
}

#[test]
fn the_py_launcher_serves_where_python_is_not_on_the_path() {
    let (desk, mut command) = (desk_with("python = 'model.py:f'"), Command::new(EXECUTABLE));
    desk.write("model.py", "def f(design):\n    return 2.5");
    let python =
        Command::new("python").args(["-c", "import sys; print(sys.executable)"]).output().unwrap();
    std::fs::create_dir(desk.path("bin")).unwrap();
    desk.write(
        "bin/py.cmd",
        &format!("@\"{}\" %*\r\n", String::from_utf8(python.stdout).unwrap().trim()),
    );
    command.env("PATH", desk.path("bin"));
    desk.start_with(command, "run study.toml --out o").succeed();
    assert_eq!(desk.table("o/front.csv")[0]["a"], "2.5");
}

#[test]
fn a_shell_script_sets_a_peer_aside_with_the_reason() {
    let desk = desk_with("command = ['./driver.sh']");
    desk.write("driver.sh", "#!/bin/sh\necho '{\"a\": 1}'\n");
    let (mut run, address) = desk.listen("run study.toml --out o --slots 0");
    let _peer = desk.peer(&address, "--allow-exec --cache cache --name windows");
    assert!(run.wait_for("windows sits idle").contains("`driver.sh`: it is a Unix script"));
}
