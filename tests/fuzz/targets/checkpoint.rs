//! Any bytes are refused, or resume to a run that ends. The checksum would stop nearly every
//! change, so the content is also read without it.
#![no_main]

mod scene;

use protocol::{
    state::{Ending, RunState},
    wire::Input,
};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    _ = store::decode_checkpoint("fuzz".as_ref(), bytes);
    let content = bytes.get(18..).unwrap_or_default();
    if let Ok((_spec, _closed, state)) = postcard::from_bytes::<(&str, bool, RunState)>(content)
        && let Some(mut coordinator) = scene::coordinator(Some(state))
    {
        coordinator.handle(scene::NOW, Input::Stop(Ending::Interrupted));
        scene::settle(&mut coordinator);
    }
});
