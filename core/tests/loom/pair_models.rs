//! The two owners of a reply's slot, and the two ends of a relay. Loom reports a value that both touch at
//! once as a race, and its `Arc` one that is dropped twice or never.

use loom::sync::Arc;
use loom::thread;

use crate::model;
use crate::support::pair::{Half, Whole, handoff};

#[test]
fn whichever_half_is_last_drops_the_value_once() {
    model(|| {
        let counted = Arc::new(());
        let (first, second) = Box::new(Whole::new((counted.clone(), 0))).split();
        let other = thread::spawn(move || first.leave(|value| value.1 += 1));
        assert!(second.with(|value| value.1) <= 1);
        drop(second);
        other.join().unwrap();
        assert_eq!(Arc::strong_count(&counted), 1);
    });
}

#[test]
fn a_half_that_is_sole_sees_all_that_the_other_wrote_and_can_be_split_again() {
    model(|| {
        let mut whole = Box::new(Whole::new(0));
        for round in 1..=2 {
            let (given, kept) = whole.split();
            let (other, mut kept) =
                (thread::spawn(move || given.leave(|value| *value += 1)), Some(kept));
            let early =
                Half::take_if_sole(&mut kept).map(|mut whole| (whole.with(|value| *value), whole));
            other.join().unwrap();
            let (seen, back) =
                early.unwrap_or_else(|| (round, Half::take_if_sole(&mut kept).unwrap()));
            assert_eq!(seen, round);
            whole = back;
        }
    });
}

#[test]
fn a_handoff_passes_each_value_once_and_in_order() {
    model(|| {
        let (mut giver, mut taker) = handoff();
        let other = thread::spawn(move || {
            let passed = [1, 2].map(|value| {
                let mut item = Some(value);
                giver.give(&mut item);
                item.is_none().then_some(value)
            });
            passed.into_iter().flatten().collect::<Vec<_>>()
        });
        let early = taker.take();
        let passed = other.join().unwrap();
        assert_eq!(early.into_iter().chain(taker.take()).collect::<Vec<_>>(), passed);
    });
}
