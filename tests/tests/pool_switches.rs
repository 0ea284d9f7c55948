//! The pools' switches and statistics for the whole process, which no other test may run beside.

use eventwire::pool::{self, BoundedPool, PoolStats, Registration};
use eventwire::prelude::*;

#[test]
fn reuse_tracking_and_statistics_cover_every_pool() {
    let strings = Pool::<String>::new();
    let numbers = BoundedPool::builder(1, || "7".parse::<u8>()).build_blocking().unwrap();
    let use_both = || {
        strings.get().push('x');
        *numbers.try_get_blocking().unwrap() += 1;
        (strings.get().capacity() > 0, *numbers.try_get_blocking().unwrap() > 7)
    };
    assert_eq!(use_both(), (true, true));
    pool::set_reuse(false);
    assert_eq!(use_both(), (false, false));
    pool::set_reuse(true);

    pool::set_tracking(true);
    let held = (strings.get(), numbers.try_get_blocking().unwrap());
    pool::set_tracking(false);
    let types: Vec<_> = pool::unreturned().iter().map(|out| out.type_name).collect();
    assert_eq!(types, [std::any::type_name::<String>(), "u8"]);

    let mut foreign = PoolStats::default();
    (foreign.hits, foreign.in_use) = (100, 10);
    let registration = Registration::new("foreign", move || foreign);
    let all = strings.stats() + numbers.stats() + foreign;
    assert_eq!((pool::process_stats(), all.in_use), (all, 12));
    drop((held, registration, strings, numbers));
    let after = pool::process_stats();
    assert_eq!((after.hits, after.misses, after.idle, after.in_use), (all.hits, all.misses, 0, 0));
    assert_eq!(pool::unreturned(), []);
}
