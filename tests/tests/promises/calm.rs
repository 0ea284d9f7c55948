//! No user code runs under a lock, no chain deepens the stack, and an idle wiring does nothing.

use std::error::Error;
use std::future::poll_fn;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread;

use eventwire::executor::Executor;
use eventwire::prelude::*;
use eventwire::wiring::Handle;
use eventwire_tests::{Runner, on_every_executor, on_every_runner, with_watchdog};
use futures::executor::LocalPool;
use futures::future::BoxFuture;

use crate::parts::{Count, Keeping, Number};

on_every_runner!(a_long_chain_of_events_does_not_deepen_the_stack);
on_every_executor!(
    handlers_and_destructors_may_call_back_into_the_wiring,
    a_flood_does_not_starve_a_shutdown,
);

#[derive(Event)]
pub struct Countdown(u32);

#[reactor(emits(Countdown))]
mod chain {
    use super::Countdown;

    /// The lowest and the highest address at which the handler has had a local variable.
    #[state]
    pub struct Chain(pub Vec<(std::thread::ThreadId, usize, usize)>);

    #[on]
    fn countdown(chain: &mut Chain, countdown: Countdown, cx: &mut Cx) {
        let (thread, here) = (std::thread::current().id(), (&raw const countdown).addr());
        match chain.0.iter_mut().find(|seen| seen.0 == thread) {
            Some((_, low, high)) => (*low, *high) = (here.min(*low), here.max(*high)),
            None => chain.0.push((thread, here, here)),
        }
        if countdown.0 > 0 {
            cx.emit(Countdown(countdown.0 - 1));
        }
    }
}

fn a_long_chain_of_events_does_not_deepen_the_stack(runner: Runner) {
    #[wiring(inputs(Countdown), feedback(Countdown))]
    struct App(chain::Chain);

    let mut app = runner.start(App(chain::Chain(Vec::new())));
    app.fire(Countdown(100_000)).unwrap();
    let spans = app.shutdown().unwrap().0.0;
    assert!(!spans.is_empty() && spans.iter().all(|(_, low, high)| high - low < 16 << 10));
}

/// Fires a number at its own wiring whenever it is handled, cloned or dropped.
#[derive(Event)]
pub struct Meddler(Arc<OnceLock<Handle<Meddled>>>);

impl Meddler {
    fn meddle(&self) {
        let app = self.0.get().unwrap();
        drop((app.try_fire(Number(0)), app.monitor().losses(), app.subscribe::<Number>()));
    }
}

impl Clone for Meddler {
    fn clone(&self) -> Self {
        self.meddle();
        Self(self.0.clone())
    }
}

impl Drop for Meddler {
    fn drop(&mut self) {
        self.meddle();
    }
}

#[reactor]
mod meddled {
    #[state]
    #[derive(Default)]
    pub struct Target(pub u32);

    #[on]
    fn meddler(target: &mut Target, meddler: super::Meddler) {
        meddler.meddle();
        target.0 += 1;
    }

    #[on]
    fn number(_: &Target, _: super::Number) {}
}

