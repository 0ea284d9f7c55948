//! Wirings under random failures, restarts, cancelled sends and endings, on every runner.
//!
//! The seed fixes what is sent and how each wiring ends. `EVENTWIRE_SEED` chooses another.

#![expect(missing_docs, reason = "the reactors are public only for the wiring")]

use std::alloc::System;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use eventwire::prelude::*;
use eventwire::reactor::Cause;
use eventwire::time;
use eventwire::wiring::{DeliveryError, Monitor, ShutdownError};
use eventwire_tests::{Runner, Running, eventually, with_watchdog};
use fastrand::Rng;
use futures::FutureExt;
use futures::executor::block_on;
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

static BUFFERS: Pool<Vec<u8>> = Pool::new();

/// What the mailboxes, the pool and the record of failures may hold, however many events have passed.
const MOST_BYTES: usize = 256 << 10;
const KEYS: usize = 8;
const MOMENT: Duration = Duration::from_micros(20);

/// What an event makes the reactors do.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    Pass,
    PanicInSorter,
    PanicAfterEmitting,
    ErrorInPacker,
    PanicInPacker,
    Sleep,
    Timer,
    Work,
    PanicInWork,
    Stop,
    Fatal,
}

#[derive(Event)]
pub struct Parcel {
    #[event(key)]
    key: usize,
    serial: u64,
    fate: Fate,
    _contents: Pooled<Vec<u8>>,
}

#[derive(Event)]
#[event(reply = Pooled<Vec<u8>>)]
pub struct Inquiry(Fate, Pooled<Vec<u8>>);

#[derive(Event)]
pub struct Sorted(Parcel);

#[derive(Event)]
pub struct Packed(Parcel);

#[derive(Event)]
pub struct Reminder(#[expect(dead_code, reason = "it has only to come back")] Pooled<Vec<u8>>);

/// The events that one field has accepted, and those whose handler has run to its end.
#[derive(Default)]
pub struct Tally {
    accepted: AtomicU64,
    finished: AtomicU64,
}

#[derive(Default)]
pub struct Books {
    sorters: Tally,
    packer: Tally,
    van: Tally,
    out_of_order: AtomicU64,
}

fn bump(count: &AtomicU64) {
    count.fetch_add(1, Relaxed);
}

/// Unlike `panic!`, it prints nothing.
fn panic_if(condition: bool) {
    if condition {
        resume_unwind(Box::new("as planned"));
    }
}

#[reactor(emits(Sorted), own(Reminder))]
pub mod sorter {
    use super::{Arc, BUFFERS, Books, Fate, MOMENT, Parcel, Reminder, Sorted, bump, panic_if};

    #[state]
    #[derive(Clone)]
    pub struct Sorter(pub Arc<Books>);

    #[on]
    fn parcel(sorter: &Sorter, parcel: Parcel, cx: &mut Cx) {
        let fate = parcel.fate;
        panic_if(fate == Fate::PanicInSorter);
        bump(&sorter.0.packer.accepted);
        cx.emit(Sorted(parcel));
        panic_if(fate == Fate::PanicAfterEmitting);
        match fate {
            Fate::Timer => _ = cx.after(MOMENT, Reminder(BUFFERS.get())),
            Fate::Stop => cx.stop(),
            _ => {}
        }
        bump(&sorter.0.sorters.finished);
    }

    #[on]
    fn reminder(_: &Sorter, _: Reminder) {}
}

#[reactor(emits(Packed), own(Reminder))]
pub mod packer {
    use super::{
        Arc, BUFFERS, Books, Fate, Inquiry, KEYS, MOMENT, Packed, Pooled, Reminder, Sorted, bump,
        panic_if, time,
    };

    /// It keeps the last serial of each key.
    #[state]
    pub struct Packer(pub Arc<Books>, pub [u64; KEYS]);

    #[on]
    async fn sorted(
        packer: &mut Packer,
        Sorted(parcel): Sorted,
        cx: &mut Cx,
    ) -> Result<(), &'static str> {
        if std::mem::replace(&mut packer.1[parcel.key], parcel.serial) >= parcel.serial {
            bump(&packer.0.out_of_order);
        }
        panic_if(parcel.fate == Fate::PanicInPacker);
        match parcel.fate {
            Fate::ErrorInPacker => return Err("as planned"),
            Fate::Sleep => time::sleep(MOMENT).await,
            fate @ (Fate::Work | Fate::PanicInWork) => {
                let reminder = Reminder(BUFFERS.get());
                cx.spawn(async move {
                    time::sleep(MOMENT).await;
                    panic_if(fate == Fate::PanicInWork);
                    reminder
                });
            }
            _ => {}
        }
        bump(&packer.0.van.accepted);
        cx.emit(Packed(parcel));
        bump(&packer.0.packer.finished);
        Ok(())
    }

    #[on]
    fn inquiry(packer: &Packer, Inquiry(fate, contents): Inquiry) -> Pooled<Vec<u8>> {
        panic_if(fate == Fate::PanicInPacker);
        bump(&packer.0.packer.finished);
        contents
    }

    #[on]
    fn reminder(_: &Packer, _: Reminder) {}
}

