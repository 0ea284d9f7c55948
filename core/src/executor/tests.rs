use super::{Executor, Host, Threads};
use crate::time::Clock;

#[test]
fn a_host_is_small_and_has_the_current_clock_by_default() {
    fn size<T: Clone + Default + Send + Sync>() -> usize {
        size_of::<T>()
    }
    assert!(size::<Host>() <= 16);
    let (host, clock) = (Threads::new().eventwire_host(), Clock::manual());
    assert!(!host.needs_this_thread());
    assert_eq!(clock.enter(|| host.clock()).now(), clock.now());
}

#[cfg(feature = "tokio")]
mod on_tokio {
    use std::future::pending;
    use std::thread;
    use std::time::Duration;

    use tokio::runtime::{Builder, Runtime};
    use tokio::task::{block_in_place, coop, spawn_blocking};

    use crate::executor::{Executor, Tokio, block_for, block_on, yield_now};
    use crate::time::Sleep;

    fn current_thread() -> Runtime {
        Builder::new_current_thread().build().unwrap()
    }

    fn workers(count: usize) -> Runtime {
        Builder::new_multi_thread().worker_threads(count).build().unwrap()
    }

    fn needs_this_thread() -> bool {
        Tokio::new().eventwire_host().needs_this_thread()
    }

    fn in_task(runtime: &Runtime, ask: impl FnOnce() -> bool + Send + 'static) -> bool {
        runtime.block_on(runtime.spawn(async { ask() })).unwrap()
    }

    #[test]
    fn a_runtime_needs_its_only_scheduler_thread() {
        assert!(current_thread().block_on(async { needs_this_thread() }));
        assert!(in_task(&current_thread(), needs_this_thread));
        assert!(in_task(&workers(1), needs_this_thread));
    }

    #[test]
    fn a_runtime_needs_no_other_thread() {
        assert!(!in_task(&workers(2), needs_this_thread));
        assert!(!in_task(&workers(1), || block_in_place(needs_this_thread)));
        assert!(!workers(1).block_on(async { needs_this_thread() }));
        let runtime = current_thread();
        assert!(!runtime.block_on(async { spawn_blocking(needs_this_thread).await.unwrap() }));
        assert!(!runtime.handle().block_on(async { needs_this_thread() }));
        let _entered = runtime.enter();
        assert!(!needs_this_thread());
    }

    #[test]
    fn a_runtime_does_not_need_the_thread_of_another() {
        for other in [current_thread(), workers(1)] {
            let host = Tokio::from(&other).eventwire_host();
            current_thread().block_on(async {
                assert!(!host.needs_this_thread());
                let _entered = other.enter();
                assert!((0..1000).all(|_| !host.needs_this_thread()));
            });
        }
    }

    #[test]
    fn a_blocking_call_has_no_task_budget_and_may_yield() {
        let task = async {
            block_on(async {
                for _ in 0..1000 {
                    coop::consume_budget().await;
                    yield_now().await;
                }
            });
            assert!(block_for(Duration::ZERO, pending::<()>()).is_err());
        };
        let (runtime, (done, ended)) = (current_thread(), futures::channel::oneshot::channel());
        let task = async {
            task.await;
            done.send(()).unwrap();
        };
        Tokio::from(&runtime).execute("blocker", Box::pin(task)).unwrap();
        runtime.block_on(ended).unwrap();
    }

    #[test]
    fn the_clock_of_a_host_is_the_runtimes_on_any_thread() {
        let runtime =
            Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
        let clock = Tokio::from(&runtime).tokio_time().eventwire_host().clock();
        let end = clock.after(Duration::from_hours(1));
        runtime.block_on(Sleep::new(end, clock.clone()));
        assert_eq!(thread::spawn(move || clock.now()).join().unwrap(), end);
    }
}
