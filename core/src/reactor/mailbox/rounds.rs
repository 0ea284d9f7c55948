//! The order in which a receiver reads its lanes and the queue that it has swapped out.
//!
//! A round begins with a swap. Each active lane gives what it holds, as one batch. Then the queue gives
//! its events, and each lane that was announced between them has its turn at that place.

use std::collections::VecDeque;
use std::mem;
use std::ops::Range;

use super::Mailbox;
use super::lane::{Announced, CLOSE, LaneReader, Registry, STREAM};
use super::ring::Surplus;
use crate::support::bell::Bell;
use crate::support::queue::{Queue, Trim};
use crate::support::shim::keep_distance;

/// Among more active lanes than this, one that has been empty for `IDLE_ROUNDS` is parked.
const FEW_LANES: usize = 8;
const IDLE_ROUNDS: u8 = 16;
/// After this many batches with no break, a lane is a stream and not a few events that want to be quick.
const STEADY: u8 = 4;

type Reading<T> = Option<Box<LaneReader<T>>>;

pub(super) struct Rounds<T> {
    /// Without the one that is being read. The first `unvisited` have yet to have their turn.
    active: VecDeque<Box<LaneReader<T>>>,
    unvisited: usize,
    announced: Announced<T>,
    surplus: Vec<Surplus<T>>,
}

impl<T> Rounds<T> {
    pub(super) const fn new() -> Self {
        Self {
            active: VecDeque::new(),
            unvisited: 0,
            announced: VecDeque::new(),
            surplus: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn has_lanes(&self) -> bool {
        !self.active.is_empty()
    }

    /// Begins a round, under the lock of the swap. The last one must be over.
    #[inline]
    pub(super) fn begin(&mut self, registry: &mut Registry<T>) {
        self.unvisited = self.active.len();
        if !registry.announced.is_empty() {
            mem::swap(&mut self.announced, &mut registry.announced);
        }
    }

    /// The length of the next batch, or 0 at the end of the round. It comes from the lane that this leaves in
    /// `reading`, or else from the queue, of which the places `queued` are left.
    pub(super) fn next(
        &mut self,
        reading: &mut Reading<T>,
        queued: Range<usize>,
        mailbox: &Mailbox<T>,
    ) -> usize {
        if let Some(mut lane) = reading.take() {
            self.surplus.extend(lane.reader.take_surplus());
            self.active.push_back(lane);
        }
        loop {
            while self.unvisited > 0
                && let Some(mut lane) = self.active.pop_front()
            {
                self.unvisited -= 1;
                let mut len = lane.reader.look();
                // Following the writer closely would take a cache line from it for every few events.
                if (1..CLOSE).contains(&len) && lane.hits >= STEADY && self.active.is_empty() {
                    keep_distance(1);
                    len = lane.reader.look();
                }
                if len == 0 {
                    self.pass_over(lane, mailbox);
                    continue;
                }
                (lane.hits, lane.misses) = (lane.hits.saturating_add(1), 0);
                lane.streak = lane.streak.saturating_add(len);
                if lane.streak >= STREAM {
                    lane.bell().relax();
                }
                lane.reader.prefetch_batch();
                *reading = Some(lane);
                return len;
            }
            let Some((_, lane)) = self.announced.pop_front_if(|(at, _)| *at == queued.start) else {
                return self.announced.front().map_or(queued.end, |(at, _)| *at) - queued.start;
            };
            self.active.push_front(lane);
            self.unvisited = 1;
        }
    }

    fn pass_over(&mut self, mut lane: Box<LaneReader<T>>, mailbox: &Mailbox<T>) {
        (lane.hits, lane.misses) = (0, lane.misses.saturating_add(1));
        if lane.misses < IDLE_ROUNDS || self.active.len() < FEW_LANES {
            return self.active.push_back(lane);
        }
        Bell::arm([lane.bell()]);
        if let Some(registry) = &mut mailbox.lock().lanes {
            self.park_if_idle(lane, registry);
        }
    }

    /// As `next` between rounds, for a receiver that spins. It moves the lane with a batch to `reading`.
    #[inline]
    pub(super) fn watch(&mut self, reading: &mut Reading<T>) -> usize {
        self.unvisited = 0;
        for (index, lane) in self.active.iter_mut().enumerate() {
            lane.reader.prefetch();
            let len = lane.reader.look();
            if len > 0 {
                lane.misses = 0;
                *reading = self.active.swap_remove_back(index);
                return len;
            }
            lane.bell().relax();
        }
        0
    }

    /// Comes before `park`, outside the lock.
    pub(super) fn arm(&self) {
        Bell::arm(self.active.iter().map(|lane| lane.bell()));
    }

    pub(super) fn park(&mut self, registry: &mut Registry<T>) {
        for _ in 0..self.active.len() {
            let Some(lane) = self.active.pop_front() else { break };
            self.park_if_idle(lane, registry);
        }
    }

    /// A sender that has disarmed the bell may have been here already, and would not come again.
    fn park_if_idle(&mut self, mut lane: Box<LaneReader<T>>, registry: &mut Registry<T>) {
        if lane.reader.look() == 0 && lane.bell().is_armed() {
            registry.park(lane);
        } else {
            self.active.push_back(lane);
        }
    }

    #[inline]
    pub(super) const fn has_surplus(&self) -> bool {
        !self.surplus.is_empty()
    }

    /// Returns whether there is still a surplus.
    pub(super) fn trim(&mut self, trim: Trim) -> bool {
        self.surplus.retain(|surplus| surplus.trim(trim));
        self.has_surplus()
    }

    /// Parks every lane of a mailbox that has been closed, and moves what they held to `left_over`.
    pub(super) fn close(self, reading: Reading<T>, mailbox: &Mailbox<T>, left_over: &mut Queue<T>) {
        let latest = mailbox.lock().lanes.as_mut().map(|lanes| mem::take(&mut lanes.announced));
        let announced = self.announced.into_iter().chain(latest.into_iter().flatten());
        let lanes: Vec<_> =
            reading.into_iter().chain(self.active).chain(announced.map(|(_, lane)| lane)).collect();
        Bell::arm(lanes.iter().map(|lane| lane.bell()));
        if let Some(registry) = &mut mailbox.lock().lanes {
            for mut lane in lanes {
                lane.reader.look();
                while let Some(item) = lane.reader.pop(|| ()) {
                    left_over.push(item);
                }
                registry.park(lane);
            }
        }
        mailbox.wake_lanes();
    }
}
