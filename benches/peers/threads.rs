//! Timing work on several threads.

use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

/// How long the slowest of `threads` threads, which start together, takes over `work(index)`.
pub(crate) fn time_on(threads: usize, work: impl Fn(usize) + Sync) -> Duration {
    let start = Barrier::new(threads);
    let timed = |index| {
        start.wait();
        let started = Instant::now();
        work(index);
        started.elapsed()
    };
    thread::scope(|scope| {
        let running: Vec<_> = (0..threads).map(|index| scope.spawn(move || timed(index))).collect();
        running.into_iter().map(|thread| thread.join().unwrap()).max().unwrap()
    })
}
