//! One sender fires numbers at one receiver, which adds them up; then the sender asks for the sum.

mod actix;
mod by_hand;
mod eventwire;
mod kameo;
mod ractor;
mod xtra;

use std::hint::black_box;

use tokio::runtime::{Builder, Runtime};

use crate::suite::{Suite, Work};

/// The capacity of every mailbox that can be given one.
const SLOTS: usize = 1024;
const EVENTS: u64 = 100_000;
const ASKS: u64 = 1000;
const SUM: u64 = EVENTS * (EVENTS - 1) / 2;

/// The address of a running receiver.
trait Adder: Clone + Send + Sync + 'static {
    /// Sends a number without waiting for it to be handled.
    fn add(&self, number: u64) -> impl Future<Output = ()> + Send;
    /// Asks for the sum, which then starts again from zero.
    fn take(&self) -> impl Future<Output = u64> + Send;
}

async fn round(adder: &impl Adder) {
    for number in 0..EVENTS {
        adder.add(black_box(number)).await;
    }
    assert_eq!(adder.take().await, SUM);
}

fn workers(count: usize) -> Runtime {
    Builder::new_multi_thread().worker_threads(count).enable_time().build().unwrap()
}

/// Runs `$bench` with the name and the address of each library's receiver on `$runtime`.
macro_rules! for_each_library {
    ($runtime:expr, |$name:ident, $adder:ident| $bench:expr) => {
        // An actix actor is not `Send`, so it gets an arbiter: a tokio thread of its own.
        let system = ::actix::System::new();
        let arbiter = ::actix::Arbiter::new();
        for_each_library!(@one $name, $adder, $bench, "eventwire", eventwire::start($runtime));
        for_each_library!(@one $name, $adder, $bench, "actix", actix::Bounded(actix::start_on(&arbiter)));
        for_each_library!(@one $name, $adder, $bench, "actix, unbounded", actix::Unbounded(actix::start_on(&arbiter)));
        for_each_library!(@one $name, $adder, $bench, "kameo", $runtime.block_on(async { kameo::start() }));
        for_each_library!(@one $name, $adder, $bench, "ractor, unbounded", $runtime.block_on(ractor::start()));
        for_each_library!(@one $name, $adder, $bench, "xtra", $runtime.block_on(async { xtra::start() }));
        arbiter.stop();
        arbiter.join().unwrap();
        drop(system);
    };
    (@one $name:ident, $adder:ident, $bench:expr, $label:literal, $start:expr) => {{
        let ($name, $adder) = ($label, $start);
        $bench;
    }};
}

/// The sender is on the main thread and the receiver on a tokio worker, so every event crosses.
pub(crate) fn across_threads(suite: &mut Suite) {
    let mut group = suite.work("fire across threads", EVENTS);
    let runtime = workers(1);
    for_each_library!(&runtime, |name, adder| {
        group.bench(name, |bencher| bencher.iter(|| runtime.block_on(round(&adder))))
    });
    group.bench("limit: spinning on ArrayQueue", |bencher| bencher.iter(by_hand::spin));
}

/// Both are tasks on two workers, and tokio decides which thread each runs on.
pub(crate) fn between_tasks(suite: &mut Suite) {
    let mut group = suite.work("fire between tasks", EVENTS);
    let runtime = workers(2);
    for_each_library!(&runtime, |name, adder| group.bench(name, |bencher| {
        bencher.iter(|| {
            let adder = adder.clone();
            runtime.block_on(runtime.spawn(async move { round(&adder).await })).unwrap();
        });
    }));
}

async fn ask_round(adder: &impl Adder) {
    adder.add(7).await;
    let mut total = 0;
    for _ in 0..ASKS {
        total += adder.take().await;
    }
    assert_eq!(total, 7);
}

/// One ask at a time, from a task to a task on two workers.
pub(crate) fn ask_between_tasks(suite: &mut Suite) {
    fn bench(group: &mut Work<'_>, runtime: &Runtime, name: &str, adder: &impl Adder) {
        group.bench(name, |bencher| {
            bencher.iter(|| {
                let adder = adder.clone();
                runtime.block_on(runtime.spawn(async move { ask_round(&adder).await })).unwrap();
            });
        });
    }

    let (mut group, runtime) = (suite.work("ask between tasks", ASKS), workers(2));
    bench(&mut group, &runtime, "tokio mpsc and oneshot", &by_hand::start(&runtime));
    bench(&mut group, &runtime, "eventwire, actor", &eventwire::start_actor(&runtime));
    for_each_library!(&runtime, |name, adder| bench(&mut group, &runtime, name, &adder));
}

/// One ask at a time, from the main thread to a receiver that has a thread to itself.
pub(crate) fn ask_between_threads(suite: &mut Suite) {
    let (mut group, runtime) = (suite.work("ask between threads", ASKS), workers(1));
    let app = eventwire::start_on_threads();
    group.bench("eventwire, on `Threads`", |bencher| {
        bencher.iter(|| eventwire::ask_round(&app));
    });
    for_each_library!(&runtime, |name, adder| {
        group.bench(name, |bencher| bencher.iter(|| runtime.block_on(ask_round(&adder))))
    });
}

pub(crate) fn on_one_thread(suite: &mut Suite) {
    let mut group = suite.work("fire on one thread", EVENTS);
    let mut inline = eventwire::start_inline();
    group.bench("eventwire", |bencher| bencher.iter(|| eventwire::round(&mut inline)));

    group.bench("limit: a bare loop", |bencher| {
        bencher.iter(|| assert_eq!((0..EVENTS).map(black_box).sum::<u64>(), SUM));
    });

    let system = ::actix::System::new();
    let bounded = actix::Bounded(system.block_on(async { actix::start_here() }));
    group.bench("actix", |bencher| bencher.iter(|| system.block_on(round(&bounded))));
    let unbounded = actix::Unbounded(bounded.0.clone());
    group.bench("actix, unbounded", |bencher| {
        bencher.iter(|| system.block_on(round(&unbounded)));
    });
}
