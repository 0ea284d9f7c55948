//! The shapes of traffic that break fast queues. Every library runs on two tokio threads, with
//! mailboxes of 1,024 slots where it has a bound.

mod actix;
mod eventwire;
mod kameo;
mod ractor;
mod role;
mod xtra;

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};
use tokio::sync::Notify;

use self::role::{Item, Next, Report, Role};
use crate::suite::{Suite, Work};

const SLOTS: usize = 1024;
/// The bytes of an item beyond its two numbers.
const SMALL: usize = 0;
const LARGE: usize = 1008;

/// The way into a running shape.
trait Entry<const PAD: usize>: Clone + Send + Sync + 'static {
    fn send(&self, item: Item<PAD>) -> impl Future<Output = ()> + Send;
}

/// A crate whose actors are joined by their addresses.
trait Actors {
    type Address<const PAD: usize>: Entry<PAD>;

    fn spawn<const PAD: usize>(
        &self,
        role: Role,
        next: Next<Self::Address<PAD>>,
    ) -> Self::Address<PAD>;

    fn sink<const PAD: usize>(&self, role: Role) -> Self::Address<PAD> {
        self.spawn(role, Next::default())
    }

    fn fan_out(&self, sinks: [Role; 8]) -> Self::Address<SMALL> {
        self.spawn(Role::Forward, Next::to(sinks.map(|role| self.sink(role))))
    }

    fn pipeline(&self, sink: Role) -> Self::Address<SMALL> {
        (0..9).fold(self.sink(sink), |next, _| self.spawn(Role::Forward, Next::to([next])))
    }

    fn ping_pong(&self, [first, second]: [Role; 2]) -> Self::Address<SMALL> {
        let back = Next::default();
        let entry = self.spawn(first, Next::to([self.spawn(second, back.clone())]));
        back.set(entry.clone());
        entry
    }
}

/// Runs `$case` for each library, on a runtime of its own.
macro_rules! for_each_library {
    (|$name:ident, $library:ident, $runtime:ident| $case:expr) => {
        for_each_library!(@one $name, $library, $runtime, $case, "eventwire", eventwire::Library);
        for_each_library!(@one $name, $library, $runtime, $case, "actix", |_| actix::Library::new(1));
        for_each_library!(@one $name, $library, $runtime, $case, "actix on two", |_| actix::Library::new(2));
        for_each_library!(@one $name, $library, $runtime, $case, "kameo", kameo::Library);
        for_each_library!(@one $name, $library, $runtime, $case, "ractor", ractor::Library);
        for_each_library!(@one $name, $library, $runtime, $case, "xtra", xtra::Library);
    };
    (@one $name:ident, $library:ident, $runtime:ident, $case:expr, $label:literal, $new:expr) => {{
        let $runtime = &Builder::new_multi_thread().worker_threads(2).enable_time().build().unwrap();
        let ($name, $library) = ($label, ($new)($runtime.handle().clone()));
        $case;
    }};
}

/// Sinks that report each time that they have added up `events` items.
fn sinks<const N: usize>(events: u64) -> ([Role; N], Receiver<Report>) {
    let (reporter, reports) = mpsc::channel();
    (std::array::from_fn(|_| Role::sink(events, reporter.clone())), reports)
}

async fn send_all<const PAD: usize>(entry: impl Entry<PAD>, count: u64) {
    for number in 0..count {
        entry.send(Item::new(std::hint::black_box(number))).await;
    }
}