#[wiring(inputs(Meddler, Number), outputs(Meddler, Number), capacity = 4)]
#[derive(Default)]
struct Meddled(meddled::Target, #[mailbox(capacity = 1, overflow = drop_newest)] meddled::Target);

fn handlers_and_destructors_may_call_back_into_the_wiring(runner: Runner) {
    let app = runner.spawn(Meddled::default());
    let shared = Arc::new(OnceLock::from(app.clone()));
    (0..200).for_each(|_| app.fire_blocking(Meddler(shared.clone())).unwrap());
    assert_eq!(app.shutdown_blocking().unwrap().0.0, 200);
}

fn a_flood_does_not_starve_a_shutdown(runner: Runner) {
    let app = runner.spawn(Keeping::default());
    thread::scope(|scope| {
        let flood = || std::iter::repeat(0).take_while(|_| app.fire_blocking(Number(0)).is_ok());
        let floods = [(); 2].map(|()| scope.spawn(move || flood().count()));
        while app.ask_blocking(Count).unwrap() < 1000 {}
        let kept = app.shutdown_blocking().unwrap().keeper.0.len();
        assert_eq!(floods.map(|flood| flood.join().unwrap()).iter().sum::<usize>(), kept);
    });
}

#[derive(Event)]
pub struct Again;

#[reactor(emits(Again))]
mod busy {
    use super::{Again, Arc, AtomicBool, Ordering};

    #[state]
    pub struct Busy(pub Arc<AtomicBool>);

    #[on]
    fn again(busy: &Busy, _: Again, cx: &mut Cx) {
        if !busy.0.load(Ordering::Relaxed) {
            cx.emit(Again);
        }
    }
}

#[test]
fn a_reactor_that_is_never_idle_lets_other_tasks_run() {
    #[wiring(inputs(Again), feedback(Again))]
    struct App(busy::Busy);

    with_watchdog(|| {
        let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
        let enough = Arc::new(AtomicBool::new(false));
        let app = App(busy::Busy(enough.clone())).spawn(Tokio::from(&runtime)).unwrap();
        app.try_fire(Again).unwrap();
        runtime.spawn(async move { enough.store(true, Ordering::Relaxed) });
        assert!(runtime.block_on(app.shutdown()).is_ok());
    });
}

#[test]
fn a_sender_that_never_has_to_wait_lets_other_tasks_run() {
    #[wiring(inputs(Number))]
    #[derive(Default)]
    struct App(#[mailbox(overflow = drop_newest)] crate::parts::keeper::Keeper);

    with_watchdog(|| {
        let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
        let app = App::default().spawn(Tokio::from(&runtime)).unwrap();
        let closer = app.clone();
        let shutdown = runtime.spawn(async move { closer.shutdown().await.is_ok() });
        runtime.block_on(async {
            while app.fire(Number(0)).await.is_ok() {}
            assert!(shutdown.await.unwrap());
        });
    });
}

/// Counts how often the tasks of an executor are polled.
struct Counting<E>(E, Arc<AtomicUsize>);

impl<E: Executor> Executor for Counting<E> {
    fn execute(
        &self,
        name: &str,
        mut task: BoxFuture<'static, ()>,
    ) -> Result<(), Box<dyn Error + Send + Sync>> {
        let polls = self.1.clone();
        let counted = poll_fn(move |context| {
            polls.fetch_add(1, Ordering::Relaxed);
            task.as_mut().poll(context)
        });
        self.0.execute(name, Box::pin(counted))
    }
}

#[test]
fn an_idle_reactor_is_not_polled_and_a_batch_wakes_it_once() {
    with_watchdog(|| {
        let (mut pool, polls) = (LocalPool::new(), Arc::new(AtomicUsize::new(0)));
        let app = Keeping::default().spawn(Counting(pool.spawner(), polls.clone())).unwrap();
        let mut polls_until_idle = || {
            pool.run_until_stalled();
            polls.swap(0, Ordering::Relaxed)
        };
        assert_eq!([polls_until_idle(), polls_until_idle()], [1, 0]);
        (0..8).for_each(|number| app.try_fire(Number(number)).unwrap());
        assert_eq!([polls_until_idle(), polls_until_idle()], [1, 0]);
    });
}

#[test]
#[cfg(target_os = "linux")]
fn the_thread_of_an_idle_reactor_is_never_scheduled() {
    #[wiring(inputs(Number, Count))]
    #[derive(Default)]
    struct App {
        idler: crate::parts::keeper::Keeper,
    }

    let app = App::default().spawn(Threads::new()).unwrap();
    (0..10_000).for_each(|number| app.fire_blocking(Number(number)).unwrap());
    assert_eq!(app.ask_blocking(Count).unwrap(), 10_000);
    let read = |path: std::path::PathBuf| std::fs::read_to_string(path).unwrap_or_default();
    let mut tasks = std::fs::read_dir("/proc/self/task").unwrap().map(|task| task.unwrap().path());
    let task = tasks.find(|task| read(task.join("comm")) == "idler\n").unwrap();
    let activity = || {
        let status = read(task.join("status"));
        let lines = status.lines().filter(|line| line.contains("ctxt") || line.contains("State"));
        lines.collect::<String>()
    };
    // A thread that polled or spun would never show the same sleep for this long.
    eventwire_tests::eventually(|| {
        let before = activity();
        thread::sleep(std::time::Duration::from_millis(200));
        before.contains("sleeping") && before == activity()
    });
}

#[reactor]
mod plodder {
    #[state]
    pub struct Plodder(pub eventwire_tests::Log<&'static str>);

    #[on]
    fn number(plodder: &Plodder, _: super::Number) {
        std::thread::sleep(std::time::Duration::from_millis(1));
        plodder.0.push("event");
    }
}

#[test]
fn a_slow_handler_lets_other_tasks_run_after_one_event() {
    #[wiring(inputs(Number))]
    struct App(plodder::Plodder);

    let (mut pool, log) = (LocalPool::new(), eventwire_tests::Log::default());
    let app = App(plodder::Plodder(log.clone())).spawn(pool.spawner()).unwrap();
    (0..3).for_each(|number| app.try_fire(Number(number)).unwrap());
    let theirs = log.clone();
    pool.spawner().execute("other", Box::pin(async move { theirs.push("other") })).unwrap();
    pool.run_until_stalled();
    assert_eq!(log.entries(), ["event", "other", "event", "event"]);
}
