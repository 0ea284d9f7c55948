//! What a long-running service needs of reactors, each on every runner where it applies.

mod actors;
mod date_and_chance;
mod dynamic;
mod endings;
mod failures;
mod mailboxes;
mod replies;
mod seeing;
mod sources;
mod stop_reasons;
mod stuck;
mod testing;
mod timers;
mod turns;

use std::time::Duration;

use eventwire::prelude::*;

/// What most of the suites send.
#[derive(Event, Clone, Copy, Debug, PartialEq, Eq)]
pub struct Number(#[event(key)] pub u32);

const HOUR: Duration = Duration::from_hours(1);

const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}
