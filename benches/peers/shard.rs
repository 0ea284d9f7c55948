//! Two threads count, each call adding one.

use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering};

use eventwire::shard::ShardedCounter;

use crate::suite::Suite;
use crate::threads::time_on;

#[derive(Default)]
#[repr(align(128))]
struct Apart(AtomicU64);

pub(crate) fn count(suite: &mut Suite) {
    let mut group = suite.work("count on two threads", 1);
    group.bench("eventwire", |bencher| {
        bencher.iter_custom(|calls| {
            let counter = ShardedCounter::new();
            let time = time_on(2, |_| (0..calls).for_each(|_| black_box(&counter).add(1)));
            assert_eq!(counter.sum().cast_unsigned(), 2 * calls);
            time
        });
    });
    for (name, spacing) in [("limit: independent atomics", 1), ("one atomic", 0)] {
        group.bench(name, |bencher| {
            bencher.iter_custom(|calls| {
                let counters = <[Apart; 2]>::default();
                let time = time_on(2, |thread| {
                    for _ in 0..calls {
                        black_box(&counters[thread * spacing]).0.fetch_add(1, Ordering::Relaxed);
                    }
                });
                assert_eq!(
                    counters.map(|counter| counter.0.into_inner()).iter().sum::<u64>(),
                    2 * calls
                );
                time
            });
        });
    }
}
