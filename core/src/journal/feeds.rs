//! The sources and the background work of a journaled wiring, which its journal polls.

use std::collections::{HashMap, VecDeque};
use std::mem;
use std::task::{Context, Poll, Waker};

use crate::reactor::agenda::Scope;
use crate::reactor::tape::{Change, Feeder, Tape, Yield};
use crate::reactor::waits::Waits;
use crate::support::lock::guard;
use crate::support::wakeups::{Wakeup, Wakeups};
use crate::time::Clock;

struct Feed {
    feeder: Box<dyn Feeder>,
    /// Set once its cause is durable. Until then it is not polled.
    wakeup: Option<Wakeup>,
    waits: Waits,
}

pub(super) struct Feeds {
    all: HashMap<u64, Feed>,
    /// How many of them are work.
    work: usize,
    /// Those that have been added since this was last emptied.
    pub(super) added: VecDeque<u64>,
    changes: Vec<Change>,
    wakeups: Wakeups,
    /// The work, and the sources, that may have something.
    woken: [VecDeque<u64>; 2],
    /// The sources whose reactors have yet to take their last items.
    stalled: Vec<u64>,
    work_goes_first: bool,
}

impl Feeds {
    pub(super) fn new() -> Self {
        let (all, added, changes, woken, stalled) = Default::default();
        Self {
            all,
            work: 0,
            added,
            changes,
            wakeups: Wakeups::new(),
            woken,
            stalled,
            work_goes_first: false,
        }
    }

    /// After a record.
    #[inline]
    pub(super) fn update(&mut self, tape: &Tape) {
        if tape.has_changes() {
            self.apply_changes(tape);
        }
        if !self.stalled.is_empty() {
            let is_free =
                |number: &mut u64| self.all.get(number).is_none_or(|feed| feed.feeder.is_taken());
            self.woken[1].extend(self.stalled.extract_if(.., is_free));
        }
    }

    fn apply_changes(&mut self, tape: &Tape) {
        let mut changes = mem::take(&mut self.changes);
        tape.take_changes(&mut changes);
        for change in changes.drain(..) {
            match change {
                Change::Added(number, feeder) => {
                    self.insert(number, Feed { feeder, wakeup: None, waits: Waits::new() });
                    self.added.push_back(number);
                }
                Change::Renamed(old, new) => {
                    if let Some(feed) = self.remove(old) {
                        self.insert(new, feed);
                    }
                }
                Change::Dropped(number) => drop(guard(|| drop(self.remove(number)))),
            }
        }
        self.changes = changes;
    }

    fn insert(&mut self, number: u64, feed: Feed) {
        self.remove(number);
        self.work += usize::from(!feed.feeder.is_source());
        self.all.insert(number, feed);
    }

    fn remove(&mut self, number: u64) -> Option<Feed> {
        let feed = self.all.remove(&number)?;
        self.work -= usize::from(!feed.feeder.is_source());
        if self.all.capacity() > self.all.len() * 8 + 128 {
            self.all.shrink_to(self.all.len() * 2);
        }
        Some(feed)
    }

    pub(super) fn get(&mut self, number: u64) -> Option<&mut dyn Feeder> {
        Some(&mut *self.all.get_mut(&number)?.feeder)
    }

    pub(super) fn contains(&self, number: u64) -> bool {
        self.all.contains_key(&number)
    }

    /// After a recovery: counts all as added.
    pub(super) fn add_all_again(&mut self) {
        self.added = self.all.keys().copied().collect();
        self.added.make_contiguous().sort_unstable();
    }

    /// Lets it be polled.
    pub(super) fn begin(&mut self, number: u64) {
        if let Some(feed) = self.all.get_mut(&number) {
            feed.wakeup.insert(self.wakeups.add(number)).disarm();
            self.woken[usize::from(feed.feeder.is_source())].push_back(number);
        }
    }

    pub(super) fn listen(&mut self, waker: &Waker) {
        self.wakeups.listen(waker);
    }

    #[inline]
    pub(super) fn is_stirring(&self, scope: Scope) -> bool {
        let [work, sources] = &self.woken;
        (scope >= Scope::Work && (self.wakeups.any() || !work.is_empty()))
            || (scope == Scope::Everything && !sources.is_empty())
    }

    /// Whether there is work that waits for something other than a reply from inside the wiring.
    pub(super) fn is_busy(&self) -> bool {
        let is_busy = |feed: &Feed| !feed.feeder.is_source() && !feed.waits.awaits_reply();
        self.work > 0 && self.all.values().any(is_busy)
    }

    /// Polls one that may have something, on the real `clock`. If it has, that is left in `bytes`, to be given.
    pub(super) fn poll_one(
        &mut self,
        scope: Scope,
        clock: &Clock,
        bytes: &mut Vec<u8>,
    ) -> Option<(u64, Yield)> {
        while let Some(number) = self.wakeups.pop() {
            if let Some(feed) = self.all.get(&number) {
                self.woken[usize::from(feed.feeder.is_source())].push_back(number);
            }
        }
        self.work_goes_first ^= true;
        let [work, sources] = &mut self.woken;
        let number = match scope {
            Scope::Everything if !self.work_goes_first || work.is_empty() => sources.pop_front(),
            _ => None,
        };
        let number = number.or_else(|| work.pop_front())?;
        let Feed { feeder, wakeup: Some(wakeup), waits } = self.all.get_mut(&number)? else {
            return None;
        };
        if !feeder.is_taken() {
            self.stalled.push(number);
            return None;
        }
        wakeup.rearm();
        let task = &mut Context::from_waker(wakeup.waker());
        // A source may be idle for ever, so a virtual clock does not wait for one.
        let polled = clock.enter(|| {
            if feeder.is_source() {
                feeder.poll(task, bytes)
            } else {
                waits.poll(clock, task, |task| feeder.poll(task, bytes))
            }
        });
        let Poll::Ready(yielded) = polled else { return None };
        if feeder.is_source() && matches!(yielded, Yield::Item { .. }) && wakeup.disarm() {
            self.stalled.push(number);
        }
        Some((number, yielded))
    }
}
