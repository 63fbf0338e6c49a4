//! What a run says while it goes: a bar on a terminal, plain lines elsewhere.

use std::{
    collections::BTreeSet,
    io::IsTerminal,
    time::{Duration, Instant},
};

use indicatif::{ProgressBar, ProgressStyle};
use swarmfront::{Event, PeerStatus, Progress, SwarmEvent};

use crate::console::{counted, grouped, note, rounded};

const BAR_STEPS: u64 = 1000;
/// Plain lines start this far apart, and spread out so that a long run's log stays short.
const LINE_GAP: Duration = Duration::from_secs(1);
const LINE_GAP_MAX: Duration = Duration::from_secs(60);
/// Strangers can knock as often as they like, and a long run has many late evaluations. The log
/// shows so many of each.
const REPEATS_MAX: usize = 20;
/// With more peers, the line gives the fastest and the slowest.
const PACES_MAX: usize = 6;

pub struct Display {
    bar: Option<ProgressBar>,
    has_peers: bool,
    started: Instant,
    next_line: Duration,
    refusals: usize,
    copies: usize,
    /// The peers that were said to be idle, and why.
    explained: BTreeSet<(String, String)>,
}

impl Display {
    pub fn new(has_peers: bool) -> Self {
        let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {wide_msg}");
        let bar = style.ok().filter(|_| std::io::stderr().is_terminal());
        let bar = bar.map(|style| ProgressBar::new(BAR_STEPS).with_style(style));
        let (refusals, copies, explained) = Default::default();
        Self {
            bar,
            has_peers,
            started: Instant::now(),
            next_line: LINE_GAP,
            refusals,
            copies,
            explained,
        }
    }

    pub fn show(&mut self, event: Event) {
        let line = match event {
            Event::Swarm(SwarmEvent::Progress(progress)) => return self.advance(&progress),
            Event::Swarm(SwarmEvent::Placed(_)) if !self.has_peers => None,
            Event::Swarm(SwarmEvent::Duplicated { ids, late, name }) => {
                self.copies += 1;
                let id = ids.first().filter(|_| self.copies <= REPEATS_MAX);
                id.map(|id| format!("evaluation {id} is late on {late}, so {name} starts it too"))
            }
            Event::Swarm(event) => {
                if let SwarmEvent::SetAside { name, why } = &event {
                    self.explained.insert((name.clone(), why.clone()));
                }
                describe(event)
            }
            Event::TurnedAway { from, why } => {
                self.refusals += 1;
                (self.refusals <= REPEATS_MAX).then(|| format!("refused {from}: {why}"))
            }
            Event::EvaluationFailed(text) => Some(text),
            Event::Saved { evaluations } => return tracing::info!(evaluations, "checkpoint saved"),
            _ => None,
        };
        line.into_iter().for_each(|line| self.say(line));
    }

    fn say(&self, line: String) {
        match &self.bar {
            Some(bar) => bar.suspend(|| note(line)),
            None => note(line),
        }
    }

    /// Says once why a peer is idle.
    fn explain(&mut self, peers: &[PeerStatus]) {
        for (name, why) in peers.iter().filter_map(|peer| Some((&peer.name, peer.idle.as_ref()?))) {
            if self.explained.len() < REPEATS_MAX
                && self.explained.insert((name.clone(), why.clone()))
            {
                self.say(format!("{name} has no work: {why}"));
            }
        }
    }

