//! Making and ending entities, their limit, and events for all of them.

use std::time::Duration;

use eventwire::prelude::*;
use eventwire::reactor::Cause;
use eventwire::wiring::{Entities, LossKind};
use eventwire_tests::{Log, Runner, on_every_runner};

use super::{apart_and_together, cause, placements, stats};

#[derive(Event)]
pub struct Join(#[event(key)] u32);

#[derive(Event)]
#[event(reply = u32)]
pub struct Enter(#[event(key)] u32);

#[derive(Event)]
pub struct Leave(#[event(key)] u32);

#[derive(Event)]
#[event(reply = u32)]
pub struct Guests(#[event(key)] u32);

#[derive(Event, Clone)]
pub struct Double;

#[derive(Event, Debug, PartialEq)]
pub struct Closed(u32, u32);

#[reactor(emits(Closed))]
mod room {
    use super::*;

    #[state]
    pub struct Room {
        pub id: u32,
        pub guests: u32,
        pub log: Log<(&'static str, u32)>,
    }

    #[on(start)]
    fn start(room: &Room) {
        room.log.push(("start", room.id));
    }

    #[on(create)]
    fn join(room: &mut Room, _: Join) {
        room.guests += 1;
    }

    #[on(create)]
    fn enter(room: &mut Room, _: Enter) -> u32 {
        room.guests += 1;
        room.guests
    }

    #[on]
    fn leave(room: &mut Room, _: Leave, cx: &mut Cx) {
        room.guests -= 1;
        if room.guests == 0 {
            cx.stop();
        }
    }

    #[on]
    fn guests(room: &Room, _: Guests) -> u32 {
        room.guests
    }

    #[on(every_shard)]
    fn double(room: &mut Room, _: Double) {
        room.guests *= 2;
    }

    #[on(stop)]
    fn stop(room: &Room, cx: &mut Cx) {
        room.log.push(("stop", room.id));
        cx.emit(Closed(room.id, room.guests));
    }
}

type Rooms = Entities<u32, room::Room>;

placements!(
    inputs(Join, Enter, Leave, Guests, Double),
    outputs(Closed),
    { rooms: Rooms },
    |rooms: Rooms|
);

fn rooms() -> (Rooms, Log<(&'static str, u32)>) {
    let log = Log::default();
    let shared = log.clone();
    (Entities::new(move |&id| room::Room { id, guests: 0, log: shared.clone() }), log)
}

fn guests(rooms: &Rooms) -> Vec<(u32, u32)> {
    let mut guests: Vec<_> = rooms.iter().map(|(id, room)| (*id, room.guests)).collect();
    guests.sort_unstable();
    guests
}

apart_and_together!(
    each_key_has_its_own_state_and_hooks,
    an_event_for_an_absent_key_is_counted_and_its_asker_is_told,
    the_limit_refuses_one_more_until_another_has_ended,
    an_event_for_every_shard_reaches_every_entity,
    a_shutdown_stops_each_and_delivers_what_that_sends,
    an_idle_entity_is_stopped,
);

fn each_key_has_its_own_state_and_hooks<W: Placed>(runner: Runner) {
    let (rooms, log) = rooms();
    let mut lobby = runner.start(W::new(rooms));
    [1, 2, 2].into_iter().for_each(|id| lobby.fire(Join(id)).unwrap());
    lobby.fire(Leave(1)).unwrap();
    assert_eq!((lobby.ask(Enter(1)).unwrap(), lobby.ask(Guests(2)).unwrap()), (1, 2));
    assert_eq!(log.entries(), [("start", 1), ("start", 2), ("stop", 1), ("start", 1)]);
    assert_eq!(stats(&lobby.monitor()).alive, 2);
    let (rooms,) = lobby.shutdown().unwrap().into_fields();
    assert_eq!(guests(&rooms), [(1, 1), (2, 2)]);
    assert!(rooms.get(&2).is_some() && rooms.get(&3).is_none() && !rooms.is_empty());
    assert_eq!(rooms.into_states().count(), 2);
}

fn an_event_for_an_absent_key_is_counted_and_its_asker_is_told<W: Placed>(runner: Runner) {
    let mut lobby = runner.start(W::new(rooms().0));
    lobby.fire(Leave(7)).unwrap();
    let error = lobby.ask(Guests(7)).unwrap_err();
    assert!(matches!(cause(&error), Cause::NoEntity));
    assert_eq!(
        error.to_string(),
        "reactor `rooms` failed on `Guests` for the key 7: no entity has this key"
    );
    let monitor = lobby.monitor();
    assert_eq!(monitor.lost(LossKind::Absent), 2);
    assert!(lobby.shutdown().unwrap().into_fields().0.is_empty());
    let stats = stats(&monitor);
    assert_eq!((stats.handled, stats.dropped, stats.queued), (0, 2, 0));
    assert!(monitor.recent_failures().is_empty());
}

fn the_limit_refuses_one_more_until_another_has_ended<W: Placed>(runner: Runner) {
    let mut lobby = runner.start(W::new(rooms().0.limit(2)));
    (1..=3).for_each(|id| lobby.fire(Join(id)).unwrap());
    assert!(matches!(cause(&lobby.ask(Enter(3)).unwrap_err()), Cause::EntityLimit(2)));
    assert_eq!(lobby.monitor().lost(LossKind::Dropped), 2);
    lobby.fire(Leave(1)).unwrap();
    assert_eq!((lobby.ask(Enter(2)).unwrap(), lobby.ask(Enter(3)).unwrap()), (2, 1));
}

fn an_event_for_every_shard_reaches_every_entity<W: Placed>(runner: Runner) {
    let mut lobby = runner.start(W::new(rooms().0));
    lobby.fire(Double).unwrap();
    [1, 2, 2].into_iter().for_each(|id| lobby.fire(Join(id)).unwrap());
    lobby.fire(Double).unwrap();
    let monitor = lobby.monitor();
    assert_eq!(guests(&lobby.shutdown().unwrap().into_fields().0), [(1, 2), (2, 4)]);
    assert_eq!((stats(&monitor).handled, stats(&monitor).dropped), (5, 0));
}

fn a_shutdown_stops_each_and_delivers_what_that_sends<W: Placed>(runner: Runner) {
    let mut lobby = runner.start(W::new(rooms().0));
    let mut closed = lobby.subscribe::<Closed>();
    (0..300).for_each(|id| lobby.fire(Join(id)).unwrap());
    assert_eq!(lobby.shutdown().unwrap().into_fields().0.len(), 300);
    let closed: Vec<_> = std::iter::from_fn(|| closed.try_recv()).collect();
    assert_eq!(closed, (0..300).map(|id| Closed(id, 1)).collect::<Vec<_>>());
}

fn an_idle_entity_is_stopped<W: Placed>(runner: Runner) {
    let (rooms, log) = rooms();
    let mut lobby = runner.start(W::new(rooms.idle_timeout(Duration::from_millis(3))));
    for round in 1..=2 {
        (0..3).for_each(|id| lobby.fire(Join(id)).unwrap());
        lobby.until(|| log.entries().len() == 6 * round);
    }
    assert!(lobby.shutdown().unwrap().into_fields().0.is_empty());
}

#[test]
fn the_idle_time_counts_from_the_last_event_with_the_key() {
    let seconds = Duration::from_secs;
    let mut lobby = Apart::new(rooms().0.idle_timeout(seconds(10))).inline().unwrap();
    let alive = |lobby: &mut eventwire::wiring::Inline<Apart>, after| {
        lobby.advance(seconds(after)).unwrap();
        stats(&lobby.monitor()).alive
    };
    (0..3).for_each(|id| lobby.fire(Join(id)).unwrap());
    assert_eq!(alive(&mut lobby, 9), 3);
    lobby.ask(Guests(1)).unwrap();
    lobby.fire(Double).unwrap();
    assert_eq!([1, 8, 1].map(|after| alive(&mut lobby, after)), [1, 1, 0]);
}

#[test]
fn entities_that_were_handed_back_start_again() {
    let (rooms, log) = rooms();
    let mut lobby = Apart::new(rooms).inline().unwrap();
    lobby.fire(Join(1)).unwrap();
    let mut lobby = lobby.shutdown().unwrap().inline().unwrap();
    assert_eq!(lobby.ask(Guests(1)).unwrap(), 1);
    assert_eq!(log.entries(), [("start", 1), ("stop", 1), ("start", 1)]);
}

#[wiring(inputs(Join, Enter, Leave, Guests, Double), outputs(Closed))]
struct Spread(Vec<Rooms>);

on_every_runner!(a_vec_spreads_them_by_key);

fn a_vec_spreads_them_by_key(runner: Runner) {
    let mut lobby = runner.start(Spread((0..3).map(|_| rooms().0).collect()));
    (0..120).for_each(|id| lobby.fire(Join(id % 60)).unwrap());
    lobby.fire(Double).unwrap();
    (0..60).for_each(|id| assert_eq!(lobby.ask(Guests(id)).unwrap(), 4));
    let Spread(shards) = lobby.shutdown().unwrap();
    assert_eq!(shards.iter().map(Entities::len).sum::<usize>(), 60);
    assert!(shards.iter().all(|rooms| rooms.len() > 5));
}
