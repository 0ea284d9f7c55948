//! The idle values of a bounded pool, and the places that limit how many there are in all.
//!
//! Whoever has a value, or is making or dropping one, holds a place. A value is made only by a holder
//! who found none idle, so there are never more values than places.

use std::collections::VecDeque;
use std::mem;
use std::task::Waker;
use std::time::{Duration, Instant};

use super::stats::Counters;
use crate::support::shim::Lock;
use crate::sync::permits::Permits;
use crate::time::{Alarm, Clock, later};

pub(super) struct Stock<T> {
    pub(super) places: Permits,
    rack: Lock<Rack<T>>,
    max_idle: usize,
    expiry: Option<Expiry>,
}

struct Rack<T> {
    /// The longest idle first, each with when it expires.
    idle: VecDeque<(T, Option<Instant>)>,
    /// Set while there is an idle value that will expire.
    alarm: Option<Alarm>,
    closed: bool,
}

struct Expiry {
    after: Duration,
    clock: Clock,
    evictor: Waker,
}

/// A place that is held. Dropping it gives it back.
pub(super) struct Place<'a>(&'a Permits);

impl Drop for Place<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.give_back(1);
    }
}

impl<T> Stock<T> {
    /// Waking `evictor` must call [`evict_expired`](Self::evict_expired).
    pub(super) fn new(
        max_size: usize,
        max_idle: usize,
        idle_timeout: Option<Duration>,
        evictor: Waker,
    ) -> Self {
        let expiry = idle_timeout.map(|after| Expiry { after, clock: Clock::current(), evictor });
        let rack = Lock::new(Rack { idle: VecDeque::new(), alarm: None, closed: false });
        Self { places: Permits::new(max_size), rack, max_idle, expiry }
    }

    /// Stands for a place that the caller has taken.
    #[inline]
    pub(super) fn held_place(&self) -> Place<'_> {
        Place(&self.places)
    }

    /// The value that came back last, unless it has expired. The caller holds a place.
    #[inline]
    pub(super) fn take(&self, counters: &Counters) -> Option<T> {
        loop {
            let (node, deadline) = self.rack.lock().idle.pop_back()?;
            if deadline.is_none()
                || deadline > self.expiry.as_ref().map(|expiry| expiry.clock.now())
            {
                counters.shared.hits.add(1);
                return Some(node);
            }
            counters.evicted.add(1);
            drop(node);
        }
    }

    /// Stores a value, and gives back its place.
    pub(super) fn store(&self, counters: &Counters, node: T) {
        let _place = self.held_place();
        let deadline = self.expiry.as_ref().map(|expiry| later(expiry.clock.now(), expiry.after));
        let mut rack = self.rack.lock();
        if rack.closed || rack.idle.len() >= self.max_idle {
            drop(rack);
            return drop(node);
        }
        counters.shared.stored.bump();
        rack.idle.push_back((node, deadline));
        if rack.alarm.is_none() {
            self.set_alarm(&mut rack);
        }
    }

    fn set_alarm(&self, rack: &mut Rack<T>) {
        let first = rack.idle.front().and_then(|(_, deadline)| *deadline).zip(self.expiry.as_ref());
        rack.alarm = first.map(|(at, expiry)| expiry.clock.set_alarm(at, expiry.evictor.clone()));
    }

    pub(super) fn evict_expired(&self, counters: &Counters) {
        let now = self.expiry.as_ref().map(|expiry| expiry.clock.now());
        let mut expired = Vec::new();
        // If no place is free, whoever holds one is about to look at the idle values.
        while self.places.try_take(1).is_ok() {
            let place = self.held_place();
            let first = self.rack.lock().idle.pop_front_if(|(_, deadline)| *deadline <= now);
            let Some((node, _)) = first else { break };
            expired.push((node, place));
        }
        let mut rack = self.rack.lock();
        rack.alarm = None;
        // An expired value that is left is dealt with by its taker, or after the next return.
        if rack.idle.front().is_some_and(|(_, deadline)| *deadline > now) {
            self.set_alarm(&mut rack);
        }
        drop(rack);
        counters.evicted.add(expired.len());
    }

    pub(super) fn close(&self, counters: &Counters) {
        self.places.close();
        let closed = Rack { idle: VecDeque::new(), alarm: None, closed: true };
        let before = mem::replace(&mut *self.rack.lock(), closed);
        counters.evicted.add(before.idle.len());
    }
}
