//! Futures, streams and coordination.

mod broadcast;
mod cache;
mod cancelling;
mod closures;
mod coordination;
mod executors;
mod promise;
mod queues;
mod reentry;
mod repeating;
mod yielding;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use eventwire_tests::Log;

const SECOND: Duration = Duration::from_secs(1);

/// A callback that appends what it is shown to `log`.
fn logger<T: Clone + Send>(log: &Log<T>) -> impl Fn(&T) + Send + Sync + use<T> {
    let log = log.clone();
    move |item| log.push(item.clone())
}

fn panics<T>(code: impl FnOnce() -> T) -> bool {
    catch_unwind(AssertUnwindSafe(code)).is_err()
}
