//! What a relay and its members read from each other is refused, or is read the same when passed on.
#![no_main]

#[allow(dead_code)]
#[path = "../../../crates/p2p/src/directory.rs"]
mod directory;

use directory::{read_addresses, read_directory, write_directory};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let own = read_addresses(bytes).map(|addresses| vec![(libp2p::PeerId::random(), addresses)]);
    for listed in own.into_iter().chain(read_directory(bytes)) {
        let written = write_directory(&listed).expect("it fits in memory");
        assert!(written.len() <= directory::MESSAGE_BYTES_MAX);
        assert_eq!(read_directory(&written), Some(listed));
    }
});
