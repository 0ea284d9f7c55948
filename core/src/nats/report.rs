//! Passing errors to the bridge's callback, at a bounded rate.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::time::Instant;

use super::{BridgeError, BridgeErrorKind};
use crate::support::lock::{guard, lock};

const PERIOD: Duration = Duration::from_secs(1);
/// How many errors of a kind are passed on one by one in a period. The rest follow as one at its end.
const ALLOWANCE: u32 = 8;

pub(super) type Callback = Arc<dyn Fn(BridgeError) + Send + Sync>;

#[derive(Clone)]
pub(super) struct Reporter {
    callback: Callback,
    runtime: tokio::runtime::Handle,
    periods: Arc<Mutex<HashMap<BridgeErrorKind, Period>>>,
}

struct Period {
    end: Instant,
    passed: u32,
    /// The first error past the allowance, and how many have been merged into it.
    withheld: Option<(BridgeError, u64)>,
}

impl Reporter {
    pub(super) fn new(callback: Callback, runtime: tokio::runtime::Handle) -> Self {
        Self { callback, runtime, periods: Arc::default() }
    }

    pub(super) fn another(&self) -> Self {
        Self::new(self.callback.clone(), self.runtime.clone())
    }

    pub(super) fn report(&self, error: BridgeError) {
        let (kind, now, mut periods) = (error.kind(), Instant::now(), lock(&self.periods));
        let period = periods.entry(kind).or_insert(Period { end: now, passed: 0, withheld: None });
        if let Some((first, others)) = &mut period.withheld {
            first.add_count(error.count());
            *others += 1;
            return;
        }
        if now >= period.end {
            (period.end, period.passed) = (now + PERIOD, 0);
        }
        if period.passed < ALLOWANCE {
            period.passed += 1;
            drop(periods);
            return self.call(error);
        }
        period.withheld = Some((error, 0));
        let (reporter, end) = (self.clone(), period.end);
        drop(periods);
        self.runtime.spawn(async move {
            tokio::time::sleep_until(end).await;
            reporter.release(|other| other == kind);
        });
    }

    /// Passes on all that has been withheld, and then `last`.
    pub(super) fn finish(&self, last: Option<BridgeError>) {
        self.release(|_| true);
        if let Some(error) = last {
            self.call(error);
        }
    }

    fn release(&self, is_due: impl Fn(BridgeErrorKind) -> bool) {
        let mut periods = lock(&self.periods);
        let due = periods.iter_mut().filter(|(kind, _)| is_due(**kind));
        let withheld: Vec<_> = due.filter_map(|(_, period)| period.withheld.take()).collect();
        drop(periods);
        withheld.into_iter().for_each(|(first, others)| self.call(first.standing_for(others)));
    }

    fn call(&self, error: BridgeError) {
        drop(guard(|| (self.callback)(error)));
    }
}
