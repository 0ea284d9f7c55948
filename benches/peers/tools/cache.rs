//! Two tasks ask one cache for random keys, and wait for each value.
//!
//! `quick_cache` keeps its own quick hasher, and loads in the caller's task. It has no lifetimes, so ours
//! is given none.

use std::convert::Infallible;
use std::sync::Arc;

use eventwire::executor::Tokio;
use eventwire::sync::LoadingCache;
use quick_cache::sync::Cache;
use tokio::runtime::Runtime;

use super::sum_of_tasks;
use crate::suite::{Suite, Work};

const ENTRIES: usize = 4096;
const GETS: u64 = 20_000;
const TASKS: u64 = 2;

async fn load(key: u64) -> Result<u64, Infallible> {
    Ok(!key)
}

/// Every key fits, with room to spare for a cache that divides its capacity among shards.
pub(super) fn hits(suite: &mut Suite, runtime: &Runtime) {
    compare(&mut suite.work("cache, all hits", GETS), runtime, ENTRIES as u64 / 2);
}

/// A tenth of the keys do not fit, so one get in ten loads a value and pushes another out.
pub(super) fn misses(suite: &mut Suite, runtime: &Runtime) {
    compare(&mut suite.work("cache, one miss in ten", GETS), runtime, ENTRIES as u64 * 10 / 9);
}

fn compare(group: &mut Work<'_>, runtime: &Runtime, keys: u64) {
    macro_rules! bench {
        ($name:literal, $new:expr, |$cache:ident, $key:ident| $get:expr) => {
            let cache = Arc::new($new);
            let once = || {
                let cache = cache.clone();
                let ask = move |_| {
                    let ($cache, mut random) = (cache.clone(), fastrand::Rng::new());
                    tokio::spawn(async move {
                        let mut right = 0;
                        for _ in 0..GETS / TASKS {
                            let $key = random.u64(..keys);
                            right += u64::from($get.await == Ok(!$key));
                        }
                        right
                    })
                };
                assert_eq!(sum_of_tasks(runtime, || (0..TASKS).map(ask).collect()), GETS);
            };
            group.bench($name, |bencher| bencher.iter(once));
        };
    }
    bench!(
        "eventwire",
        LoadingCache::builder(Tokio::new(), load).max_entries(ENTRIES).build(),
        |cache, key| cache.get(key)
    );
    bench!("quick_cache", Cache::<u64, u64>::new(ENTRIES), |cache, key| {
        cache.get_or_insert_async(&key, load(key))
    });
}
