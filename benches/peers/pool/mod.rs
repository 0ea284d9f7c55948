//! Getting a buffer of 4 KiB, writing to it, and giving it back cleared.

mod bounded;
mod sizes;

use std::cell::Cell;
use std::hint::black_box;
use std::ops::DerefMut;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use eventwire::prelude::*;

use crate::suite::{Suite, Work};
use crate::threads::time_on;

fn buffer() -> Vec<u8> {
    Vec::with_capacity(4096)
}

struct Buffers;

impl opool::PoolAllocator<Vec<u8>> for Buffers {
    #[inline]
    fn allocate(&self) -> Vec<u8> {
        buffer()
    }

    #[inline]
    fn reset(&self, buffer: &mut Vec<u8>) {
        buffer.clear();
    }
}

/// A plain allocation, with the interface of a guard.
struct Fresh(Vec<u8>);

impl std::ops::Deref for Fresh {
    type Target = Vec<u8>;

    fn deref(&self) -> &Vec<u8> {
        &self.0
    }
}

impl DerefMut for Fresh {
    fn deref_mut(&mut self) -> &mut Vec<u8> {
        &mut self.0
    }
}

thread_local!(static SLOT: Cell<Option<Box<Fresh>>> = const { Cell::new(None) });

/// One value for each thread, with no bound, counts or hooks.
fn use_slot() {
    let mut value = SLOT.take().unwrap_or_else(|| Box::new(Fresh(buffer())));
    cleared(used(&mut value.0));
    SLOT.set(Some(value));
}

#[inline]
fn used<G: DerefMut<Target = Vec<u8>>>(mut guard: G) -> G {
    assert!(guard.is_empty());
    black_box(&mut *guard).push(1);
    guard
}

/// For the pools that do not reset what comes back.
#[inline]
fn cleared<G: DerefMut<Target = Vec<u8>>>(mut guard: G) -> G {
    guard.clear();
    guard
}

#[derive(Clone, Copy)]
enum Shape {
    OneThread,
    TwoThreads,
    HandOver,
}

impl Shape {
    /// How many threads there are, if no value passes between them.
    const fn threads_apart(self) -> Option<usize> {
        match self {
            Self::OneThread => Some(1),
            Self::TwoThreads => Some(2),
            Self::HandOver => None,
        }
    }

    fn bench<G>(self, group: &mut Work<'_>, name: &str, get: impl Fn() -> G + Sync)
    where
        G: DerefMut<Target = Vec<u8>> + Send,
    {
        let repeat = |count| (0..count).for_each(|_| drop(used(black_box(&get)())));
        group.bench(name, |bencher| match self {
            Self::OneThread => bencher.iter(|| drop(used(black_box(&get)()))),
            Self::TwoThreads => bencher.iter_custom(|count| time_on(2, |_| repeat(count))),
            Self::HandOver => bencher.iter_custom(|count| hand_over(count, || used(get()))),
        });
    }
}

/// One thread gets, and another drops. They pass batches, so that the channel costs little.
fn hand_over<G: Send>(count: u64, get: impl Fn() -> G) -> Duration {
    const BATCH: u64 = 128;
    let ((fill, filled), (empty, emptied)) = (mpsc::channel::<Vec<G>>(), mpsc::channel());
    (0..4).for_each(|_| empty.send(Vec::new()).unwrap());
    thread::scope(|scope| {
        let dropper = scope.spawn(move || {
            while let Some(mut batch) = receive(&filled) {
                batch.clear();
                empty.send(batch).unwrap();
            }
        });
        let start = Instant::now();
        for done in (0..count).step_by(BATCH.try_into().unwrap()) {
            let mut batch = receive(&emptied).unwrap();
            batch.extend((done..count.min(done + BATCH)).map(|_| get()));
            fill.send(batch).unwrap();
        }
        drop(fill);
        dropper.join().unwrap();
        start.elapsed()
    })
}

/// Never sleeps, since waking would take longer than a batch.
fn receive<T>(channel: &mpsc::Receiver<T>) -> Option<T> {
    loop {
        match channel.try_recv() {
            Err(mpsc::TryRecvError::Empty) => thread::yield_now(),
            received => return received.ok(),
        }
    }
}

pub(crate) fn all(suite: &mut Suite) {
    let shapes = [
        ("pool on one thread", Shape::OneThread),
        ("pool on two threads", Shape::TwoThreads),
        ("pool from one thread to another", Shape::HandOver),
    ];
    for (name, shape) in shapes {
        let group = &mut suite.work(name, 1);
        let pool = Pool::builder().create(buffer).build();
        shape.bench(group, "eventwire", || pool.get());
        let pool = lockfree_object_pool::LinearObjectPool::new(buffer, Vec::clear);
        shape.bench(group, "lockfree-object-pool", || pool.pull());
        let pool = lockfree_object_pool::SpinLockObjectPool::new(buffer, Vec::clear);
        shape.bench(group, "lockfree-object-pool, spin lock", || pool.pull());
        let pool = opool::Pool::new(1024, Buffers);
        shape.bench(group, "opool", || pool.get());
        let pool = object_pool::Pool::new(0, buffer);
        shape.bench(group, "object-pool", || cleared(pool.pull(buffer)));
        let pool = regex_automata::util::pool::Pool::new(buffer);
        shape.bench(group, "regex-automata", || cleared(pool.get()));
        shape.bench(group, "allocation", || Fresh(buffer()));
        if let Some(threads) = shape.threads_apart() {
            let repeat = |count| (0..count).for_each(|_| use_slot());
            group.bench("limit: a thread-local slot", |bencher| {
                bencher.iter_custom(|count| time_on(threads, |_| repeat(count)));
            });
        }
    }
    bounded::get_and_return(suite);
    sizes::sweep(suite);
}
