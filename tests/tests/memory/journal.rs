use std::time::Duration;

use eventwire::journal::Journal;
use eventwire::prelude::*;
use eventwire_tests::Scratch;

use crate::{NOISE, allocations, alone, growth};

#[derive(Event, Packet)]
pub struct Order([u8; 64]);

#[derive(Event, Packet)]
pub struct Filled(u64);

#[reactor(emits(super::Filled))]
mod book {
    #[state]
    #[derive(eventwire::Packet)]
    pub struct Book(pub u64);

    #[on]
    fn order(book: &mut Book, _: super::Order, cx: &mut Cx) {
        book.0 += 1;
        cx.emit(super::Filled(book.0));
    }
}

#[reactor]
mod tape {
    #[state]
    pub struct Tape(pub u64);

    #[on]
    fn filled(tape: &mut Tape, filled: super::Filled) {
        tape.0 = filled.0;
    }
}

#[wiring(together, inputs(Order), outputs(Filled))]
struct Core(book::Book);

#[wiring(inputs(Order))]
struct Exchange(eventwire::journal::Journaled<Core>, tape::Tape);

#[test]
fn recording_allocates_nothing_for_an_input_and_a_replay_keeps_nothing_of_it() {
    let (_alone, folder) = (alone(), Scratch::default());
    let journal = Journal::folder(&folder).sync_every(Duration::from_secs(1));
    let exchange = Exchange(journal.start(Core(book::Book(0))).unwrap(), tape::Tape(0))
        .spawn(Threads::new())
        .unwrap();
    let record = |rounds| {
        for _ in 0..rounds {
            (0..2000).for_each(|_| exchange.fire_blocking(Order([1; 64])).unwrap());
            futures::executor::block_on(exchange.caught_up()).unwrap();
        }
    };
    record(5);
    let count = allocations(|| record(45));
    assert!(count < 5 * NOISE, "{count} for 90,000 inputs");
    assert_eq!(exchange.shutdown_blocking().unwrap().1.0, 100_000);

    let mut replay = None;
    let opening = growth(|| replay = journal.replay(Core(book::Book(0))).ok());
    let mut replay = replay.unwrap();
    let kept = growth(|| assert!(allocations(|| _ = replay.run_to(100_000).unwrap()) < NOISE));
    assert!(opening + kept < 1 << 20, "{opening} and {kept} bytes, of 7 MB");
}
