//! The `swarmfront` command: flags in, library calls out.
//!
//! It is a library so that the Python package can be the command too, and use its words.

mod args;
mod closing;
mod console;
mod local_swarm;
mod measure;
mod narrator;
mod peer;
mod progress;
mod relay;
mod serve;
mod signals;
mod tether;
mod tools;

use std::ffi::OsString;

use args::{Cli, Command};
use clap::Parser;
pub use closing::warnings;
pub use narrator::Narrator;
pub use serve::{invitations, opening_lines, read_token};
use swarmfront::{Error, Token};
use tracing_subscriber::{Layer, filter::Targets, layer::SubscriberExt, util::SubscriberInitExt};

/// Runs the command, and returns its exit status. `launcher` is the program and first arguments
/// that start another one, if that is not this executable.
pub fn main(arguments: Vec<OsString>, launcher: Option<Vec<OsString>>) -> u8 {
    let cli = Cli::parse_from(arguments);
    start_logs();
    let Err(error) = dispatch(cli.command, launcher) else { return 0 };
    console::note(format!("error: {error}"));
    if error.is_bad_input() { 2 } else { 1 }
}

fn dispatch(command: Command, launcher: Option<Vec<OsString>>) -> Result<(), Error> {
    match command {
        Command::Run { start, swarm } => serve::run(start, swarm),
        Command::LocalSwarm { start, peers, slots } => {
            local_swarm::run(start, peers, slots, launcher)
        }
        Command::Resume(resume) => serve::resume(resume),
        Command::Peer(args) => peer::run(args),
        Command::Relay { listen, token_file } => relay::run(listen, &token_file),
        Command::Token => {
            console::print(Token::generate().map_err(Error::failure)?.reveal() + "\n")
        }
        Command::Init { file } => tools::init(&file),
        Command::Check { study } => tools::check(&study),
        Command::List => tools::list(),
        Command::Evaluate { study, points } => {
            console::print(swarmfront::evaluate(&study.load()?, &points)?)
        }
        Command::Measure(args) => measure::run(args),
        Command::Pick(pick) => tools::pick(pick),
        Command::Report { dir, study } => tools::report(&dir, study.as_deref()),
        Command::Suggest(suggest) => tools::suggest(suggest),
        Command::Schema => console::print(include_str!("study.schema.json")),
        Command::Completions { shell } => tools::completions(shell),
    }
}

/// `RUST_LOG` chooses what is logged, as in `debug` or `swarmfront_p2p=debug`.
pub fn start_logs() {
    let asked = std::env::var("RUST_LOG").ok().and_then(|text| text.parse::<Targets>().ok());
    let own_warnings =
        Targets::new().with_target("swarmfront", tracing_subscriber::filter::LevelFilter::WARN);
    let lines = tracing_subscriber::fmt::layer().with_writer(std::io::stderr);
    let layer = match asked {
        Some(asked) => lines.with_filter(asked).boxed(),
        None => lines.without_time().with_target(false).with_filter(own_warnings).boxed(),
    };
    _ = tracing_subscriber::registry().with(layer).try_init();
}
