//! Both ends of a connection to a relay. libp2p carries the circuits; this decides who may have one,
//! and passes the `directory` on.

use std::{
    collections::HashMap,
    io,
    sync::{Arc, Mutex},
    time::Duration,
};

use futures::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use libp2p::{Multiaddr, PeerId, Stream, relay, swarm::ConnectionId};
use tokio::{sync::watch, time::timeout};

use crate::{
    Notice, Role, Shared,
    command::Command,
    directory::{self, Directory},
    frame::{read_frame, write_message},
    lock,
};

/// Each side speaks this often, which also keeps a NAT's entry alive.
const REPEAT: Duration = Duration::from_secs(2);
/// After this much silence the connection is given up. It is long, for circuits share it.
const SILENCE_MAX: Duration = Duration::from_secs(20);
const MEMBERS_MAX: usize = 4096;
/// libp2p's clients renew theirs after three quarters of this.
const RESERVATION: Duration = Duration::from_secs(3600);

/// With a run's or a standby's addresses, once it can be reached.
type Member = (PeerId, Option<Vec<Multiaddr>>);

/// Those connected to a relay that have shown the token.
#[derive(Default)]
pub(crate) struct Members {
    all: Mutex<HashMap<ConnectionId, Member>>,
    directory: watch::Sender<Directory>,
}

impl Members {
    /// Members' circuits have no limit of time or size. Nobody else gets one, or a reservation.
    pub fn relay_config(self: &Arc<Self>) -> relay::Config {
        let only_members = || -> Vec<Box<dyn relay::RateLimiter>> {
            let members = self.clone();
            vec![Box::new(move |peer, _: &Multiaddr, _| {
                lock(&members.all).values().any(|(member, _)| *member == peer)
            })]
        };
        relay::Config {
            max_reservations: MEMBERS_MAX,
            reservation_duration: RESERVATION,
            reservation_rate_limiters: only_members(),
            max_circuits: 16 * MEMBERS_MAX,
            max_circuits_per_peer: MEMBERS_MAX,
            max_circuit_duration: Duration::from_secs(u32::MAX.into()),
            max_circuit_bytes: u64::MAX,
            circuit_src_rate_limiters: only_members(),
            ..relay::Config::default()
        }
    }

    /// Returns their number.
    fn set(&self, connection: ConnectionId, entry: Option<Member>) -> usize {
        let mut all = lock(&self.all);
        match entry {
            Some(entry) => all.insert(connection, entry),
            None => all.remove(&connection),
        };
        let listed = all.values().filter_map(|(peer, addresses)| Some((*peer, addresses.clone()?)));
        let mut listed: Directory = listed.collect();
        listed.sort();
        self.directory.send_if_modified(|old| std::mem::replace(old, listed) != *old);
        all.len()
    }
}

/// The relay's end.
pub(crate) async fn host(
    shared: &Shared,
    connection: ConnectionId,
    peer: PeerId,
    role: Role,
    stream: Stream,
) -> io::Result<()> {
    let (members, (mut reader, mut writer)) = (&shared.members, stream.split());
    (shared.config.notify)(Notice::Members(members.set(connection, Some((peer, None)))));
    let listen = async {
        loop {
            let addresses = hear(&mut reader, directory::read_addresses).await?;
            if role != Role::Peer && !addresses.is_empty() {
                members.set(connection, Some((peer, Some(addresses))));
            }
        }
    };
    let speak = repeat(&mut writer, members.directory.subscribe(), directory::write_directory);
    let outcome = tokio::select! {
        outcome = listen => outcome,
        outcome = speak => outcome,
    };
    (shared.config.notify)(Notice::Members(members.set(connection, None)));
    outcome
}

/// A member's end. It names its addresses once the driver says that it has a reservation.
pub(crate) async fn visit(
    shared: &Shared,
    connection: ConnectionId,
    stream: Stream,
) -> io::Result<()> {
    let ((mut reader, mut writer), reserved) = (stream.split(), watch::Sender::new(false));
    let listen = async {
        loop {
            let directory = hear(&mut reader, directory::read_directory).await?;
            _ = shared.commands.send(Command::Directory(connection, directory, reserved.clone()));
        }
    };
    let addresses = |&is_reserved: &bool| {
        postcard::to_stdvec(&if is_reserved { shared.addresses() } else { Vec::new() })
    };
    tokio::select! {
        outcome = listen => outcome,
        outcome = repeat(&mut writer, reserved.subscribe(), addresses) => outcome,
    }
}

async fn hear<T>(
    stream: &mut (impl AsyncRead + Unpin),
    read: impl Fn(&[u8]) -> Option<T>,
) -> io::Result<T> {
    let mut message = Vec::new();
    while message.len() <= directory::MESSAGE_BYTES_MAX {
        let frame = read_frame(stream, &mut message, directory::MESSAGE_BYTES_MAX);
        if timeout(SILENCE_MAX, frame).await?? {
            return read(&message).ok_or(io::ErrorKind::InvalidData.into());
        }
    }
    Err(io::ErrorKind::InvalidData.into())
}

/// Says a value whenever it changes, and now and then.
async fn repeat<T>(
    stream: &mut (impl AsyncWrite + Unpin),
    mut value: watch::Receiver<T>,
    write: impl Fn(&T) -> postcard::Result<Vec<u8>>,
) -> io::Result<()> {
    loop {
        let message = write(&value.borrow_and_update()).map_err(io::Error::other)?;
        write_message(stream, &message).await?;
        stream.flush().await?;
        _ = timeout(REPEAT, value.changed()).await;
    }
}
