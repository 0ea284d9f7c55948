use eventwire::actor::Actor;
use eventwire::prelude::*;
use eventwire::reactor::Scheduled;

use crate::{NOISE, NOISE_BYTES, allocations, alone, growth};

#[derive(Event)]
#[event(reply = u64)]
pub struct Next;

#[reactor]
mod counter {
    #[state]
    pub struct Counter(pub u64);

    #[on]
    fn next(counter: &mut Counter, _: super::Next) -> u64 {
        counter.0 += 1;
        counter.0
    }
}

fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread().build().unwrap()
}

/// The addresses of `count` new actors, and the heap bytes that each takes.
fn spawn_many<A>(
    runtime: &tokio::runtime::Runtime,
    count: usize,
    spawn: impl AsyncFn(u64) -> A,
) -> (Vec<A>, usize) {
    let mut addresses = Vec::with_capacity(count);
    let grown = growth(|| {
        runtime.block_on(async {
            for number in 0..count as u64 {
                addresses.push(spawn(number).await);
            }
            tokio::spawn(async {}).await.unwrap();
        });
    });
    (addresses, grown / count)
}

#[test]
fn a_hundred_thousand_actors_run_at_once_in_under_700_bytes_each() {
    let (_alone, runtime) = (alone(), runtime());
    let (addresses, each) = spawn_many(&runtime, 100_000, async |start| {
        Actor::new().spawn(Tokio::new(), counter::Counter(start)).await.unwrap()
    });
    // Each has a span, exported counters and room for a sample too if those features are on.
    let limit = if eventwire::__private::HAS_TIMINGS { 1000 } else { 700 };
    assert!(each < limit, "{each} bytes each");
    for (address, expected) in addresses.iter().zip(1..) {
        assert_eq!(runtime.block_on(address.ask(Next)).unwrap(), expected);
    }
}

#[test]
fn asking_an_actor_allocates_nothing() {
    let (_alone, runtime) = (alone(), runtime());
    let counter = Actor::new().spawn_blocking(Tokio::from(&runtime), counter::Counter(0)).unwrap();
    let ask = |times| {
        runtime.block_on(async {
            for _ in 0..times {
                counter.ask(Next).await.unwrap();
            }
        });
    };
    ask(100);
    let count = allocations(|| ask(10_000));
    assert!(count < NOISE, "{count} allocations");
}

#[derive(Event)]
pub struct Ping(usize);

#[reactor(own(Ping))]
mod watchdog {
    use super::{Ping, Scheduled};

    #[state]
    pub struct Watchdog(pub Vec<Option<Scheduled>>);

    #[on]
    fn ping(watchdog: &mut Watchdog, ping: Ping, cx: &mut Cx) {
        let timer = &mut watchdog.0[ping.0];
        timer.take().map(|timer| cx.cancel(timer));
        *timer = Some(cx.after(std::time::Duration::from_hours(1), ping));
    }
}

#[test]
fn rearming_timers_keeps_memory_flat() {
    let _alone = alone();
    let watchdog = watchdog::Watchdog(vec![None; 100]);
    let address = Actor::new().capacity(16).spawn_blocking(Threads::new(), watchdog).unwrap();
    let ping = |times| (0..times).for_each(|n| address.fire_blocking(Ping(n % 100)).unwrap());
    ping(1000);
    let grown = growth(|| ping(100_000));
    assert!(grown < NOISE_BYTES, "{grown} bytes");
    address.shutdown_blocking().unwrap();
}

#[derive(Event)]
pub struct Bulky(#[expect(dead_code, reason = "only its size matters")] [u8; 4096]);

#[reactor(own(Bulky))]
mod sleeper {
    use super::Bulky;

    #[state]
    pub struct Sleeper;

    #[on(start)]
    fn start(_: &Sleeper, cx: &mut Cx) {
        cx.after(std::time::Duration::from_hours(1), Bulky([0; _]));
    }

    #[on]
    fn bulky(_: &Sleeper, _: &Bulky) {}
}

#[test]
fn an_actor_with_one_timer_keeps_no_room_for_more() {
    let (_alone, runtime) = (alone(), runtime());
    let (_addresses, each) = spawn_many(&runtime, 1000, async |_| {
        Actor::new().spawn(Tokio::new(), sleeper::Sleeper).await.unwrap()
    });
    assert!(each < 4 * size_of::<Bulky>(), "{each} bytes each");
}

#[derive(Event)]
pub struct Note;

#[reactor]
mod pad {
    #[state]
    pub struct Pad;

    #[on]
    fn note(_: &Pad, _: super::Note) {}

    #[on(urgent)]
    fn next(_: &Pad, _: super::Next) -> u64 {
        0
    }
}

#[wiring(inputs(Note, Next))]
struct Desk(pad::Pad);

#[test]
fn a_recipient_with_room_allocates_nothing() {
    let _alone = alone();
    let actor = Actor::new().spawn_blocking(Threads::new(), pad::Pad).unwrap();
    let desk = Desk(pad::Pad).spawn(Threads::new()).unwrap();
    for (note, next) in
        [(actor.recipient(), actor.recipient()), (desk.recipient(), desk.recipient())]
    {
        let send = |rounds| {
            for _ in 0..rounds {
                futures::executor::block_on(note.clone().fire(Note)).unwrap();
                note.fire_blocking(Note).unwrap();
                next.ask_blocking(Next).unwrap();
            }
        };
        send(10);
        assert!(allocations(|| send(2 * NOISE)) < NOISE);
    }
    actor.shutdown_blocking().unwrap();
    desk.shutdown_blocking().unwrap();
}
