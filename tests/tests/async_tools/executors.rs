//! Yielding on each kind of executor, and time that follows tokio's.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;

use eventwire::executor::Executor;
use eventwire::prelude::*;
use eventwire::time::{now, sleep, timeout};
use eventwire_tests::{Log, eventually, with_watchdog};
use futures::channel::oneshot;
use futures::executor::{LocalPool, ThreadPool, block_on};
use futures::task::{FutureObj, Spawn, SpawnError};
use tokio::runtime::{Builder, Runtime};

use crate::SECOND;

#[derive(Event)]
pub struct Work(usize);

#[reactor]
mod yielder {
    use super::{Arc, AtomicBool, AtomicUsize, SeqCst, Work};

    #[state]
    #[derive(Clone, Default)]
    pub struct Yielder {
        pub rounds: Arc<AtomicUsize>,
        pub enough: Arc<AtomicBool>,
    }

    #[on]
    async fn work(yielder: &Yielder, work: Work, cx: &mut Cx) {
        while yielder.rounds.load(SeqCst) < work.0 && !yielder.enough.load(SeqCst) {
            yielder.rounds.fetch_add(1, SeqCst);
            cx.flush().await;
        }
    }
}

#[wiring(inputs(Work))]
struct App(yielder::Yielder);

/// A spawner whose type says nothing of what it does.
struct Spawner<F>(F);

impl<F: Fn(FutureObj<'static, ()>) -> Result<(), SpawnError>> Spawn for Spawner<F> {
    fn spawn_obj(&self, task: FutureObj<'static, ()>) -> Result<(), SpawnError> {
        self.0(task)
    }
}

#[test]
fn busy_tasks_share_a_wrapped_thread_pool() {
    with_watchdog(|| {
        for threads in [1, 2] {
            let pool = ThreadPool::builder().pool_size(threads).create().unwrap();
            let yielders: Vec<_> = (0..4).map(|_| yielder::Yielder::default()).collect();
            let start = |yielder: &yielder::Yielder| {
                let pool = pool.clone();
                let app = App(yielder.clone()).spawn(Spawner(move |task| pool.spawn_obj(task)));
                app.inspect(|app| app.try_fire(Work(usize::MAX)).unwrap()).unwrap()
            };
            let apps: Vec<_> = yielders.iter().map(start).collect();
            eventually(|| yielders.iter().all(|yielder| yielder.rounds.load(SeqCst) > 100));
            yielders.iter().for_each(|yielder| yielder.enough.store(true, SeqCst));
            apps.iter().for_each(|app| drop(app.shutdown_blocking().unwrap()));
        }
    });
}

#[test]
fn a_local_pool_sees_no_stall_in_a_yield_and_is_left_empty() {
    with_watchdog(|| {
        let (mut pool, yielder) = (LocalPool::new(), yielder::Yielder::default());
        let app = App(yielder.clone()).spawn(pool.spawner()).unwrap();
        app.try_fire(Work(1000)).unwrap();
        pool.run_until_stalled();
        assert_eq!(yielder.rounds.load(SeqCst), 1000);
        pool.run_until(app.shutdown()).unwrap();
        pool.run();
    });
}

#[test]
fn a_spawner_with_a_thread_for_each_task_keeps_one_for_each_reactor() {
    with_watchdog(|| {
        let threads = Arc::new(());
        let spawner = Spawner(|task| {
            let alive = threads.clone();
            thread::spawn(move || drop((block_on(task), alive)));
            Ok(())
        });
        let app = App(yielder::Yielder::default()).spawn(spawner).unwrap();
        eventually(|| Arc::strong_count(&threads) == 2);
        app.try_fire(Work(100)).unwrap();
        assert_eq!(app.shutdown_blocking().unwrap().0.rounds.load(SeqCst), 100);
    });
}

#[test]
fn a_spawner_with_room_for_one_task_runs_a_reactor_that_yields() {
    let (mut pool, is_full) = (LocalPool::new(), AtomicBool::new(false));
    let (inner, yielder) = (pool.spawner(), yielder::Yielder::default());
    let spawner = Spawner(|task| {
        if is_full.swap(true, SeqCst) { Err(SpawnError::shutdown()) } else { inner.spawn_obj(task) }
    });
    let app = App(yielder.clone()).spawn(spawner).unwrap();
    app.try_fire(Work(100)).unwrap();
    pool.run_until_stalled();
    assert_eq!(yielder.rounds.load(SeqCst), 100);
}

#[test]
fn a_yield_on_tokio_lets_the_main_future_run() {
    let (runtime, yielder) = (paused(), yielder::Yielder::default());
    let app = App(yielder.clone()).spawn(Tokio::from(&runtime)).unwrap();
    app.try_fire(Work(1000)).unwrap();
    runtime.block_on(tokio::task::yield_now());
    assert!(yielder.rounds.load(SeqCst) < 10);
}

fn paused() -> Runtime {
    Builder::new_current_thread().enable_time().start_paused(true).build().unwrap()
}

/// Lets every task run that can, without any time passing.
async fn settle() {
    for _ in 0..10 {
        tokio::task::yield_now().await;
    }
}

#[test]
fn tokio_time_follows_advance_and_auto_advance() {
    paused().block_on(async {
        let (log, start) = (Log::default(), tokio::time::Instant::now().into_std());
        for seconds in [3600, 10, 20] {
            let log = log.clone();
            let task = async move {
                sleep(seconds * SECOND).await;
                log.push((now() - start).as_secs());
            };
            Tokio::new().tokio_time().execute("sleeper", Box::pin(task)).unwrap();
        }
        settle().await;
        tokio::time::advance(15 * SECOND).await;
        settle().await;
        assert_eq!(log.entries(), [15]);
        tokio::time::sleep(7200 * SECOND).await;
        assert_eq!(log.entries(), [15, 20, 3600]);
    });
}

#[test]
fn a_cancelled_timer_leaves_no_task_and_does_not_advance_tokio_time() {
    let runtime = paused();
    runtime.block_on(async {
        let (start, (finish, work)) = (tokio::time::Instant::now(), oneshot::channel());
        let task = async { timeout(3600 * SECOND, work).await.unwrap().unwrap() };
        Tokio::new().tokio_time().execute("waiter", Box::pin(task)).unwrap();
        settle().await;
        finish.send(()).unwrap();
        let (wake, idle) = oneshot::channel();
        thread::spawn(move || {
            thread::sleep(SECOND / 50);
            wake.send(())
        });
        idle.await.unwrap();
        settle().await;
        assert!(start.elapsed().is_zero());
    });
    assert_eq!(runtime.metrics().num_alive_tasks(), 0);
}

#[test]
fn tokio_time_without_timers_is_an_error() {
    let runtime = Builder::new_current_thread().build().unwrap();
    let error = Tokio::from(&runtime).tokio_time().execute("task", Box::pin(async {})).unwrap_err();
    assert!(error.to_string().contains("enable_time"), "{error}");
}
