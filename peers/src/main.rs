//! The `swarmfront` executable.

use std::process::ExitCode;

fn main() -> ExitCode {
    swarmfront_cli::main(std::env::args_os().collect(), None).into()
}
