//! Pools, lanes and senders in a process that loses `membarrier` while they are in use.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};

use eventwire::prelude::*;
use eventwire_tests::eventually;

use crate::sandbox::{forbid_membarrier, in_child_process, revoke_membarrier};

/// A pool of clones of one `Arc`, and a count of those that exist.
fn counted_pool() -> (Pool<Arc<()>>, impl Fn() -> usize) {
    let origin = Arc::new(());
    let weak = Arc::downgrade(&origin);
    let pool = Pool::builder_with(move || weak.upgrade().unwrap(), |_| {}).build();
    (pool, move || Arc::strong_count(&origin) - 1)
}

/// Another thread, which sleeps between jobs.
struct Worker(mpsc::Sender<Box<dyn FnOnce() + Send>>, JoinHandle<()>);

impl Worker {
    fn new() -> Self {
        let (jobs, queue) = mpsc::channel::<Box<dyn FnOnce() + Send>>();
        Self(jobs, thread::spawn(move || queue.into_iter().for_each(|job| job())))
    }

    /// Drops `values` there, so that they go to its tier.
    fn give_back(&self, values: Vec<Pooled<Arc<()>>>) {
        let (done, is_done) = mpsc::channel();
        let job = move || {
            drop(values);
            done.send(()).unwrap();
        };
        self.0.send(Box::new(job)).unwrap();
        is_done.recv().unwrap();
    }

    fn end(self) {
        drop(self.0);
        self.1.join().unwrap();
    }
}

fn borrow(pool: &Pool<Arc<()>>, count: usize) -> Vec<Pooled<Arc<()>>> {
    (0..count).map(|_| pool.get()).collect()
}

#[test]
fn a_pool_frees_all_but_the_tiers_of_other_threads_which_follow_at_their_next_use() {
    in_child_process(|| {
        let ways: [fn(&Pool<Arc<()>>); 3] =
            [Pool::clear, |pool| (0..2).for_each(|_| pool.collect()), Pool::dispose];
        let worker = Worker::new();
        let pools = ways.map(|free| {
            let (pool, alive) = counted_pool();
            let [ours, theirs, later] = [300, 5, 1].map(|count| borrow(&pool, count));
            drop(ours);
            worker.give_back(theirs);
            (free, pool, alive, later)
        });
        revoke_membarrier();
        for ((free, pool, alive, later), kept) in pools.into_iter().zip([1, 1, 0]) {
            assert_eq!(alive(), 306);
            free(&pool);
            assert_eq!((alive(), pool.stats().idle), (6, 5));
            worker.give_back(later);
            assert_eq!(alive(), kept);
            // From then on its tier is reached while it sleeps.
            worker.give_back(borrow(&pool, 5));
            free(&pool);
            assert_eq!((alive(), pool.stats().size()), (0, 0));
        }
    });
}

#[test]
fn what_a_dropped_pool_could_not_reach_is_freed_with_its_thread_or_shard() {
    in_child_process(|| {
        let ((pool, alive), worker) = (counted_pool(), Worker::new());
        let mut shard = pool.shard();
        let [ours, theirs, in_shard] = [2, 5, 3].map(|count| borrow(&pool, count));
        drop(ours);
        worker.give_back(theirs);
        in_shard.into_iter().for_each(|value| shard.put(value));
        revoke_membarrier();
        drop(pool);
        assert_eq!(alive(), 8);
        worker.end();
        assert_eq!(alive(), 3);
        drop(shard);
        assert_eq!(alive(), 0);
    });
}

#[test]
fn a_pool_that_is_made_after_the_loss_is_known_reaches_every_tier() {
    in_child_process(|| {
        let ((earlier, _), worker) = (counted_pool(), Worker::new());
        revoke_membarrier();
        earlier.clear();
        let (pool, alive) = counted_pool();
        worker.give_back(borrow(&pool, 5));
        pool.clear();
        assert_eq!(alive(), 0);
    });
}

#[test]
fn a_pool_reaches_every_tier_if_the_fence_is_forbidden_from_the_start() {
    in_child_process(|| {
        forbid_membarrier();
        let ((pool, alive), worker) = (counted_pool(), Worker::new());
        worker.give_back(borrow(&pool, 5));
        pool.clear();
        assert_eq!(alive(), 0);
    });
}