    fn advance(&mut self, progress: &Progress) {
        let mut text = format!(
            "{} evaluations, {}, {}",
            grouped(progress.evaluations),
            counted(progress.slots, "slot"),
            whole_seconds(progress.elapsed)
        );
        if let Some(left) = progress.time_left {
            text += &format!(", about {} left", whole_seconds(roughly(left)));
        }
        if self.has_peers {
            self.explain(&progress.peers);
            text += &paces(&progress.peers);
        }
        let now = self.started.elapsed();
        if let Some(bar) = &self.bar {
            bar.set_message(text);
            bar.set_position((progress.fraction * BAR_STEPS as f64) as u64);
        } else if now >= self.next_line {
            self.next_line = now + (now / 5).clamp(LINE_GAP, LINE_GAP_MAX);
            note(format!("{:3.0}% {text}", progress.fraction * 100.0));
        }
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

fn whole_seconds(time: Duration) -> humantime::FormattedDuration {
    humantime::format_duration(Duration::from_secs(time.as_secs()))
}

/// Rounded up to seconds, or to minutes from ten of those on.
fn roughly(time: Duration) -> Duration {
    let unit = if time.as_secs() < 600 { 1 } else { 60 };
    Duration::from_secs((time.as_secs() / unit + 1).saturating_mul(unit))
}

/// What an evaluation takes on each peer, and which are idle.
fn paces(peers: &[PeerStatus]) -> String {
    let describe = |peer: &PeerStatus| {
        let pace = peer.pace.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let pace = pace.map_or("not timed".into(), |pace| format!("{pace:.1?}"));
        format!("{} {pace}{}", peer.name, if peer.idle.is_some() { " (idle)" } else { "" })
    };
    let mut timed: Vec<_> = peers.iter().filter(|peer| peer.pace.is_some()).collect();
    timed.sort_by(|a, b| a.pace.unwrap_or(0.0).total_cmp(&b.pace.unwrap_or(0.0)));
    let (Some(fastest), Some(slowest)) = (timed.first(), timed.last()) else {
        return String::new();
    };
    if peers.len() <= PACES_MAX {
        return format!("; pace: {}", peers.iter().map(describe).collect::<Vec<_>>().join(", "));
    }
    let idle = peers.iter().filter(|peer| peer.idle.is_some()).count();
    format!("; pace: from {} to {}; {idle} idle", describe(fastest), describe(slowest))
}

pub fn waiting_for(running: usize) -> String {
    format!(
        "waiting for {} to finish; press Ctrl-C again to abandon the work",
        counted(running, "running evaluation")
    )
}

fn describe(event: SwarmEvent) -> Option<String> {
    Some(match event {
        SwarmEvent::Joined { name, slots, cores, memory_bytes } => {
            let (slots, cores) = (counted(slots, "slot"), counted(cores, "core"));
            format!("{name} joined with {slots} ({cores}, {:.1} GB)", memory_bytes as f64 / 1e9)
        }
        SwarmEvent::Left { name } => format!("{name} handed its work back and left"),
        SwarmEvent::Lost { name, why } => format!("lost {name}: {why}"),
        SwarmEvent::SetAside { name, why } => format!("{name} sits idle: {why}"),
        SwarmEvent::Reinstated { name } => format!("{name} works again"),
        SwarmEvent::Warning { name, text } => format!("warning: on {name}, {text}"),
        SwarmEvent::Draining { running } => waiting_for(running),
        SwarmEvent::Overdue { ids, name, running, usual } => {
            let which = match ids.into_inner() {
                (first, last) if first == last => format!("evaluation {first}"),
                (first, last) => format!("one of the evaluations {first} to {last}"),
            };
            format!(
                "warning: {which} has run on {name} for {:.0} s, where {} s is usual; `timeout` under [evaluator] would end it",
                running.as_secs_f64(),
                rounded(usual.as_secs_f64())
            )
        }
        SwarmEvent::Waiting { peers: 1 } => "waiting for a peer".into(),
        SwarmEvent::Waiting { peers } => format!("waiting for {peers} peers"),
        SwarmEvent::Placed(counts) => {
            let (working, idle): (Vec<_>, Vec<_>) =
                counts.into_iter().partition(|(_, demes)| *demes > 0);
            let shares: Vec<_> =
                working.iter().map(|(name, demes)| format!("{demes} on {name}")).collect();
            let mut line = format!("demes: {}", shares.join(", "));
            if !idle.is_empty() {
                line += &format!(
                    "; {} idle, as a share would not speed the run up",
                    counted(idle.len(), "peer")
                );
            }
            line
        }
        SwarmEvent::KeptTogether { peers_left_out } => format!(
            "keeping the demes together: exchanges with {} cost more time than they save",
            counted(peers_left_out, "peer")
        ),
        SwarmEvent::Trouble { deme, cause } => {
            format!("deme {deme} failed, and is tried again: {cause}")
        }
        SwarmEvent::RolledBack { generation } => {
            format!("recovering from the snapshot at generation {}", grouped(generation))
        }
        _ => return None,
    })
}
