//! Where the connections of a connector come from, and how long it waits between them.

use std::hash::{BuildHasher, RandomState};
use std::io;
use std::time::{Duration, Instant};

use futures::future::BoxFuture;

use crate::net::socket::Connected;
use crate::time::{Clock, later};

type Dial = Box<dyn FnMut() -> BoxFuture<'static, io::Result<Connected>> + Send>;
type Check = Box<dyn Fn() -> io::Result<()> + Send>;

pub(in crate::net) struct Dialer {
    pub(super) dial: Dial,
    /// Run at the start. It fails if no attempt could ever succeed.
    check: Check,
    first: Duration,
    longest: Duration,
    next: Duration,
    /// When its present connection opened.
    pub(super) opened_at: Option<Instant>,
}

impl Dialer {
    pub(in crate::net) fn new(check: Check, dial: Dial) -> Self {
        let (first, longest) = (Duration::from_millis(100), Duration::from_secs(10));
        Self { dial, check, first, longest, next: first, opened_at: None }
    }

    pub(in crate::net) fn set_backoff(&mut self, first: Duration, longest: Duration) {
        self.first = first.max(Duration::from_millis(1));
        (self.next, self.longest) = (self.first, longest.max(self.first));
    }

    pub(super) fn start(&self) -> io::Result<()> {
        (self.check)()
    }

    /// The time of the next attempt, when one has just failed or its connection has closed.
    pub(super) fn back_off(&mut self, clock: &Clock) -> Instant {
        let now = clock.now();
        if self.opened_at.take().is_some_and(|opened| now - opened > self.next) {
            self.next = self.first;
        }
        let wait = self.next;
        self.next = wait.saturating_mul(2).min(self.longest);
        if clock.is_manual() {
            return later(now, wait);
        }
        let [random, ..] = RandomState::new().hash_one(()).to_le_bytes();
        later(now, wait.saturating_sub(wait / 1024 * u32::from(random)))
    }
}
