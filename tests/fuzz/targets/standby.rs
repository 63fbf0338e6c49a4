//! Whatever a coordinator, a standby and a peer hear of each other, none of them panics.
#![no_main]

#[allow(dead_code)]
mod succession;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    succession::play(bytes).expect("a temporary folder");
});
