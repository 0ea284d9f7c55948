//! One result.

use std::sync::Barrier;
use std::thread;

use eventwire::executor::{Threads, Tokio};
use eventwire::future::{Promise, PromiseError, PromiseRing, WaitGroup};
use eventwire::time::Clock;
use eventwire_tests::{Latch, Log, Task, with_watchdog};
use futures::FutureExt;
use futures::executor::{LocalPool, block_on};

use crate::{SECOND, panics};

type Number = Promise<u32, &'static str>;

#[test]
fn of_racing_completers_one_wins_and_every_reader_gets_its_value() {
    for _ in 0..200 {
        let ((completer, promise), start) = (Number::pending(), Barrier::new(3));
        let race = |number| (start.wait(), completer.complete(number)).1;
        thread::scope(|scope| {
            let racers = [0, 1].map(|number| scope.spawn(move || race(number)));
            start.wait();
            let read = promise.wait().unwrap();
            assert_eq!(racers.map(|racer| racer.join().unwrap()), [read == 0, read == 1]);
        });
    }
}

#[test]
fn only_the_last_completer_abandons_the_promise() {
    let (completer, promise) = Number::pending();
    let mut readers = [(); 3].map(|()| Task::waiting(&promise));
    drop(completer.clone());
    assert_eq!(
        (promise.peek(), promise.wait_timeout(SECOND / 1000)),
        (None, Err(PromiseError::TimedOut))
    );
    drop(completer);
    readers.iter_mut().for_each(|reader| assert_eq!(reader.finish(), Err(PromiseError::Abandoned)));
}

#[test]
fn a_chain_skips_to_its_recovery_and_always_runs_finally() {
    let log = Log::default();
    let chain = |start: Number| {
        let log = log.clone();
        let halved = start.then(|number| if number % 2 == 0 { Ok(number / 2) } else { Err("odd") });
        let tested = halved.map_value(|half| 100 / half).finally(move || log.push(()));
        tested
            .map_value(|number| number.to_string())
            .recover(|error| Ok::<_, ()>(error.to_string()))
            .wait()
    };
    let results =
        [Number::ready(4), Number::ready(3), Number::failed("no"), Number::ready(0)].map(chain);
    let expected =
        ["50", "odd", "no", "panicked: attempt to divide by zero"].map(|text| Ok(text.into()));
    assert_eq!((results, log.entries().len()), (expected, 4));
}

#[test]
fn callbacks_run_in_order_and_a_late_one_at_once_even_after_a_panic() {
    let ((completer, promise), log) = (Number::pending(), Log::default());
    let note = |name: &'static str| {
        let log = log.clone();
        promise.on_complete(move |_| {
            log.push(name);
            assert_ne!(name, "panics");
        })
    };
    let [cancelled, _first, _second] = ["cancelled", "panics", "second"].map(note);
    cancelled.cancel();
    note("third").detach();
    assert!(panics(|| completer.complete(1)));
    drop(note("late"));
    assert_eq!(log.entries(), ["panics", "second", "third", "late"]);
}

#[test]
fn a_chain_of_100_000_completes_or_is_dropped_without_a_deep_stack() {
    with_watchdog(|| {
        let chain =
            |first: Number| (0..100_000).fold(first, |link, _| link.map_value(|number| number + 1));
        let (completer, first) = Number::pending();
        let last = chain(first);
        completer.complete(0);
        assert_eq!(last.peek(), Some(&Ok(100_000)));

        let (completer, first) = Number::pending();
        let last = chain(first);
        drop(completer);
        assert_eq!(last.peek(), Some(&Err(PromiseError::Abandoned)));

        let lazy = |before: Number, _| {
            Number::lazy(Threads::new(), async { before.await.map_err(|_| "") })
        };
        drop((0..100_000).fold(Number::ready(0), lazy));
    });
}

#[test]
fn a_callback_at_any_depth_may_register_complete_and_wait() {
    with_watchdog(|| {
        let (completer, first) = Number::pending();
        let step = |link: Number, _| {
            let same = link.clone();
            link.map_value(move |_| {
                let (completer, second) = Number::pending();
                let third = second.map_value(|number| number + 1);
                completer.follow(&same);
                third.wait().unwrap()
            })
        };
        let last = (0..100).fold(first, step);
        completer.complete(0);
        assert_eq!(last.wait(), Ok(100));
    });
}

