//! The shapes of traffic that break fast queues. Every library runs on two tokio threads, or in
//! `group` on one, with mailboxes of 1,024 slots where it has a bound.

mod actix;
mod eventwire;
pub(crate) mod group;
mod kameo;
mod ractor;
mod role;
mod tasks;
mod xtra;

use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};

use self::role::{Item, Next, Report, Role};
use crate::suite::{Suite, Work};

const SLOTS: usize = 1024;
/// The bytes of an item beyond its two numbers.
const SMALL: usize = 0;
const LARGE: usize = 1008;
const HOPS: u64 = 2000;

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

/// Runs `$case` for each peer, on a runtime of its own with this many threads.
macro_rules! for_each_peer {
    ($threads:literal, |$name:ident, $library:ident, $runtime:ident| $case:expr) => {{
        use crate::shapes::{actix, kameo, ractor, tasks, xtra};
        for_each_peer!(@one $threads, $name, $library, $runtime, $case, "tokio mpsc", tasks::Library);
        for_each_peer!(@one $threads, $name, $library, $runtime, $case, "actix", |_| actix::Library::new(1));
        if $threads > 1 {
            for_each_peer!(@one $threads, $name, $library, $runtime, $case, "actix on two", |_| actix::Library::new(2));
        }
        for_each_peer!(@one $threads, $name, $library, $runtime, $case, "kameo", kameo::Library);
        for_each_peer!(@one $threads, $name, $library, $runtime, $case, "ractor", ractor::Library);
        for_each_peer!(@one $threads, $name, $library, $runtime, $case, "xtra", xtra::Library);
    }};
    (@one $threads:literal, $name:ident, $library:ident, $runtime:ident, $case:expr, $label:literal, $new:expr) => {{
        let $runtime = &tokio::runtime::Builder::new_multi_thread().worker_threads($threads).enable_time().build().unwrap();
        let ($name, $library) = ($label, ($new)($runtime.handle().clone()));
        $case;
    }};
}
use for_each_peer;

macro_rules! for_each_library {
    (|$name:ident, $library:ident, $runtime:ident| $case:expr) => {
        for_each_peer!(@one 2, $name, $library, $runtime, $case, "eventwire", eventwire::Library);
        for_each_peer!(2, |$name, $library, $runtime| $case);
    };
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

    to_one_sink::<SMALL>(suite, "one task to another", 1, 4 * EVENTS);
    to_one_sink::<LARGE>(suite, "the same with 1 KiB", 1, EVENTS);
    to_one_sink::<SMALL>(suite, "eight tasks to one", 8, 4 * EVENTS);

    let work = &mut suite.work("fan-out to eight tasks", EVENTS);
    for_each_library!(|name, library, runtime| {
        let (sinks, reports) = sinks(EVENTS);
        flood((work, name, runtime), &library.fan_out(sinks), (1, EVENTS), (8, &reports));
    });

    let work = &mut suite.work("pipeline of ten tasks", EVENTS);
    for_each_library!(|name, library, runtime| {
        let ([sink], reports) = sinks(EVENTS);
        flood((work, name, runtime), &library.pipeline(sink), (1, EVENTS), (1, &reports));
    });

    let (work, (reporter, reports)) =
        (&mut suite.work("ping-pong between tasks", HOPS), mpsc::channel());
    let players = || [(); 2].map(|()| Role::Bounce(reporter.clone()));
    for_each_library!(|name, library, runtime| rally(
        work,
        name,
        runtime,
        &library.ping_pong(players()),
        &reports
    ));
}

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

/// One event a millisecond, to a receiver that sleeps meanwhile. The CPU time is the whole process's, the
/// sender's included.
pub(crate) fn trickle(suite: &mut Suite) {
    let work = &mut suite.work("trickle, sleeping", 1);
    for_each_library!(|name, library, runtime| {
        drip(work, name, runtime, |sink| library.sink::<SMALL>(sink));
    });
    // As actix has, where no second worker is woken to look for tasks.
    let runtime = &Builder::new_current_thread().build().unwrap();
    drip(work, "eventwire, on `Threads`", runtime, eventwire::sink_on_thread);
    drip(work, "`sync_channel`", runtime, |mut sink| {
        let (sender, receiver) = mpsc::sync_channel(SLOTS);
        thread::spawn(move || receiver.iter().for_each(|item| _ = sink.play(item)));
        sender
    });
}

impl Entry<SMALL> for mpsc::SyncSender<Item<SMALL>> {
    async fn send(&self, item: Item<SMALL>) {
        Self::send(self, item).unwrap();
    }
}

fn drip<E: Entry<SMALL>>(
    work: &mut Work<'_>,
    name: &str,
    runtime: &Runtime,
    spawn: impl FnOnce(Role) -> E,
) {
    let ([sink], reports) = sinks(1);
    let (entry, mut delays) = (spawn(sink), Vec::with_capacity(1 << 16));
    let mut cpu = Duration::ZERO;
    let was_measured = work.bench_delays(name, &mut delays, || {
        let start = cpu_time::ProcessTime::now();
        runtime.block_on(Entry::send(&entry, Item::timed()));
        thread::sleep(Duration::from_millis(1));
        cpu += start.elapsed();
        reports.recv().unwrap().latency
    });
    if was_measured {
        work.note("CPU", name, cpu / u32::try_from(delays.len()).unwrap());
    }
}
