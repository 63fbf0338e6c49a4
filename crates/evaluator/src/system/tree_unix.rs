//! A shell leads the process group and waits on a pipe. When it reads a line or the pipe closes,
//! `kill -9` of this process included, it kills the group. Unless it was told that all went well, it
//! first kills what left the group, which on Linux it finds by a mark in the environment.

use std::{
    io::{self, Write},
    os::unix::process::CommandExt,
    process::Stdio,
    time::Duration,
};

use tokio::process::{Child, Command};

use super::tree::Pipes;

const SCRIPT: &str = r#"
    read -r word
    [ "$word" = well ] || for path in $(grep -lsz "^SWARMFRONT_TREE=$1-$$\$" /proc/[0-9]*/environ); do
        path=${path#/proc/}; kill -9 "${path%/*}"
    done
    kill -9 0"#;

pub(super) struct Processes {
    // The guard is dropped first, while the child is still there to be found.
    guard: Guard,
    child: Child,
}

struct Guard(std::process::Child);

impl Processes {
    pub fn spawn(mut command: Command) -> io::Result<Self> {
        let own = std::process::id().to_string();
        let mut shell = std::process::Command::new("/bin/sh");
        shell.args(["-c", SCRIPT, "swarmfront-guard", &own]).process_group(0);
        let guard =
            Guard(shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?);
        let group = guard.0.id();
        command
            .env("SWARMFRONT_TREE", format!("{own}-{group}"))
            .process_group(group as i32)
            .kill_on_drop(true);
        // A program that was just copied is "busy" while another thread's new child, between its
        // fork and its exec, still holds the descriptor that the copy was written through.
        let mut tries_left = 200;
        loop {
            match command.spawn() {
                Err(error)
                    if error.kind() == io::ErrorKind::ExecutableFileBusy && tries_left > 0 =>
                {
                    tries_left -= 1;
                    std::thread::sleep(Duration::from_millis(5));
                }
                spawned => return spawned.map(|child| Self { guard, child }),
            }
        }
    }

    pub fn first(&mut self) -> &mut Child {
        &mut self.child
    }

    pub fn take_pipes(&mut self) -> Pipes {
        (self.child.stdin.take(), self.child.stdout.take(), self.child.stderr.take())
    }

    pub fn sweep(&mut self) {
        self.guard.tell("well\n");
    }
}

impl Guard {
    fn tell(&mut self, line: &str) {
        _ = self.0.stdin.take().map(|mut pipe| pipe.write_all(line.as_bytes()));
    }
}

impl Drop for Guard {
    /// Closing the pipe would not do, while a fork of this process has it open too.
    fn drop(&mut self) {
        self.tell("\n");
        _ = self.0.wait();
    }
}
