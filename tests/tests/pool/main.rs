//! `Reset`, pools and shards.

mod bounded;
mod counts;
mod diagnostics;
mod lifecycle;
mod misuse;
mod reset;
mod retention;
mod shards;
mod slices;
mod threads;

use std::sync::Arc;

use eventwire::pool::PoolBuilder;
use eventwire::prelude::*;

/// Counts the values that exist, by the clones of one `Arc`.
#[derive(Clone, Default)]
struct Census(Arc<()>);

impl Census {
    fn pool(&self) -> PoolBuilder<Arc<()>> {
        let origin = Arc::downgrade(&self.0);
        Pool::builder_with(move || origin.upgrade().unwrap(), |_| {})
    }

    fn alive(&self) -> usize {
        Arc::strong_count(&self.0) - 1
    }
}

/// Borrows `count` values at once, and gives them back.
fn churn<T: 'static>(pool: &Pool<T>, count: usize) {
    drop((0..count).map(|_| pool.get()).collect::<Vec<_>>());
}