#[reactor]
pub mod van {
    use super::{Arc, Books, Fate, Packed, bump, panic_if};

    #[state]
    pub struct Van(pub Arc<Books>);

    #[on]
    fn packed(van: &Van, packed: Packed) {
        panic_if(packed.0.fate == Fate::Fatal);
        bump(&van.0.van.finished);
    }
}

#[wiring(inputs(Parcel, Inquiry), capacity = 32)]
struct Depot {
    #[supervise(
        Supervision::restart(|failed: &mut sorter::Sorter| failed.clone())
            .backoff(MOMENT, MOMENT)
            .limit(usize::MAX, MOMENT)
    )]
    sorters: Vec<sorter::Sorter>,
    #[supervise(Supervision::resume())]
    packer: packer::Packer,
    #[mailbox(capacity = 8, overflow = drop_oldest)]
    van: van::Van,
}

/// Sends to one wiring.
struct Customer {
    random: Rng,
    books: Arc<Books>,
    serial: u64,
}

impl Customer {
    fn fate(&mut self) -> Fate {
        match self.random.u32(..1000) {
            0 => Fate::PanicInSorter,
            1 => Fate::PanicAfterEmitting,
            2 => Fate::ErrorInPacker,
            3 => Fate::PanicInPacker,
            4 => Fate::Sleep,
            5..10 => Fate::PanicInWork,
            10..20 => Fate::Timer,
            20..30 => Fate::Work,
            _ => Fate::Pass,
        }
    }

    fn parcel(&mut self, fate: Fate) -> Parcel {
        self.serial += 1;
        let mut contents = BUFFERS.get();
        contents.extend(self.serial.to_be_bytes());
        Parcel { key: self.random.usize(..KEYS), serial: self.serial, fate, _contents: contents }
    }

    /// Sends in one of the ways there are. Returns whether the event was accepted.
    fn send(&mut self, app: &mut Running<Depot>, fate: Fate) -> bool {
        let way = self.random.u32(..1000);
        if way == 0 {
            return note(&self.books.packer, app.ask(Inquiry(fate, BUFFERS.get())).map(drop));
        }
        let parcel = self.parcel(fate);
        let sent = match (way, app) {
            // A send that has to wait is cancelled.
            (..100, Running::Spawned(handle)) => handle.fire(parcel).now_or_never(),
            (..200, app) => Some(app.try_fire(parcel)),
            (_, app) => Some(app.fire(parcel)),
        };
        sent.is_some_and(|sent| note(&self.books.sorters, sent))
    }

    fn send_any(&mut self, app: &mut Running<Depot>) -> bool {
        let fate = self.fate();
        self.send(app, fate)
    }

    /// Ends the wiring in one of the ways there are.
    fn end(&mut self, mut app: Running<Depot>) {
        let ended = app.ended();
        let cause = |error: ShutdownError<Depot>| error.failure().cloned().unwrap();
        match (self.random.u32(..5), &app) {
            (0, Running::Spawned(handle)) => {
                let handle = handle.clone();
                thread::scope(|scope| {
                    scope.spawn(|| {
                        let mut racer = Running::Spawned(handle);
                        (0..500).for_each(|_| _ = self.send_any(&mut racer));
                    });
                    thread::yield_now();
                    app.shutdown().unwrap();
                });
            }
            (0, _) => drop(app.shutdown().unwrap()),
            (1, _) => drop(app),
            (2, _) => {
                let failure = app.shutdown_timeout(Duration::ZERO).err().map(cause);
                assert!(failure.is_none_or(|failure| matches!(failure.cause(), Cause::TimedOut)));
            }
            (way, _) => {
                let fate = if way == 3 { Fate::Stop } else { Fate::Fatal };
                // The van may drop a fatal parcel, so they are sent until the wiring has ended.
                while ended.peek().is_none() {
                    self.send(&mut app, fate);
                    match &mut app {
                        Running::Inline(inline) => drop(inline.settle()),
                        Running::Spawned(handle) => drop(block_on(handle.caught_up())),
                    }
                }
                let culprit = app.shutdown().err().map(|error| cause(error).reactor().to_owned());
                assert_eq!(culprit.as_deref(), (fate == Fate::Fatal).then_some("van"));
            }
        }
        drop(ended.wait());
    }
}

