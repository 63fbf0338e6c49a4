//! The `peer` command.

use std::sync::{Mutex, PoisonError};

use swarmfront::{Error, Peer, PeerEvent, PeerOptions};

use crate::{
    args,
    console::{counted, note},
    narrator::{RELAY_REACHED, relay_unreachable, route, waiting_for},
    progress::Display,
    serve::read_token,
    signals::stop_on_signal,
    tether,
};

pub fn run(args: args::Peer) -> Result<(), Error> {
    let token = args.token_file.as_deref().map_or_else(tether::read_token, read_token)?;
    let args::Machine { slots, throttle, name, listen, lan, relay } = args.machine;
    let place = match (&args.join, &relay) {
        (Some(join), _) => format!("at {join}"),
        (None, Some(relay)) => format!("through the relay at {relay}"),
        (None, None) => "on this network".into(),
    };
    let mut options = PeerOptions::default();
    (options.slots, options.throttle, options.name) = (slots, throttle, name);
    (options.join, options.listen, options.lan, options.relay) = (args.join, listen, lan, relay);
    (options.allow_exec, options.cache, options.interpreter) =
        (args.allow_exec, args.cache, args.interpreter);
    options.standby = args.standby;
    let greeting = format!("looking for a run {place}");
    // That of a run which it has taken over.
    let display = Mutex::new(None);
    let peer = Peer::new(token, options, move |event| {
        let mut display = display.lock().unwrap_or_else(PoisonError::into_inner);
        match event {
            _ if args.tethered => {}
            PeerEvent::Run(event) => display.get_or_insert_with(|| Display::new(true)).show(event),
            event => {
                display.take_if(|_| {
                    matches!(event, PeerEvent::HandedBack | PeerEvent::RunEnded { .. })
                });
                match (describe(event, &place), &*display) {
                    (Some(line), Some(display)) => display.say(line),
                    (line, _) => line.into_iter().for_each(note),
                }
            }
        }
    })?;
    stop_on_signal(peer.stopper(), "handing the work back")?;
    if args.tethered {
        tether::hold(peer.stopper());
    } else {
        note(greeting);
    }
    peer.serve()
}

fn describe(event: PeerEvent, place: &str) -> Option<String> {
    Some(match event {
        PeerEvent::Unreachable(cause) => format!("no run {place} yet ({cause}); waiting for one"),
        PeerEvent::Joined => "joined a run".into(),
        PeerEvent::Working { demes } => format!("working on {}", counted(demes, "deme")),
        PeerEvent::Evaluating => "evaluating the run's model".into(),
        PeerEvent::Unable(why) => format!("sitting idle: {why}"),
        PeerEvent::Parted(why) => format!("out of the run: {why}"),
        PeerEvent::CarryingOn { running } => format!(
            "going on with the work of {}; the results are kept for the run's return",
            counted(running, "slot")
        ),
        PeerEvent::Draining { running: 0 } => "handing the work back".into(),
        PeerEvent::Draining { running } => waiting_for(running),
        PeerEvent::RelayReached => RELAY_REACHED.into(),
        PeerEvent::RelayUnreachable(cause) => relay_unreachable(&cause),
        PeerEvent::Linked { is_relayed } => format!("the run is reached {}", route(is_relayed)),
        PeerEvent::StandingBy => "standing by, with a whole copy of the run".into(),
        PeerEvent::Withdrew(why) => format!("warning: withdrew as this run's standby: {why}"),
        PeerEvent::TookOver { warnings } => {
            let warnings = warnings.iter().map(|warning| format!("\nwarning: {warning}"));
            format!("the coordinator has gone; taking over{}", warnings.collect::<String>())
        }
        PeerEvent::HandedBack => "left the run to another coordinator".into(),
        PeerEvent::RunEnded { folder, stopped_by } => format!(
            "the run is over (stopped by: {stopped_by}); its results are in {}",
            folder.display()
        ),
        _ => return None,
    })
}
