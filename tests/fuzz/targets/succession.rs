//! A standby's life on real folders, in which chosen messages are garbled on their way.
//!
//! It copies a model run, and takes over when the coordinator has gone. Then the owner is back without its
//! results, takes them in, and stops the run. `tests/simulation` plays this too, so it cannot go stale.

use std::{collections::VecDeque, fs, path::Path, time::Duration};

use protocol::{
    coordinator::{self, Coordinator},
    host::{self, Host},
    standby::{self, Standby},
    state::Ending,
    wire::{Capabilities, Input, LinkEvent, NodeId, Party, Traffic, route},
};
use swarmfront::internal::{bare_coordinator, bare_standby};

const STANDBY: NodeId = NodeId([1; 16]);
const PEER: NodeId = NodeId([2; 16]);
const TICK: Duration = Duration::from_secs(1);
/// For one tick. Garbled parties may answer each other for ever.
const MESSAGES_MAX: usize = 500;

/// Which message, counted within its length's class; where in it; how many bytes go; and what comes instead.
type Edit<'a> = ((u8, u8), [u8; 2], u8, &'a [u8]);

#[derive(Default)]
pub struct Story {
    pub standby: Vec<standby::Event>,
    pub coordinators: Vec<coordinator::Event>,
}

struct Stage<'a> {
    now: Duration,
    /// With its node, and when it began.
    coordinator: Option<(NodeId, Duration, Coordinator)>,
    standby: Standby,
    peer: Host,
    /// Each with its sender.
    sent: VecDeque<(NodeId, Traffic)>,
    edits: Vec<Edit<'a>>,
    /// Of the messages so far, by the power of two of their length. Long ones are rare, and matter most.
    counts: [u8; 16],
    story: Story,
}

impl Stage<'_> {
    fn give(&mut self, to: NodeId, input: Input) {
        if to == STANDBY {
            route(to, false, input, |party, input| {
                if party == Party::Standby {
                    self.standby.handle(self.now, input);
                }
            });
            for action in self.standby.actions() {
                match action {
                    standby::Action::Traffic(traffic) => self.sent.push_back((to, traffic)),
                    standby::Action::Tell(event) => self.story.standby.push(event),
                }
            }
        } else if to == PEER {
            self.peer.handle(self.now, input);
            for action in self.peer.actions() {
                if let host::Action::Traffic(traffic) = action {
                    self.sent.push_back((to, traffic));
                }
            }
        } else if let Some((_, born, own)) = self.coordinator.as_mut().filter(|own| own.0 == to) {
            own.handle(self.now - *born, input);
            for action in own.actions() {
                match action {
                    coordinator::Action::Traffic(traffic) => self.sent.push_back((to, traffic)),
                    coordinator::Action::Tell(event) => self.story.coordinators.push(event),
                    _ => {}
                }
            }
        }
    }

    fn garble(&mut self, mut bytes: Vec<u8>) -> Vec<u8> {
        let class = (bytes.len().ilog2() as usize).min(15);
        let count = self.counts[class];
        self.counts[class] = count.wrapping_add(1);
        for &((of_class, number), place, removed, added) in &self.edits {
            if (of_class as usize % 16, number) == (class, count) {
                let start = u16::from_le_bytes(place) as usize % (bytes.len() + 1);
                let end = bytes.len().min(start + removed as usize);
                bytes.splice(start..end, added.iter().copied());
            }
        }
        bytes
    }

    fn pass(&mut self, ticks: usize) {
        for _ in 0..ticks {
            self.now += TICK;
            let run = self.coordinator.as_ref().map(|(node, ..)| *node);
            run.into_iter().chain([STANDBY, PEER]).for_each(|node| self.give(node, Input::Tick));
            for _ in 0..MESSAGES_MAX {
                match self.sent.pop_front() {
                    Some((from, Traffic::Send { via, envelope })) => {
                        let bytes = self.garble(envelope.encode().expect("it was made here"));
                        self.give(via, LinkEvent::Message { from, bytes }.into());
                    }
                    Some((from, Traffic::Dial(node, _))) => {
                        self.give(from, Input::Up { node, coordinates: false })
                    }
                    Some(_) => {}
                    None => break,
                }
            }
        }
    }

    fn coordinate(&mut self, node: NodeId, folder: &Path) {
        let coordinator = bare_coordinator(node, folder).expect("a stored run");
        self.coordinator = Some((node, self.now, coordinator));
        [STANDBY, PEER]
            .into_iter()
            .for_each(|to| self.give(to, Input::Up { node, coordinates: true }));
    }

    fn crash(&mut self) {
        if let Some((node, ..)) = self.coordinator.take() {
            [STANDBY, PEER].into_iter().for_each(|to| self.give(to, Input::Down(node)));
        }
    }
}

/// Of the stored run's files, the manifest, the model and those named.
fn lay_out(folder: &Path, more: &[&str]) -> std::io::Result<()> {
    let here = Path::new(env!("CARGO_MANIFEST_DIR"));
    let stored =
        here.ancestors().map(|above| above.join("tests/stored")).find(|path| path.exists());
    let stored = stored.unwrap_or_default().join(format!("killed/format-{}", store::FORMAT));
    fs::create_dir_all(folder.join("model-files"))?;
    let copy = |name| fs::copy(stored.join("model-islands").join(name), folder.join(name));
    ["run.json", "model-files/driver.sh"]
        .iter()
        .chain(more)
        .try_for_each(|name| copy(name).map(drop))
}

pub fn play(mut bytes: &[u8]) -> std::io::Result<Story> {
    let mut edits = Vec::new();
    while let Ok((edit, rest)) = postcard::take_from_bytes(bytes) {
        edits.push(edit);
        bytes = rest;
    }
    let desk = tempfile::tempdir()?;
    let [whole, bare, copy] = ["whole", "bare", "copy"].map(|name| desk.path().join(name));
    lay_out(&whole, &["journal.bin", "checkpoint.bin", "history.jsonl"])?;
    fs::create_dir_all(whole.join("kept/1"))?;
    fs::write(whole.join("kept/1/mesh"), "nodes")?;
    lay_out(&bare, &[])?;
    let mut stage = Stage {
        now: Duration::ZERO,
        coordinator: None,
        standby: bare_standby(STANDBY, &copy).expect("a new folder"),
        peer: Host::new(PEER, Capabilities { speed: 1.0, throttle: 1.0, ..Default::default() }),
        sent: VecDeque::new(),
        edits,
        counts: [0; 16],
        story: Story::default(),
    };
    stage.standby.set_addresses(vec!["somewhere".into()]);
    stage.coordinate(NodeId([3; 16]), &whole);
    stage.pass(3);
    stage.crash();
    stage.pass(10);
    stage.give(STANDBY, Input::Led(Ok(Ending::HandedOver)));
    stage.coordinate(NodeId([4; 16]), &bare);
    stage.pass(2);
    stage.give(NodeId([4; 16]), Input::Stop(Ending::Interrupted));
    stage.pass(3);
    Ok(stage.story)
}
