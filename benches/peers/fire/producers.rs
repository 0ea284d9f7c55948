//! Plain threads send numbers to one receiver on another thread.

use std::hint::{black_box, spin_loop};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, LazyLock, Mutex, mpsc};
use std::time::{Duration, Instant};

use ::eventwire::prelude::*;
use crossbeam_utils::CachePadded;
use disruptor::{BusySpin, BusySpinWithSpinLoopHint};

use super::rings::{self, Consumer, Running};
use super::{Adder, SLOTS, for_each_actor_crate, workers};
use crate::suite::{Suite, Work};
use crate::threads::time_on;

/// A debug build only checks that each case works.
const EVENTS: u64 = if cfg!(debug_assertions) { 8000 } else { 400_000 };

#[derive(Event)]
pub struct Number(u64);

#[reactor]
mod receiver {
    use super::{Consumer, Number};

    #[state]
    pub struct Receiver<C: Consumer>(pub C);

    #[on]
    fn number<C: Consumer>(receiver: &mut Receiver<C>, number: Number) {
        receiver.0.take(number.0);
    }
}

/// Reports its sum after every `EVENTS` numbers.
pub struct Tally {
    seen: u64,
    sum: u64,
    reporter: mpsc::Sender<u64>,
}

impl Consumer for Tally {
    #[inline]
    fn take(&mut self, number: u64) {
        (self.seen, self.sum) = (self.seen + 1, self.sum + number);
        if self.seen == EVENTS {
            self.seen = 0;
            self.reporter.send(std::mem::take(&mut self.sum)).unwrap();
        }
    }
}

/// Takes times of sending, and shows how long the last has taken.
pub struct Stopwatch(Arc<CachePadded<AtomicU64>>);

fn now() -> u64 {
    static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);
    EPOCH.elapsed().as_nanos().try_into().unwrap()
}

impl Consumer for Stopwatch {
    #[inline]
    fn take(&mut self, sent: u64) {
        self.0.store((now() - sent).max(1), Release);
    }
}

#[wiring(inputs(Number), capacity = SLOTS)]
struct Adding(receiver::Receiver<Tally>);

#[wiring(inputs(Number), capacity = SLOTS)]
struct Timing(receiver::Receiver<Stopwatch>);

#[wiring(inputs(Number), capacity = SLOTS, together)]
struct TimingTogether(receiver::Receiver<Stopwatch>);

fn senders<W>(producers: usize, wiring: W, threads: Threads) -> Running
where
    W: ::eventwire::wiring::SendWiring + ::eventwire::wiring::HasInput<Number>,
{
    let app = wiring.spawn(threads).unwrap();
    let producer = |_| {
        let mut sender = app.sender();
        move |number| sender.fire_blocking(Number(number)).unwrap()
    };
    Running::new((0..producers).map(producer), None)
}

fn handles(producers: usize, tally: Tally) -> Running {
    let app = Adding(receiver::Receiver(tally)).spawn(Threads::new()).unwrap();
    let producer = |_| {
        let app = app.clone();
        move |number| app.fire_blocking(Number(number)).unwrap()
    };
    Running::new((0..producers).map(producer), None)
}

/// Each of `producers` threads calls `send`, and then `sum` must have all that they sent.
fn flood(
    work: &mut Work<'_>,
    name: &str,
    producers: usize,
    send: impl Fn(usize, u64) + Sync,
    mut sum: impl FnMut() -> u64,
) {
    let each = EVENTS / producers as u64;
    work.bench(name, |bencher| {
        bencher.iter(|| {
            if producers == 1 {
                send(0, each);
            } else {
                _ = time_on(producers, |index| send(index, each));
            }
            assert_eq!(sum(), EVENTS * (each - 1) / 2);
        });
    });
}

fn flood_ring(work: &mut Work<'_>, name: &str, start: impl FnOnce(Tally) -> Running) {
    let (reporter, reports) = mpsc::channel();
    let mut running = start(Tally { seen: 0, sum: 0, reporter });
    let producers: Vec<_> = running.producers.iter_mut().map(Mutex::new).collect();
    let send = |index: usize, each| producers[index].lock().unwrap().send_up_to(each);
    flood(work, name, producers.len(), send, || reports.recv().unwrap());
}

pub(crate) fn throughput(suite: &mut Suite) {
    for (title, producers) in [("one producer", 1), ("two producers", 2), ("eight producers", 8)] {
        let work = &mut suite.work(title, EVENTS);
        flood_ring(work, "eventwire, `sender`", |tally| {
            senders(producers, Adding(receiver::Receiver(tally)), Threads::new())
        });
        flood_ring(work, "eventwire, `Handle`", |tally| handles(producers, tally));
        if producers == 1 {
            work.also_beside("eventwire, `sender`", "disruptor");
            flood_ring(work, "disruptor", |tally| rings::disruptor(BusySpin, tally));
            flood_ring(work, "disruptor, pausing", |tally| {
                rings::disruptor(BusySpinWithSpinLoopHint, tally)
            });
            flood_ring(work, "rtrb", rings::rtrb);
        } else {
            flood_ring(work, "disruptor, yielding", |tally| {
                rings::yielding_disruptor(producers, tally)
            });
        }
        flood_ring(work, "crossbeam-channel", |tally| rings::crossbeam(producers, tally));
        flood_ring(work, "kanal", |tally| rings::kanal(producers, tally));
        flood_ring(work, "`sync_channel`", |tally| rings::sync_channel(producers, tally));

        let runtime = workers(1);
        for_each_actor_crate!(&runtime, |name, adder| {
            let send = |_, each| {
                runtime.block_on(async {
                    for number in 0..each {
                        adder.add(black_box(number)).await;
                    }
                });
            };
            flood(work, name, producers, send, || runtime.block_on(adder.take()));
        });
    }
}

/// One event every 200 µs, timed from its send to its handler. The sender spins meanwhile.
pub(crate) fn spinning_trickle(suite: &mut Suite) {
    const PAUSE: u64 = 200_000;

    let work = &mut suite.work("trickle, spinning", 1);
    let mut drip = |name: &str, start: &dyn Fn(Stopwatch) -> Running| {
        let (shown, mut delays) =
            (Arc::<CachePadded<AtomicU64>>::default(), Vec::with_capacity(1 << 16));
        let mut running = start(Stopwatch(shown.clone()));
        work.bench_delays(name, &mut delays, || {
            let sent = now();
            running.producers[0].send(sent);
            loop {
                if now() > sent + PAUSE && shown.load(Acquire) > 0 {
                    return Duration::from_nanos(shown.swap(0, Acquire));
                }
                spin_loop();
            }
        });
    };
    let spinning = || Threads::new().busy_poll();
    drip("eventwire, `busy_poll`", &|watch| {
        senders(1, Timing(receiver::Receiver(watch)), spinning())
    });
    drip("eventwire, `busy_poll` and `together`", &|watch| {
        senders(1, TimingTogether(receiver::Receiver(watch)), spinning())
    });
    drip("disruptor", &|watch| rings::disruptor(BusySpin, watch));
    drip("disruptor, pausing", &|watch| rings::disruptor(BusySpinWithSpinLoopHint, watch));
}
