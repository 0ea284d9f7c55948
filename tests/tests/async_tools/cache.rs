//! The loading cache.

use std::error::Error;
use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Barrier};
use std::thread;
use std::time::Duration;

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

/// Shares its hash with two other keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Crowded(u8);

impl Hash for Crowded {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u8(self.0 / 3);
    }
}

#[test]
fn the_order_of_use_is_exact_after_any_calls() {
    for max_entries in [0, 1, 7, 40] {
        let load = async |key: Crowded| Ok::<_, ()>(key.0);
        let cache = LoadingCache::builder(AtOnce, load).max_entries(max_entries).build();
        let (mut random, mut model) = (fastrand::Rng::with_seed(1), Vec::new());
        for _ in 0..3000 {
            let key = Crowded(random.u8(..60));
            let place = model.iter().position(|(held, _)| *held == key);
            match random.u16(..500) {
                0 => {
                    cache.clear();
                    model.clear();
                }
                1..50 => {
                    cache.remove(&key);
                    model.retain(|(held, _)| *held != key);
                }
                50..100 => assert_eq!(cache.peek(&key), place.map(|place| model[place].1)),
                100..150 => {
                    cache.insert(key, 99);
                    model.retain(|(held, _)| *held != key);
                    model.push((key, Ok(99)));
                }
                _ => {
                    let entry = place.map_or((key, Ok(key.0)), |place| model.remove(place));
                    assert_eq!(cache.get(key).wait().ok(), entry.1.ok());
                    model.push(entry);
                }
            }
            model.drain(..model.len().saturating_sub(max_entries));
            assert_eq!(cache.entries(), model);
        }
    }
}

#[test]
fn threads_that_race_for_the_same_keys_load_each_once() {
    let (loads, start) = (Arc::new(AtomicU32::new(0)), Barrier::new(4));
    let counted = loads.clone();
    let load = move |key: u32| {
        counted.fetch_add(1, Ordering::Relaxed);
        async move { Ok::<_, ()>(key) }
    };
    let cache = LoadingCache::builder(AtOnce, load).build();
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                start.wait();
                (0..10_000).for_each(|key| assert_eq!(cache.get(key).wait(), Ok(key)));
            });
        }
    });
    assert_eq!(loads.load(Ordering::Relaxed), 10_000);
}

#[test]
fn racing_gets_and_removals_keep_the_bound_and_hold_each_key_once() {
    let load = async |key: Crowded| Ok::<_, ()>(key.0);
    let cache = LoadingCache::builder(AtOnce, load).max_entries(5).build();
    let work = |seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        for _ in 0..10_000 {
            let key = Crowded(random.u8(..8));
            match random.u8(..10) {
                0 => cache.remove(&key),
                1 => cache.insert(key, key.0),
                _ => assert_eq!(cache.get(key).wait(), Ok(key.0)),
            }
            let mut held: Vec<_> = cache.entries().into_iter().map(|(key, _)| key.0).collect();
            held.sort_unstable();
            assert!(held.len() <= 5 && held.is_sorted_by(|left, right| left < right), "{held:?}");
        }
    };
    thread::scope(|scope| (0..4).for_each(|seed| _ = scope.spawn(move || work(seed))));
    let found = (0..8).filter_map(|key| cache.peek(&Crowded(key)));
    assert_eq!(found.count(), cache.entries().len());
}

#[test]
fn a_key_is_never_missing_while_another_thread_replaces_it() {
    let cache = on(&Clock::manual()).build();
    cache.insert("a", 0);
    thread::scope(|scope| {
        let writer = scope.spawn(|| (0..20_000).for_each(|_| cache.insert("a", 0)));
        while !writer.is_finished() {
            assert_eq!((cache.peek(&"a"), cache.get("a").wait()), (Some(Ok(0)), Ok(0)));
        }
    });
}

#[test]
fn a_lookup_says_whether_it_hit_and_how_old_the_result_is() {
    let clock = Clock::manual();
    let cache = on(&clock).lifetime(10 * SECOND).error_lifetime(4 * SECOND).build();
    let look = |key, max_age| {
        let found = cache.lookup(key, max_age);
        (found.promise.wait().ok(), found.hit, found.age.as_secs())
    };
    let any = Duration::MAX;
    assert_eq!([look("a", any), look("a", any)], [(Some(1), false, 0), (Some(1), true, 0)]);
    assert_eq!(look("bad", any), (None, false, 0));
    clock.advance(3 * SECOND);
    assert_eq!([look("a", any), look("bad", any)], [(Some(1), true, 3), (None, true, 3)]);
    assert_eq!(look("a", 3 * SECOND), (Some(3), false, 0));
    clock.advance(10 * SECOND);
    assert_eq!(look("a", any), (Some(4), false, 0));
    assert_eq!([look("panics", any), look("panics", any)], [(None, false, 0); 2]);
}

#[test]
fn joining_a_load_is_no_hit_and_an_age_counts_from_the_end_of_the_load() {
    let (clock, latch) = (Clock::manual(), Latch::default());
    let cache = clock.enter(|| numbered(Threads::new(), latch.clone())).build();
    let (first, second) = (cache.lookup("a", Duration::MAX), cache.lookup("a", Duration::MAX));
    clock.advance(7 * SECOND);
    assert_eq!((first.hit, second.hit, cache.age(&"a")), (false, false, None));
    latch.open();
    assert_eq!((first.promise.wait(), second.promise.wait()), (Ok(1), Ok(1)));
    clock.advance(2 * SECOND);
    assert_eq!(cache.age(&"a"), Some(2 * SECOND));
}

#[test]
fn asking_for_an_age_loads_nothing_and_is_no_use_of_the_entry() {
    let clock = Clock::manual();
    let cache = on(&clock).lifetime(5 * SECOND).max_entries(2).build();
    let ages = || ["c", "b", "a"].map(|key| cache.age(&key).map(|age| age.as_secs()));
    cache.insert("a", 10);
    clock.advance(SECOND);
    cache.insert("b", 20);
    assert_eq!(ages(), [None, Some(0), Some(1)]);
    clock.advance(SECOND);
    assert_eq!(cache.get("c").wait(), Ok(1));
    assert_eq!(ages(), [Some(0), Some(1), None]);
    clock.advance(4 * SECOND);
    assert_eq!(ages(), [Some(4), None, None]);
}
