//! `cx.system_time()` and `cx.random()`.

use std::collections::BTreeSet;
use std::time::SystemTime;

use eventwire::prelude::*;

use crate::HOUR;

#[derive(Event)]
#[event(reply = (SystemTime, u64))]
pub struct Look;

#[reactor]
mod looker {
    #[state]
    pub struct Looker;

    #[on]
    fn look(_: &Looker, _: super::Look, cx: &mut Cx) -> (super::SystemTime, u64) {
        (cx.system_time(), cx.random())
    }
}

#[wiring(inputs(Look))]
struct Looking(looker::Looker);

#[test]
fn inline_the_date_moves_with_the_virtual_clock_and_the_numbers_follow_from_the_seed() {
    let look_twice = |seed| {
        let mut looking = Looking(looker::Looker).inline_seeded(seed).unwrap();
        let (before, first) = looking.ask(Look).unwrap();
        looking.advance(HOUR).unwrap();
        let (after, second) = looking.ask(Look).unwrap();
        assert!(after == before + HOUR && first != second);
        [first, second]
    };
    assert!(look_twice(1) == look_twice(1) && look_twice(1) != look_twice(2));
}

#[test]
fn spawned_the_date_is_the_systems_and_no_run_repeats_another() {
    let look = |_| {
        let (began, looking) =
            (SystemTime::now(), Looking(looker::Looker).spawn(Threads::new()).unwrap());
        let (date, number) = looking.ask_blocking(Look).unwrap();
        assert!((began..=SystemTime::now()).contains(&date));
        number
    };
    assert_eq!((0..10).map(look).collect::<BTreeSet<_>>().len(), 10);
}
