//! The fuzzer's scene for standbys, as it is and with a few seeded edits.

#[path = "../fuzz/targets/succession.rs"]
mod succession;

use protocol::{coordinator, standby::Event, state::Ending};
use strategy::Random;

#[test]
fn left_alone_the_standby_takes_over_and_gives_all_back() {
    let story = succession::play(&[]).unwrap();
    assert!(
        matches!(
            story.standby[..],
            [Event::Ready, Event::TakeOver { .. }, Event::Ready, Event::Ended(Ending::Interrupted)]
        ),
        "{:?}",
        story.standby
    );
    let is_merge = |event| matches!(event, &coordinator::Event::Merged { evaluations: 20.., .. });
    assert!(story.coordinators.iter().any(is_merge));
}

#[test]
fn a_garbled_copy_makes_the_standby_withdraw_and_nobody_panic() {
    let mut random = Random::for_plan(1);
    let mut withdraws = || {
        let (class, [low, high, byte, ..]) =
            (5 + random.below(9) as u8, random.bits().to_le_bytes());
        let story = succession::play(&[class, 0, low, high, 1, 1, byte]);
        story.unwrap().standby.iter().any(|event| matches!(event, Event::Withdrew(_)))
    };
    assert!((0..60).filter(|_| withdraws()).count() > 0);
}
