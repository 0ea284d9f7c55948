//! A function is called for each key of a slice on two threads, and the results come back in order.

use std::hint::black_box;

use eventwire::sync::ForkJoin;
use rayon::prelude::*;

use crate::suite::Suite;

/// Each round depends on the last, and takes about a nanosecond.
fn scramble(key: u64, rounds: u32) -> u64 {
    (0..rounds).fold(key, |bits, _| (bits ^ (bits >> 29)).wrapping_mul(0x9e37_79b9_7f4a_7c15))
}

pub(super) fn map(suite: &mut Suite) {
    let fork_join = ForkJoin::new().workers(2);
    let threads = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    for (name, count, rounds) in
        [("fork-join, 100,000 short calls", 100_000, 20), ("fork-join, 64 long calls", 64, 4000)]
    {
        let (keys, rounds): (Vec<u64>, _) = ((0..count).collect(), black_box(rounds));
        let work = |key: &u64| scramble(*key, rounds);
        let expected: Vec<_> = keys.iter().map(work).collect();
        let mut group = suite.work(name, count);
        group.bench("eventwire", |bencher| {
            bencher.iter(|| assert_eq!(fork_join.map(&keys, work).unwrap(), expected));
        });
        // A caller inside the pool works too, and so saves a wake each way.
        group.bench("rayon", |bencher| {
            let map = || keys.par_iter().map(work).collect::<Vec<_>>();
            threads.install(|| bencher.iter(|| assert_eq!(map(), expected)));
        });
    }
}
