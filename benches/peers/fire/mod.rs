//! Senders fire numbers at one receiver, which adds them up, and ask for the sum.

mod actix;
mod by_hand;
mod eventwire;
mod kameo;
pub(crate) mod producers;
mod ractor;
mod rings;
mod xtra;

use std::hint::black_box;

use ::eventwire::prelude::{Threads, Wiring};
use tokio::runtime::{Builder, Runtime};

use crate::suite::{Suite, Work};

/// The capacity of every mailbox that can be given one.
const SLOTS: usize = 1024;
/// Enough that the one ask which begins a round within a group does not count.
const ASKS: u64 = 10_000;
const ASKS_BETWEEN_THREADS: u64 = 1000;

/// The address of a running receiver.
trait Adder: Clone + Send + Sync + 'static {
    /// Sends a number without waiting for it to be handled.
    fn add(&self, number: u64) -> impl Future<Output = ()> + Send;
    /// Asks for the sum, which then starts again from zero.
    fn take(&self) -> impl Future<Output = u64> + Send;
}

fn workers(count: usize) -> Runtime {
    Builder::new_multi_thread().worker_threads(count).enable_time().build().unwrap()
}

/// Runs `$bench` with the name and the address of each actor crate's receiver on `$runtime`.
macro_rules! for_each_actor_crate {
    ($runtime:expr, |$name:ident, $adder:ident| $bench:expr) => {{
        use crate::fire::actix;
        // An actix actor is not `Send`, so it gets an arbiter: a tokio thread of its own.
        let system = ::actix::System::new();
        let arbiter = ::actix::Arbiter::new();
        for_each_actor_crate!(@one $name, $adder, $bench, "actix", actix::Bounded(actix::start_on(&arbiter)));
        for_each_actor_crate!(@one $name, $adder, $bench, "actix, unbounded", actix::Unbounded(actix::start_on(&arbiter)));
        for_each_actor_crate!(@on_tokio $runtime, |$name, $adder| $bench);
        arbiter.stop();
        arbiter.join().unwrap();
        drop(system);
    }};
    (@on_tokio $runtime:expr, |$name:ident, $adder:ident| $bench:expr) => {{
        use crate::fire::{kameo, ractor, xtra};
        for_each_actor_crate!(@one $name, $adder, $bench, "kameo", $runtime.block_on(async { kameo::start() }));
        for_each_actor_crate!(@one $name, $adder, $bench, "ractor, unbounded", $runtime.block_on(ractor::start()));
        for_each_actor_crate!(@one $name, $adder, $bench, "xtra", $runtime.block_on(async { xtra::start() }));
    }};
    (@one $name:ident, $adder:ident, $bench:expr, $label:literal, $start:expr) => {{
        let ($name, $adder) = ($label, $start);
        $bench;
    }};
}
use for_each_actor_crate;

async fn ask_round(adder: &impl Adder, asks: u64) {
    adder.add(7).await;
    let mut total = 0;
    for _ in 0..asks {
        total += adder.take().await;
    }
    assert_eq!(total, 7);
}

fn ask_from_task(work: &mut Work<'_>, runtime: &Runtime, name: &str, adder: &impl Adder) {
    work.bench(name, |bencher| {
        bencher.iter(|| {
            let adder = adder.clone();
            runtime.block_on(runtime.spawn(async move { ask_round(&adder, ASKS).await })).unwrap();
        });
    });
}

/// One ask at a time, from a handler to a reactor of its group, or from a task to an actor on its thread.
pub(crate) fn ask_on_one_thread(suite: &mut Suite) {
    let work = &mut suite.work("ask", ASKS);
    let mut inline = eventwire::neighbours().inline().unwrap();
    work.bench("eventwire, inline", |bencher| {
        bencher.iter(|| assert_eq!(inline.ask(eventwire::AskRound).unwrap(), 7));
    });
    let together = eventwire::neighbours().spawn(Threads::new()).unwrap();
    work.bench("eventwire, `together`", |bencher| {
        bencher.iter(|| assert_eq!(together.ask_blocking(eventwire::AskRound).unwrap(), 7));
    });
    work.bench("plain code", |bencher| {
        bencher.iter(|| {
            let mut sum = 7;
            assert_eq!((0..ASKS).map(|_| std::mem::take(black_box(&mut sum))).sum::<u64>(), 7);
        });
    });

    let runtime = Builder::new_current_thread().enable_time().build().unwrap();
    for_each_actor_crate!(@on_tokio &runtime, |name, adder| ask_from_task(work, &runtime, name, &adder));
    let system = ::actix::System::new();
    let adder = actix::Bounded(system.block_on(async { actix::start_here() }));
    work.bench("actix", |bencher| {
        bencher.iter(|| {
            let adder = adder.clone();
            system.block_on(async {
                ::actix::spawn(async move { ask_round(&adder, ASKS).await }).await.unwrap();
            });
        });
    });
}

/// One ask at a time, from a task to a task on two workers.
pub(crate) fn ask_between_tasks(suite: &mut Suite) {
    let (work, runtime) = (&mut suite.work("ask between tasks", ASKS), workers(2));
    ask_from_task(work, &runtime, "eventwire", &eventwire::start(&runtime));
    ask_from_task(work, &runtime, "tokio mpsc and oneshot", &by_hand::start(&runtime));
    for_each_actor_crate!(&runtime, |name, adder| ask_from_task(work, &runtime, name, &adder));
}

/// One ask at a time, from the main thread to a receiver that has a thread to itself.
pub(crate) fn ask_between_threads(suite: &mut Suite) {
    let (work, runtime) =
        (&mut suite.work("ask between threads", ASKS_BETWEEN_THREADS), workers(1));
    let app = eventwire::start_on_threads();
    work.bench("eventwire", |bencher| bencher.iter(|| eventwire::ask_round(&app)));
    let mut round = by_hand::ask_round_through_channels();
    work.bench("crossbeam-channel", |bencher| bencher.iter(&mut round));
    for_each_actor_crate!(&runtime, |name, adder| {
        work.bench(name, |bencher| {
            bencher.iter(|| runtime.block_on(ask_round(&adder, ASKS_BETWEEN_THREADS)));
        })
    });
}
