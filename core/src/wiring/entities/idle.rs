//! Which entity has gone longest without an event, and one alarm for when its time is up.

use std::task::Context;
use std::time::{Duration, Instant};

use futures::FutureExt;

use super::table::{Index, grow};
use crate::support::wakeups::Wakeup;
use crate::time::{Clock, Sleep, later};

const NONE: Index = Index::MAX;

#[derive(Clone, Copy)]
struct Place {
    since: Instant,
    older: Index,
    newer: Index,
}

/// A list of all entities, linked through their indices, in the order of their last events.
pub(super) struct IdleList {
    timeout: Duration,
    places: Vec<Place>,
    oldest: Index,
    newest: Index,
    clock: Clock,
    /// Set for the oldest or earlier, unless the list is empty or `may_be_due`.
    alarm: Option<Sleep>,
    wakeup: Wakeup,
    may_be_due: bool,
}

impl IdleList {
    pub(super) fn new(timeout: Duration, clock: Clock, wakeup: Wakeup) -> Self {
        let (places, oldest, newest) = (Vec::new(), NONE, NONE);
        Self { timeout, places, oldest, newest, clock, alarm: None, wakeup, may_be_due: false }
    }

    /// For an entity that is not in the list.
    pub(super) fn add(&mut self, index: Index) {
        self.add_since(index, self.clock.now());
    }

    /// As `add`. None in the list may be newer.
    pub(super) fn add_since(&mut self, index: Index, since: Instant) {
        let place = Place { since, older: self.newest, newer: NONE };
        while self.places.len() <= index as usize {
            grow(&mut self.places);
            self.places.push(place);
        }
        self.places[index as usize] = place;
        match self.places.get_mut(place.older as usize) {
            Some(older) => older.newer = index,
            None => self.oldest = index,
        }
        self.newest = index;
        self.may_be_due |= self.alarm.is_none();
    }

    pub(super) fn remove(&mut self, index: Index) {
        let Place { older, newer, .. } = self.places[index as usize];
        match self.places.get_mut(older as usize) {
            Some(place) => place.newer = newer,
            None => self.oldest = newer,
        }
        match self.places.get_mut(newer as usize) {
            Some(place) => place.older = older,
            None => self.newest = older,
        }
    }

    /// Each entity and the time of its last event, oldest first.
    #[cfg(feature = "journal")]
    pub(super) fn iter(&self) -> impl Iterator<Item = (Index, Instant)> {
        let at = |index: Index| Some((index, self.places.get(index as usize)?));
        std::iter::successors(at(self.oldest), move |(_, place)| at(place.newer))
            .map(|(index, place)| (index, place.since))
    }

    /// The table has given up its room.
    pub(super) fn shrink(&mut self) {
        self.places = Vec::new();
    }

    /// Starts its idle time anew.
    pub(super) fn renew(&mut self, index: Index) {
        self.remove(index);
        self.add(index);
    }

    /// The alarm has rung.
    pub(super) fn wake(&mut self) {
        self.wakeup.rearm();
        (self.alarm, self.may_be_due) = (None, true);
    }

    pub(super) const fn may_be_due(&self) -> bool {
        self.may_be_due
    }

    /// An entity whose time is up, which is renewed. If there is none, this sets the alarm.
    pub(super) fn take_due(&mut self) -> Option<Index> {
        let oldest = self.oldest;
        if let Some(place) = self.places.get(oldest as usize) {
            let mut alarm = Sleep::new(later(place.since, self.timeout), self.clock.clone());
            if alarm.poll_unpin(&mut Context::from_waker(self.wakeup.waker())).is_ready() {
                self.renew(oldest);
                return Some(oldest);
            }
            self.alarm = Some(alarm);
        }
        self.may_be_due = false;
        None
    }
}
