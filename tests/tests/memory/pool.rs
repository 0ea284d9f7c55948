use std::thread;

use eventwire::pool::{BYTES, BoundedPool, SlabPool};
use eventwire::prelude::*;

use crate::{NOISE, NOISE_BYTES, allocations, alone, growth};

#[test]
fn no_kind_of_pool_allocates_in_steady_state() {
    let _alone = alone();
    let (strings, slabs) = (Pool::<String>::new(), SlabPool::<u8>::new(256));
    let numbers = BoundedPool::builder(1, || "1".parse::<u8>()).build_blocking().unwrap();
    let (mut arena, mut held) = (slabs.arena(), Vec::new());
    let mut rounds = |count| {
        for _ in 0..count {
            held.extend((0..300).map(|_| (Pooled::share(strings.get()), slabs.get(10))));
            held.clear();
            BYTES.get(1000).push(arena.get(200)[0] + *numbers.get_blocking().unwrap());
            arena.release();
        }
    };
    rounds(10);
    let count = allocations(|| rounds(500));
    assert!(count < NOISE, "{count} allocations");
}

#[test]
fn short_lived_threads_and_short_lived_pools_keep_memory_flat() {
    let _alone = alone();
    let pool = Pool::<String>::new();
    let grown = growth(|| {
        for _ in 0..2000 {
            let pool = pool.clone();
            thread::spawn(move || pool.get().push('x')).join().unwrap();
            Pool::<String>::new().get().push('x');
        }
    });
    assert!(grown < NOISE_BYTES, "{grown} bytes");
}

#[test]
#[cfg(target_os = "linux")]
fn an_idle_buffer_that_is_decommitted_leaves_resident_memory() {
    let resident_mib = || {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap();
        line.trim_end_matches("kB").trim().parse::<i64>().unwrap() >> 10
    };
    let _alone = alone();
    let fall_on_return = |pool: Pool<Vec<u8>>| {
        let mut buffer = pool.get();
        buffer.resize(48 << 20, 1);
        let in_use = resident_mib();
        drop(buffer);
        assert_eq!(pool.get().capacity(), 48 << 20);
        in_use - resident_mib()
    };
    assert!(fall_on_return(Pool::new()) < 8);
    assert!(fall_on_return(Pool::builder().decommit_from(1 << 20).build()) > 40);
}