/// `senders` tasks each send `each` items, and every sink must have them all.
fn flood<const PAD: usize>(
    (work, name, runtime): (&mut Work<'_>, &str, &Runtime),
    entry: &impl Entry<PAD>,
    (senders, each): (u64, u64),
    (sinks, reports): (usize, &Receiver<Report>),
) {
    work.bench(name, |bencher| {
        bencher.iter(|| {
            (0..senders).for_each(|_| drop(runtime.spawn(send_all(entry.clone(), each))));
            for _ in 0..sinks {
                assert_eq!(reports.recv().unwrap().sum, senders * each * (each - 1) / 2);
            }
        });
    });
}

fn to_one_sink<const PAD: usize>(suite: &mut Suite, title: &str, senders: u64, events: u64) {
    let work = &mut suite.work(title, events);
    for_each_library!(|name, library, runtime| {
        let ([sink], reports) = sinks(events);
        flood(
            (work, name, runtime),
            &library.sink::<PAD>(sink),
            (senders, events / senders),
            (1, &reports),
        );
    });
}

pub(crate) fn all(suite: &mut Suite) {
    const EVENTS: u64 = 16_000;

    to_one_sink::<SMALL>(suite, "1 sender, 16 bytes", 1, 4 * EVENTS);
    to_one_sink::<LARGE>(suite, "1 sender, 1 KiB", 1, EVENTS);
    to_one_sink::<SMALL>(suite, "2 senders", 2, 4 * EVENTS);
    to_one_sink::<SMALL>(suite, "8 senders", 8, 4 * EVENTS);

    let work = &mut suite.work("fan-out to 8", EVENTS);
    for_each_library!(|name, library, runtime| {
        let (sinks, reports) = sinks(EVENTS);
        flood((work, name, runtime), &library.fan_out(sinks), (1, EVENTS), (8, &reports));
    });

    let work = &mut suite.work("pipeline of 10", EVENTS);
    for_each_library!(|name, library, runtime| {
        let ([sink], reports) = sinks(EVENTS);
        flood((work, name, runtime), &library.pipeline(sink), (1, EVENTS), (1, &reports));
    });

    crowd(suite);
    ping_pong(suite);
    trickle(suite);
}

/// Far more sending threads than cores, so that one is often stopped while it holds a lock.
fn crowd(suite: &mut Suite) {
    const THREADS: u64 = 16;
    const EACH: u64 = 8000;

    let work = &mut suite.work("16 threads", THREADS * EACH);
    for_each_library!(|name, library, runtime| {
        let ([sink], reports) = sinks(THREADS * EACH);
        let entry = library.sink::<SMALL>(sink);
        let send = || runtime.handle().block_on(send_all(entry.clone(), EACH));
        work.bench(name, |bencher| {
            bencher.iter(|| {
                thread::scope(|scope| (0..THREADS).for_each(|_| drop(scope.spawn(send))));
                assert_eq!(reports.recv().unwrap().sum, THREADS * EACH * (EACH - 1) / 2);
            });
        });
    });
}

fn ping_pong(suite: &mut Suite) {
    const HOPS: u64 = 2000;

    fn rally(
        work: &mut Work<'_>,
        name: &str,
        runtime: &Runtime,
        entry: &impl Entry<SMALL>,
        reports: &Receiver<Report>,
    ) {
        work.bench(name, |bencher| {
            bencher.iter(|| {
                runtime.block_on(entry.send(Item::new(HOPS)));
                assert_eq!(reports.recv().unwrap().sum, HOPS);
            });
        });
    }

    let (work, (reporter, reports)) = (&mut suite.work("ping-pong", HOPS), mpsc::channel());
    let players = || [(); 2].map(|()| Role::Bounce(reporter.clone()));
    for_each_library!(|name, library, runtime| rally(
        work,
        name,
        runtime,
        &library.ping_pong(players()),
        &reports
    ));
    let runtime = &Builder::new_multi_thread().worker_threads(2).build().unwrap();
    work.bench("limit: tokio's `Notify`", |bencher| {
        bencher.iter(|| {
            let bells = Arc::new([Notify::new(), Notify::new()]);
            bells[0].notify_one();
            let players = [0, 1].map(|own| {
                let bells = bells.clone();
                runtime.spawn(async move {
                    for _ in 0..HOPS / 2 {
                        bells[own].notified().await;
                        bells[1 - own].notify_one();
                    }
                })
            });
            runtime.block_on(futures::future::try_join_all(players)).unwrap();
        });
    });
    // As actix has with one arbiter, where no idle worker is woken to look for tasks.
    let runtime = &Builder::new_multi_thread().worker_threads(1).build().unwrap();
    let entry = eventwire::Library(runtime.handle().clone()).ping_pong(players());
    rally(work, "eventwire, on one worker", runtime, &entry, &reports);
}

/// One event a millisecond, and then none. The CPU time is the whole process's, the sender's included.
fn trickle(suite: &mut Suite) {
    let work = &mut suite.work("trickle", 1);
    for_each_library!(|name, library, runtime| {
        drip(work, name, runtime, |sink| library.sink::<SMALL>(sink));
    });
    // As actix has, where no second worker is woken to look for tasks.
    let runtime = &Builder::new_current_thread().build().unwrap();
    drip(work, "eventwire, on `Threads`", runtime, eventwire::sink_on_thread);
}

fn drip<E: Entry<SMALL>>(
    work: &mut Work<'_>,
    name: &str,
    runtime: &Runtime,
    spawn: impl FnOnce(Role) -> E,
) {
    let ([sink], reports) = sinks(1);
    let (entry, mut latencies) = (spawn(sink), Vec::with_capacity(1 << 16));
    let mut cpu = Duration::ZERO;
    let was_measured = work.bench(name, |bencher| {
        bencher.iter_custom(|events| {
            let (first, start) = (latencies.len(), cpu_time::ProcessTime::now());
            for _ in 0..events {
                runtime.block_on(Entry::send(&entry, Item::timed()));
                thread::sleep(Duration::from_millis(1));
                latencies.push(reports.recv().unwrap().latency);
            }
            cpu += start.elapsed();
            latencies[first..].iter().sum()
        });
    });
    if was_measured {
        latencies.sort();
        work.note("median", name, latencies[latencies.len() / 2]);
        work.note("99th percentile", name, latencies[latencies.len() * 99 / 100]);
        work.note("CPU", name, cpu / u32::try_from(latencies.len()).unwrap());
        let start = cpu_time::ProcessTime::now();
        thread::sleep(Duration::from_millis(250));
        work.note("CPU in 250 ms of silence", name, start.elapsed());
    }
}
