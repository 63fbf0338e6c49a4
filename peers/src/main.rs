//! The `swarmfront` command: flags in, library calls out.

mod args;
mod closing;
mod console;
mod local_swarm;
mod measure;
mod progress;
mod serve;
mod signals;
mod tether;
mod tools;

use std::process::ExitCode;

use args::{Cli, Command};
use clap::Parser;
use swarmfront::{Error, Token};
use tracing_subscriber::{Layer, filter::Targets, layer::SubscriberExt, util::SubscriberInitExt};

fn main() -> ExitCode {
    let cli = Cli::parse();
    start_logs();
    match dispatch(cli.command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console::note(format!("error: {error}"));
            ExitCode::from(if error.is_bad_input() { 2 } else { 1 })
        }
    }
}

fn dispatch(command: Command) -> Result<(), Error> {
    match command {
        Command::Run { start, swarm } => serve::run(start, swarm),
        Command::LocalSwarm { start, peers, slots } => local_swarm::run(start, peers, slots),
        Command::Resume(resume) => serve::resume(resume),
        Command::Peer(peer) => serve::peer(peer),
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
fn start_logs() {
    let asked = std::env::var("RUST_LOG").ok().and_then(|text| text.parse::<Targets>().ok());
    let own_warnings =
        Targets::new().with_target("swarmfront", tracing_subscriber::filter::LevelFilter::WARN);
    let lines = tracing_subscriber::fmt::layer().with_writer(std::io::stderr);
    let layer = match asked {
        Some(asked) => lines.with_filter(asked).boxed(),
        None => lines.without_time().with_target(false).with_filter(own_warnings).boxed(),
    };
    tracing_subscriber::registry().with(layer).init();
}
