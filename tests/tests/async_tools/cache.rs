//! The loading cache.

use std::error::Error;
use std::sync::atomic::{AtomicU32, Ordering};

use eventwire::executor::{Executor, Threads};
use eventwire::future::PromiseError;
use eventwire::sync::{LoadingCache, LoadingCacheBuilder};
use eventwire::time::Clock;
use eventwire_tests::Latch;
use futures::future::BoxFuture;

use crate::SECOND;

/// Runs each task to its end before it returns.
#[derive(Clone)]
struct AtOnce;

impl Executor for AtOnce {
    fn execute(
        &self,
        _: &str,
        task: BoxFuture<'static, ()>,
    ) -> Result<(), Box<dyn Error + Send + Sync>> {
        futures::executor::block_on(task);
        Ok(())
    }
}

/// Each load gives its own number, from 1: as an error for `bad`, and as a panic for `panics`.
fn numbered(
    executor: impl Executor + Clone + Send + Sync + 'static,
    latch: Latch,
) -> LoadingCacheBuilder<&'static str, u32, u32> {
    let loads = AtomicU32::new(1);
    LoadingCache::builder(executor, move |key| {
        let (load, opened) = (loads.fetch_add(1, Ordering::Relaxed), latch.wait());
        async move {
            opened.await;
            assert!(key != "panics", "{load}");
            if key == "bad" { Err(load) } else { Ok(load) }
        }
    })
}

fn on(clock: &Clock) -> LoadingCacheBuilder<&'static str, u32, u32> {
    clock.enter(|| numbered(AtOnce, Latch::opened()))
}

#[test]
fn concurrent_misses_share_one_load_that_outlives_its_first_caller() {
    let latch = Latch::default();
    let cache = numbered(Threads::new(), latch.clone()).build();
    drop(cache.get("a"));
    let others = [cache.get("a"), cache.get_fresh("a", std::time::Duration::ZERO)];
    assert_eq!(cache.peek(&"a"), None);
    latch.open();
    assert_eq!(others.map(|other| other.wait()), [Ok(1), Ok(1)]);
}

#[test]
fn a_load_that_was_overtaken_does_not_overwrite_the_newer_value() {
    let latch = Latch::default();
    let cache = numbered(Threads::new(), latch.clone()).build();
    let (overtaken, removed) = (cache.get("a"), cache.get("b"));
    cache.insert("a", 99);
    cache.remove(&"b");
    latch.open();
    assert!(overtaken.wait().is_ok() && removed.wait().is_ok());
    assert_eq!(cache.entries(), [("a", Ok(99))]);
}

#[test]
fn each_call_chooses_its_freshness_within_the_lifetime() {
    let clock = Clock::manual();
    let cache = on(&clock).lifetime(10 * SECOND).build();
    cache.warm(["a"]);
    let after = |(passed, max_age): (u32, u32)| {
        clock.advance(passed * SECOND);
        cache.get_fresh("a", max_age * SECOND).wait().unwrap()
    };
    assert_eq!([(5, 6), (0, 5), (9, 99), (1, 99)].map(after), [1, 2, 2, 3]);
}

#[test]
fn errors_are_remembered_for_their_own_lifetime_and_panics_not_at_all() {
    let clock = Clock::manual();
    let cache = on(&clock).error_lifetime(SECOND).build();
    let twice = |key| [(); 2].map(|()| cache.get(key).wait().unwrap_err());
    assert_eq!(twice("bad"), [PromiseError::Failed(1), PromiseError::Failed(1)]);
    assert_eq!(twice("panics"), ["2", "3"].map(|load| PromiseError::Panicked(load.into())));
    clock.advance(SECOND);
    assert_eq!((cache.peek(&"bad"), cache.get("bad").wait()), (None, Err(PromiseError::Failed(4))));
}

#[test]
fn dead_entries_stay_until_a_sweep_on_demand_or_on_time() {
    let clock = Clock::manual();
    let cache = on(&clock).lifetime(2 * SECOND).sweep_every(10 * SECOND).build();
    cache.warm(["a"]);
    clock.advance(2 * SECOND);
    cache.warm(["b"]);
    assert_eq!(
        (cache.entries(), cache.live_entries()),
        (vec![("a", Ok(1)), ("b", Ok(2))], vec![("b", Ok(2))])
    );
    cache.sweep();
    for _ in 0..2 {
        assert_eq!(cache.entries().len(), 1);
        clock.advance(10 * SECOND);
        assert_eq!(cache.entries(), []);
        cache.warm(["c"]);
    }
}

#[test]
fn a_full_cache_forgets_the_key_that_was_asked_for_longest_ago() {
    let cache = on(&Clock::manual()).max_entries(2).build();
    cache.warm(["a", "b", "a", "c"]);
    assert_eq!(cache.entries(), [("a", Ok(1)), ("c", Ok(3))]);
    cache.clear();
    assert_eq!(cache.get("a").wait(), Ok(4));
}
