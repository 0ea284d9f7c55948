//! A reactor's life, in the programs that are hardest on it: one test for each kind of fault.

mod blocking;
mod large;
mod room;
mod shutdown;
mod stalls;
mod time;
mod turns;

use std::time::Duration;

use eventwire::prelude::*;

/// What most of the suites send.
#[derive(Event, Clone, Copy, Debug, PartialEq, Eq)]
pub struct Number(pub u32);

const HOUR: Duration = Duration::from_hours(1);

const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

fn current_thread() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap()
}
