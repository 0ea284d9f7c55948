//! The channel, the loading cache, fork-join and the semaphore, each under contention.

mod cache;
mod channel;
mod fork_join;
mod semaphore;

use tokio::runtime::{Builder, Runtime};
use tokio::task::JoinHandle;

use crate::suite::Suite;

pub(crate) fn all(suite: &mut Suite) {
    let runtime = Builder::new_multi_thread().worker_threads(2).build().unwrap();
    channel::between_tasks(suite, &runtime);
    channel::between_threads(suite);
    cache::hits(suite, &runtime);
    cache::misses(suite, &runtime);
    fork_join::map(suite);
    semaphore::share(suite, &runtime);
}

/// The sum of what the tasks that `spawn` starts return. A worker starts them, as in a server.
fn sum_of_tasks(
    runtime: &Runtime,
    spawn: impl FnOnce() -> Vec<JoinHandle<u64>> + Send + 'static,
) -> u64 {
    let parent = runtime.spawn(async {
        let mut sum = 0;
        for task in spawn() {
            sum += task.await.unwrap();
        }
        sum
    });
    runtime.block_on(parent).unwrap()
}