#[test]
fn work_on_an_executor_gives_its_result_its_panic_or_its_loss() {
    assert_eq!(
        Number::run(Threads::new(), || Ok(1)).then_promise(|_| Number::failed("no")).wait(),
        Err(PromiseError::Failed("no"))
    );
    assert_eq!(
        Number::run(Threads::new(), || panic!("oops")).wait(),
        Err(PromiseError::Panicked("oops".into()))
    );
    assert_eq!(Number::run(Tokio::new(), || Ok(1)).wait(), Err(PromiseError::Abandoned));
}

#[test]
fn a_time_out_fails_only_the_promise_that_it_was_put_on() {
    let ((completer, slow), clock) = (Number::pending(), Clock::manual());
    let [hasty, patient] =
        clock.enter(|| [1, 3].map(|seconds| slow.clone().timeout(seconds * SECOND)));
    clock.advance(2 * SECOND);
    completer.complete(1);
    clock.advance(2 * SECOND);
    assert_eq!(
        [hasty, patient, slow].map(|promise| promise.wait()),
        [Err(PromiseError::TimedOut), Ok(1), Ok(1)]
    );
}

#[test]
fn a_lazy_promise_runs_once_on_demand_and_survives_a_waiter_that_gives_up() {
    let (runs, latch) = (Log::default(), Latch::default());
    let lazy = |name: &'static str| {
        let (runs, opened) = (runs.clone(), latch.wait());
        Number::lazy(Threads::new(), async move {
            runs.push(name);
            opened.await;
            assert!(name != "panics", "oops");
            Ok(7)
        })
    };
    let (unwanted, wanted, panicking) = (lazy("unwanted"), lazy("wanted"), lazy("panics"));
    drop(Task::waiting(&wanted));
    runs.wait_for(1);
    panicking.eager();
    runs.wait_for(2);
    latch.open();
    assert_eq!([wanted.wait(), block_on(wanted)], [Ok(7), Ok(7)]);
    assert_eq!(
        [panicking.wait(), panicking.wait()],
        [(); 2].map(|()| Err(PromiseError::Panicked("oops".into())))
    );
    assert_eq!((unwanted.peek(), runs.entries()), (None, vec!["wanted", "panics"]));
}

#[test]
fn promises_work_with_select_and_join_on_any_executor() {
    let mut pool = LocalPool::new();
    let (_never, silent) = Number::pending();
    let [one, two] = [1, 2].map(|number| Number::run(pool.spawner(), move || Ok(number)));
    let joined = pool.run_until(async {
        futures::select! {
            _ = silent.fuse() => None,
            both = async { futures::join!(one, two) }.fuse() => Some(both),
        }
    });
    assert_eq!(joined, Some((Ok(1), Ok(2))));
}

#[test]
fn a_wait_group_counts_promises_and_dropped_futures_and_can_be_used_again() {
    let (group, (completer, promise)) = (WaitGroup::new(), Number::pending());
    group.add(&promise);
    let tracked = group.track(async {});
    let mut idle = Task::waiting(group.idle());
    completer.fail("no");
    idle.assert_waiting();
    drop(tracked);
    assert_eq!((idle.finish(), group.unfinished()), (Ok(()), 0));
    let _again = group.track(async {});
    assert!(group.idle().peek().is_none());
}

#[test]
fn a_ring_forgets_its_oldest_key_and_may_be_used_while_it_starts_one() {
    let ring = PromiseRing::<u8, u32, &str>::new(2);
    ring.insert(1, Number::ready(10));
    ring.get_or_insert_with(2, || ring.get(&1).unwrap().map_value(|number| number + 10));
    assert!(ring.insert(1, Number::ready(11)).is_some());
    ring.get_or_insert_with(3, || panic!("oops"));
    let known = [1, 2, 3].map(|key| ring.get(&key).map(|promise| promise.wait()));
    assert_eq!(known, [None, Some(Ok(20)), Some(Err(PromiseError::Panicked("oops".into())))]);
}
