//! Eight tasks share four permits, and each yields once while it holds one.
//!
//! Ours and tokio's serve waiters in turn. With `async-lock`, a task that has just given its permit
//! back may take it again.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use tokio::runtime::Runtime;

use super::sum_of_tasks;
use crate::suite::Suite;

const PERMITS: usize = 4;
const TASKS: u64 = 8;
const TURNS: u64 = 2000;

pub(super) fn share(suite: &mut Suite, runtime: &Runtime) {
    let mut group = suite.work("semaphore, eight tasks for four permits", TASKS * TURNS);
    macro_rules! bench {
        ($name:literal, $new:path, |$semaphore:ident| $acquire:expr) => {
            let spawn = || {
                let shared = Arc::new(($new(PERMITS), AtomicUsize::new(0)));
                let take_turns = |_| {
                    let shared = shared.clone();
                    tokio::spawn(async move {
                        let (($semaphore, holders), mut within_limit) = (&*shared, 0);
                        for _ in 0..TURNS {
                            let _permit = $acquire;
                            within_limit += u64::from(holders.fetch_add(1, Relaxed) < PERMITS);
                            tokio::task::yield_now().await;
                            holders.fetch_sub(1, Relaxed);
                        }
                        within_limit
                    })
                };
                (0..TASKS).map(take_turns).collect()
            };
            group.bench($name, |bencher| {
                bencher.iter(|| assert_eq!(sum_of_tasks(runtime, spawn), TASKS * TURNS));
            });
        };
    }
    bench!("eventwire", eventwire::sync::Semaphore::new, |it| it.acquire(1).await.unwrap());
    bench!("tokio", tokio::sync::Semaphore::new, |it| it.acquire().await.unwrap());
    bench!("async-lock", async_lock::Semaphore::new, |it| it.acquire().await);
}
