//! The first process starts suspended, and joins a job object before it can have a child. Windows ends
//! the job's processes when its handle closes, however this process ends.

use std::io;

use process_wrap::tokio::{ChildWrapper, CommandWrap, CreationFlags, JobObject, KillOnDrop};
use tokio::process::Command;

use super::tree::Pipes;

/// `CREATE_NEW_PROCESS_GROUP`, so that Ctrl-C on the console is not sent to the model too.
const OWN_GROUP: CreationFlags = CreationFlags(0x200);

pub(super) struct Processes(Box<dyn ChildWrapper>);

impl Processes {
    pub fn spawn(command: Command) -> io::Result<Self> {
        CommandWrap::from(command)
            .wrap(OWN_GROUP)
            .wrap(KillOnDrop)
            .wrap(JobObject)
            .spawn()
            .map(Self)
    }

    pub fn first(&mut self) -> &mut dyn ChildWrapper {
        self.0.inner_mut()
    }

    pub fn take_pipes(&mut self) -> Pipes {
        (self.0.stdin().take(), self.0.stdout().take(), self.0.stderr().take())
    }

    pub fn sweep(&mut self) {
        _ = self.0.start_kill();
    }
}

impl Drop for Processes {
    fn drop(&mut self) {
        self.sweep();
    }
}
