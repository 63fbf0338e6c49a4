//! Whatever an admitted peer sends, the coordinator goes on.
#![no_main]

#[allow(dead_code)]
#[path = "../../../crates/p2p/src/frame.rs"]
mod frame;
mod scene;

use protocol::wire::{Address, AttemptId, DemeMessage, Envelope, Frame, Input, Packet};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(mut coordinator) = scene::coordinator(None) else { return };
    let (mut stream, mut message) = (bytes, Vec::new());
    let read = futures::executor::block_on(frame::read_frame(&mut stream, &mut message, 4096));
    if let (Ok(_), Ok(envelope)) = (read, Envelope::decode(&message)) {
        coordinator.handle(scene::NOW, Input::Envelope { via: scene::PEER.node, envelope });
    }
    // Addresses and attempts are too long to guess, so the bytes are also sent as messages that
    // are addressed rightly.
    let mut rest = bytes;
    for number in 0.. {
        let Ok((message, tail)) = postcard::take_from_bytes::<DemeMessage>(rest) else { break };
        let frame = Frame::Data { number, received: 0, messages: [message].into() };
        let packet = Packet::Demes(AttemptId { coordinator: scene::RUN, number: 0 }, frame);
        let envelope = Envelope { from: scene::PEER, to: Address::coordinator(scene::RUN), packet };
        coordinator.handle(scene::NOW, Input::Envelope { via: scene::PEER.node, envelope });
        rest = tail;
    }
    scene::settle(&mut coordinator);
});
