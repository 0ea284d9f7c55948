//! Start hooks that run again, and fields and hooks that a new build adds.

use std::time::Duration;

use eventwire::journal::Journal;
use eventwire::prelude::*;
use eventwire::wiring::Entities;
use eventwire_tests::Scratch;

use crate::{fire_and_kill, kill, start};

const HOUR: Duration = Duration::from_hours(1);

#[derive(Event, Packet, Clone)]
pub struct Invite(#[event(key)] u8);

#[derive(Event, Packet)]
pub struct Joined(u8);

#[derive(Event, Packet)]
#[event(reply = usize)]
pub struct Count;

#[derive(Event, Packet)]
pub struct Due;

#[derive(Event, Packet, Clone, Debug, PartialEq)]
pub struct Said(usize);

#[reactor(emits(Joined))]
mod guest {
    use super::*;

    #[state]
    #[derive(Packet)]
    pub struct Guest(pub u8);

    #[on(start)]
    fn start(guest: &Guest, cx: &mut Cx) {
        cx.emit(Joined(guest.0));
    }

    #[on(create)]
    fn invite(_: &Guest, _: Invite) {}
}

#[reactor(own(Due), emits(Said))]
mod host {
    use super::*;

    #[state]
    #[derive(Packet, Default)]
    pub struct Host {
        pub guests: Vec<u8>,
        /// How many there are, between the start hook and the stop hook.
        #[packet(skip)]
        pub count: Option<usize>,
    }

    #[on(start)]
    fn start(host: &mut Host) {
        host.count = Some(host.guests.len());
    }

    #[on]
    fn joined(host: &mut Host, Joined(guest): Joined, cx: &mut Cx) {
        assert!(!host.guests.contains(&guest));
        host.guests.push(guest);
        *host.count.as_mut().unwrap() += 1;
        cx.after(HOUR * 3, Due);
    }

    #[on]
    fn due(host: &Host, _: Due, cx: &mut Cx) {
        cx.emit(Said(host.guests.len()));
    }

    #[on]
    fn count(host: &Host, _: Count) -> usize {
        host.count.unwrap()
    }

    #[on(stop)]
    fn stop(host: &mut Host) {
        host.count = None;
    }
}

#[reactor(asks(Count), emits(Said))]
mod reporter {
    use super::*;

    #[state]
    #[derive(Packet, Default)]
    pub struct Reporter {
        pub ticks: u8,
    }

    #[on(start)]
    async fn start(_: &mut Reporter, cx: &mut Cx) {
        let count = cx.ask(Count).await.unwrap();
        cx.emit(Said(100 + count));
    }

    #[on(every = HOUR)]
    fn tick(reporter: &mut Reporter) {
        reporter.ticks += 1;
    }
}

#[wiring(together, inputs(Invite, Count), outputs(Said))]
struct Party {
    guests: Entities<u8, guest::Guest>,
    host: host::Host,
}

#[wiring(together, inputs(Invite, Count), outputs(Said))]
struct CoveredParty {
    reporter: reporter::Reporter,
    guests: Entities<u8, guest::Guest>,
    host: host::Host,
}

fn party() -> Party {
    Party { guests: Entities::new(|key| guest::Guest(*key)), host: host::Host::default() }
}

fn covered_party() -> CoveredParty {
    let Party { guests, host } = party();
    CoveredParty { reporter: reporter::Reporter::default(), guests, host }
}

#[test]
fn a_hook_that_runs_again_sees_the_stored_state_and_what_it_emits_is_dropped() {
    let folder = Scratch::default();
    for guest in 1..=3 {
        let mut running = start(&folder, party());
        running.fire(Invite(guest)).unwrap();
        assert_eq!(running.ask(Count).unwrap(), usize::from(guest));
    }
    // The stop hooks between its runs would have closed what the later ones use.
    fire_and_kill(&folder, party(), [Invite(4)]);
    let mut replay = Journal::folder(&folder).replay(party()).unwrap();
    replay.run_to(u64::MAX).unwrap();
    assert_eq!(replay.into_wiring().host.guests, [1, 2, 3, 4]);
}

#[test]
fn a_new_field_starts_among_the_stored_states_and_its_outputs_leave_once() {
    let folder = Scratch::default();
    start(&folder, party()).fire(Invite(1)).unwrap();
    for expected in [Some(Said(101)), None] {
        let running = start(&folder, covered_party());
        assert_eq!(running.subscribe().unwrap().try_recv(), expected);
        kill(&folder, running);
    }
}

#[test]
fn the_timers_of_a_new_field_begin_after_the_records_that_know_nothing_of_them() {
    let folder = Scratch::default();
    let mut running = start(&folder, party());
    running.fire(Invite(1)).unwrap();
    running.advance(HOUR * 4).unwrap();
    kill(&folder, running);
    let mut running = start(&folder, covered_party());
    running.advance(HOUR * 5 / 2).unwrap();
    assert_eq!(running.shutdown().unwrap().into_wiring().reporter.ticks, 2);
}
