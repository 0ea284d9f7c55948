//! The period of a hook that reads it from the state: `#[on(every = |state| ..)]`.

use std::time::Duration;

use super::Cx;
use super::call::Outcome;
use super::failure::{Cause, Fault, Stage};
use super::lists::Sends;
use super::schedule::start_ticks;
use crate::support::lock::guard;

/// A shorter period would keep a core busy.
const SHORTEST: Duration = Duration::from_micros(100);
const LONGEST_DAYS: u64 = 366;
const LONGEST: Duration = Duration::from_hours(LONGEST_DAYS * 24);

/// What the closure may return.
#[diagnostic::on_unimplemented(
    message = "a period is a `Duration`, not `{Self}`",
    label = "expected `Duration` or `Option<Duration>`",
    note = "make one from a number with `Duration::from_millis` or `Duration::from_secs`"
)]
pub trait Period {
    /// `None` turns the hook off.
    fn into_period(self) -> Option<Duration>;
}

#[diagnostic::do_not_recommend]
impl Period for Duration {
    fn into_period(self) -> Option<Duration> {
        Some(self)
    }
}

#[diagnostic::do_not_recommend]
impl Period for Option<Duration> {
    fn into_period(self) -> Self {
        self
    }
}

/// Calls the user's closure, whose argument so needs no type.
pub fn read_period<R, P: Period>(state: &R, read: impl FnOnce(&R) -> P) -> Option<Duration> {
    read(state).into_period()
}

/// Starts the timer of the hook with this index and name.
///
/// # Errors
///
/// If `read` panics or its period is out of range. That is a failure to start, since a reactor that
/// resumed would go on without its hook.
pub fn start_configured_ticks<O: Sends>(
    cx: &mut Cx<O>,
    hook: usize,
    name: &str,
    read: impl FnOnce() -> Option<Duration>,
) -> Outcome {
    let cause = match guard(read) {
        Ok(None) => return Ok(()),
        Ok(Some(period)) if (SHORTEST..=LONGEST).contains(&period) => {
            start_ticks(cx, hook, period);
            return Ok(());
        }
        Ok(Some(period)) => {
            let range = format!("from {SHORTEST:?} to {LONGEST_DAYS} days");
            Cause::Error(
                format!("the period of `{name}` is {period:?}, but must be {range}").into(),
            )
        }
        Err(panic) => Cause::from_payload(panic),
    };
    Err(Fault::new(Stage::Start, cause))
}
