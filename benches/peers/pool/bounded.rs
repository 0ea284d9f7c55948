//! A task borrows a resource and returns it at once, from a pool of 16.

use std::convert::Infallible;
use std::hint::black_box;
use std::time::Instant;

use deadpool::managed::{self, Metrics, RecycleResult};
use eventwire::pool::BoundedPool;

use crate::suite::Suite;

struct Counters;

impl managed::Manager for Counters {
    type Type = u64;
    type Error = Infallible;

    async fn create(&self) -> Result<u64, Infallible> {
        Ok(0)
    }

    async fn recycle(&self, _: &mut u64, _: &Metrics) -> RecycleResult<Infallible> {
        Ok(())
    }
}

pub(super) fn get_and_return(suite: &mut Suite) {
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let mut group = suite.work("bounded pool", 1);
    macro_rules! bench {
        ($name:literal, $pool:expr) => {
            group.bench($name, |bencher| {
                bencher.iter_custom(|count| {
                    runtime.block_on(async {
                        let (pool, start) = ($pool, Instant::now());
                        for _ in 0..count {
                            *black_box(&pool).get().await.unwrap() += 1;
                        }
                        assert_eq!(*pool.get().await.unwrap(), count);
                        start.elapsed()
                    })
                });
            });
        };
    }
    let factory = || async { Ok::<u64, Infallible>(0) };
    bench!("eventwire", BoundedPool::builder_async(16, factory).build().await.unwrap());
    bench!("deadpool", managed::Pool::<_>::builder(Counters).max_size(16).build().unwrap());
}