#[test]
fn no_value_is_lost_or_freed_twice_when_the_fence_goes_under_busy_threads() {
    in_child_process(|| {
        let ((pool, alive), stop) = (counted_pool(), AtomicBool::new(false));
        let clear_often = || {
            for _ in 0..200 {
                let hits = pool.stats().hits;
                eventually(|| pool.stats().hits > hits);
                pool.clear();
            }
        };
        thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| {
                    while !stop.load(Relaxed) {
                        drop(borrow(&pool, 20));
                    }
                });
            }
            clear_often();
            revoke_membarrier();
            clear_often();
            stop.store(true, Relaxed);
        });
        // A scope does not wait for its threads to give up their tiers.
        eventually(|| {
            pool.clear();
            (alive(), pool.stats().size()) == (0, 0)
        });
    });
}

/// The number of a sender, and how many it has sent before.
#[derive(Event, Debug)]
struct Numbered(usize, u64);

#[derive(Event, Debug)]
#[event(reply = [u64; 2])]
struct Counts;

#[reactor]
mod tally {
    use super::{Counts, Numbered};

    #[state]
    #[derive(Default)]
    pub struct Tally(pub [u64; 2]);

    #[on]
    fn numbered(tally: &mut Tally, event: &Numbered) {
        assert_eq!(tally.0[event.0], event.1);
        tally.0[event.0] += 1;
    }

    #[on]
    fn counts(tally: &Tally, _: Counts) -> [u64; 2] {
        tally.0
    }
}

#[wiring(inputs(Numbered, Counts), capacity = 64)]
#[derive(Default)]
struct App {
    tally: tally::Tally,
}

#[test]
fn lanes_that_fill_and_fall_silent_still_wake_both_ends() {
    in_child_process(|| {
        let app = App::default().spawn(Threads::new()).unwrap();
        let (mut senders, mut sent) = ([app.sender(), app.sender()], 0);
        // Long streams have both ends rely on the fence, and single events find the receiver asleep.
        let mut stream = |count: u64| {
            for (index, sender) in senders.iter_mut().enumerate() {
                (sent..sent + count)
                    .for_each(|n| sender.fire_blocking(Numbered(index, n)).unwrap());
            }
            sent += count;
            eventually(|| app.monitor().stats()[0].handled == 2 * sent);
        };
        stream(20_000);
        revoke_membarrier();
        [20_000, 1, 1, 100].repeat(5).into_iter().for_each(stream);
        assert_eq!(app.ask_blocking(Counts).unwrap(), [sent; 2]);
        assert_eq!(app.shutdown_blocking().unwrap().tally.0, [sent; 2]);
    });
}

#[test]
fn a_sender_that_first_waits_for_room_after_the_loss_is_woken() {
    in_child_process(|| {
        let mut executor = futures::executor::LocalPool::new();
        let app = App::default().spawn(executor.spawner()).unwrap();
        let mut sender = app.sender();
        (0..64).for_each(|number| sender.try_fire(Numbered(0, number)).unwrap());
        revoke_membarrier();
        let mut waiting = eventwire_tests::Task::waiting(sender.fire(Numbered(0, 64)));
        executor.run_until_stalled();
        waiting.finish().unwrap();
        assert_eq!(executor.run_until(app.shutdown()).unwrap().tally.0, [65, 0]);
    });
}

#[test]
fn a_shutdown_after_the_loss_handles_exactly_what_busy_senders_had_accepted() {
    in_child_process(|| {
        let apps = [(); 20].map(|()| {
            let app = App::default().spawn(Threads::new()).unwrap();
            ([app.sender(), app.sender()], app.sender(), app)
        });
        revoke_membarrier();
        for (senders, _idle, app) in apps {
            let accepted = [AtomicU64::new(0), AtomicU64::new(0)];
            let handled = thread::scope(|scope| {
                for (index, mut sender) in senders.into_iter().enumerate() {
                    let count = &accepted[index];
                    scope.spawn(move || {
                        while sender.fire_blocking(Numbered(index, count.load(Relaxed))).is_ok() {
                            count.fetch_add(1, Relaxed);
                        }
                    });
                }
                eventually(|| accepted.iter().all(|count| count.load(Relaxed) > 500));
                app.shutdown_blocking().unwrap().tally.0
            });
            assert_eq!(handled, accepted.map(AtomicU64::into_inner));
        }
    });
}
