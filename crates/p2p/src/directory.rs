//! What a relay and its members say to each other: a member where it listens, and the relay where the
//! runs and standbys do. Each side repeats itself, which shows that it is there.

use libp2p::{Multiaddr, PeerId, multiaddr::Protocol};

/// Of one message. A directory of the most entries, each of the most addresses, fits.
pub const MESSAGE_BYTES_MAX: usize = 1 << 20;
pub const ENTRIES_MAX: usize = 256;
const ADDRESSES_MAX: usize = 16;
const ADDRESS_BYTES_MAX: usize = 200;

pub type Directory = Vec<(PeerId, Vec<Multiaddr>)>;

/// Only an IP address and a TCP port are taken of each.
pub fn plain_addresses(texts: &[impl AsRef<str>]) -> Vec<Multiaddr> {
    let read = |text: &str| {
        let address: Multiaddr = text.parse().ok()?;
        match address.iter().collect::<Vec<_>>()[..] {
            [Protocol::Ip4(_) | Protocol::Ip6(_), Protocol::Tcp(_), ..] => {
                Some(address.iter().take(2).collect())
            }
            _ => None,
        }
    };
    let short = texts.iter().map(AsRef::as_ref).filter(|text| text.len() <= ADDRESS_BYTES_MAX);
    short.take(ADDRESSES_MAX).filter_map(read).collect()
}

pub fn read_addresses(bytes: &[u8]) -> Option<Vec<Multiaddr>> {
    Some(plain_addresses(&postcard::from_bytes::<Vec<&str>>(bytes).ok()?))
}

pub fn write_directory(directory: &Directory) -> postcard::Result<Vec<u8>> {
    let entry = |(peer, addresses): &(PeerId, Vec<Multiaddr>)| {
        (peer.to_bytes(), Vec::from_iter(addresses.iter().map(ToString::to_string)))
    };
    postcard::to_stdvec(&Vec::from_iter(directory.iter().take(ENTRIES_MAX).map(entry)))
}

pub fn read_directory(bytes: &[u8]) -> Option<Directory> {
    let entries: Vec<(&[u8], Vec<&str>)> = postcard::from_bytes(bytes).ok()?;
    let entry = |(peer, addresses): &(&[u8], Vec<&str>)| {
        Some((PeerId::from_bytes(peer).ok()?, plain_addresses(addresses)))
    };
    entries.iter().take(ENTRIES_MAX).map(entry).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_directory_comes_back_with_plain_addresses_only() {
        let peer = PeerId::random();
        let texts =
            [&format!("/ip4/127.0.0.1/tcp/9/p2p/{peer}"), "/dns4/a/tcp/9", "/ip6/::1/udp/9", "x"];
        let addresses = read_addresses(&postcard::to_stdvec(&texts[..]).unwrap()).unwrap();
        assert_eq!(addresses, ["/ip4/127.0.0.1/tcp/9".parse().unwrap()]);
        let directory = vec![(peer, addresses)];
        let bytes = write_directory(&directory).unwrap();
        assert_eq!(read_directory(&bytes), Some(directory));
        assert_eq!(read_directory(&bytes[..bytes.len() - 1]), None);
    }
}
