//! What is allocated, and what is kept. The allocator counts for the whole process, so these tests
//! run one at a time.

mod actor;
mod buffer;
mod bursts;
mod entities;
mod journal;
mod net;
mod packet;
mod pool;
mod reactor_bursts;
mod stream;
mod wiring;

use std::alloc::System;
use std::sync::{Mutex, MutexGuard, PoisonError};

use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// What the test harness's own threads may allocate meanwhile, in calls and in bytes.
const NOISE: usize = 200;
const NOISE_BYTES: usize = 64 << 10;

fn alone() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// How often `work` allocates.
fn allocations(work: impl FnOnce()) -> usize {
    let region = Region::new(ALLOCATOR);
    work();
    let change = region.change();
    change.allocations + change.reallocations
}

/// How many more bytes are allocated after `work` than before.
fn growth(work: impl FnOnce()) -> usize {
    let region = Region::new(ALLOCATOR);
    work();
    let change = region.change();
    change.bytes_allocated.saturating_sub(change.bytes_deallocated)
}

#[test]
fn the_allocator_counts() {
    let _alone = alone();
    let mut kept = Vec::new();
    assert!(allocations(|| (0..1000).for_each(|number| kept.push(Box::new(number)))) >= 1000);
    assert!(growth(|| kept.reserve(1 << 20)) >= 4 << 20);
}