/// An event that does not come back has been accepted.
fn note<E>(tally: &Tally, sent: Result<(), DeliveryError<E>>) -> bool {
    let is_accepted = sent.err().and_then(DeliveryError::into_event).is_none();
    tally.accepted.fetch_add(is_accepted.into(), Relaxed);
    is_accepted
}

fn assert_balanced(books: &Books, monitor: &Monitor) {
    let reactors = monitor.stats();
    for (field, tally) in
        [("sorters", &books.sorters), ("packer", &books.packer), ("van", &books.van)]
    {
        let shards = reactors.iter().filter(|reactor| reactor.name.starts_with(field));
        let reported: u64 = shards.map(|shard| shard.unhandled + shard.dropped).sum();
        let (accepted, finished) = (tally.accepted.load(Relaxed), tally.finished.load(Relaxed));
        assert_eq!(accepted, finished + reported, "{field}: {reactors:?}");
    }
    assert_eq!(books.out_of_order.load(Relaxed), 0);
}

fn live_bytes() -> usize {
    let stats = ALLOCATOR.stats();
    stats.bytes_allocated.saturating_sub(stats.bytes_deallocated)
}

/// The life of one wiring that accepts `events` before its ending. Returns how often it restarted.
fn round(runner: Runner, seed: u64, events: u64, most_bytes: usize) -> u64 {
    let books = Arc::<Books>::default();
    let depot = Depot {
        sorters: vec![sorter::Sorter(books.clone()); 2],
        packer: packer::Packer(books.clone(), [0; KEYS]),
        van: van::Van(books.clone()),
    };
    let mut app = if runner == Runner::Inline && seed % 2 == 1 {
        Running::Inline(Box::new(depot.inline_seeded(seed).unwrap()))
    } else {
        runner.start(depot)
    };
    let monitor = app.monitor();
    let mut customer = Customer { random: Rng::with_seed(seed), books: books.clone(), serial: 0 };
    for _ in 0..events {
        while !customer.send_any(&mut app) {}
    }
    let bytes = live_bytes();
    assert!(bytes < most_bytes, "{} bytes too many after {events} events", bytes - most_bytes);
    customer.end(app);
    assert_balanced(&books, &monitor);
    eventually(|| BUFFERS.stats().in_use == 0);
    monitor.stats().iter().map(|reactor| reactor.restarts).sum()
}

/// One wiring takes half of the events, and many short-lived ones share the rest.
fn soak(events: u64) {
    // The allocator counts for the whole process.
    static TURN: Mutex<()> = Mutex::new(());
    let _alone = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let seed = std::env::var("EVENTWIRE_SEED").map_or(1, |seed| seed.parse().unwrap());
    for runner in [Runner::Inline, Runner::Threads, Runner::Tokio, Runner::OneThread] {
        let (start, most_bytes) = (Instant::now(), live_bytes() + MOST_BYTES);
        with_watchdog(move || assert!(round(runner, seed, events / 2, most_bytes) > 0));
        let (mut random, mut left, mut rounds) = (Rng::with_seed(seed), events - events / 2, 1);
        while left > 0 {
            let (seed, events) = (random.u64(..), random.u64(..2000).min(left));
            let name = format!("{runner:?} with seed {seed}");
            with_watchdog(move || {
                let round = move || round(runner, seed, events, most_bytes);
                thread::Builder::new().name(name).spawn(round).unwrap().join().unwrap();
            });
            (left, rounds) = (left - events, rounds + 1);
        }
        println!("{runner:?}: {events} events in {rounds} wirings, {:.1?}", start.elapsed());
    }
}

#[test]
fn every_event_is_accounted_for_and_memory_stays_flat() {
    soak(100_000);
}

#[test]
#[ignore = "takes minutes without --release"]
fn ten_million_events_are_accounted_for_and_memory_stays_flat() {
    soak(10_000_000);
}
