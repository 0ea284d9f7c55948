//! The clock of a journaled wiring: a manual one, which its journal sets.

use std::any::Any;
use std::sync::Arc;
use std::time::{Instant, SystemTime};

use super::Clock;
use super::hold::{BETWEEN_RECORDS, thread_number};

impl Clock {
    /// Reactors find `tape` through their clock.
    pub(crate) fn recorded(tape: Arc<dyn Any + Send + Sync>) -> Self {
        let clock = Self::manual();
        if let Some(queue) = clock.manual_queue() {
            queue.tape.get_or_init(|| tape);
        }
        clock.end_record();
        clock
    }

    #[inline]
    pub(crate) fn tape(&self) -> Option<&Arc<dyn Any + Send + Sync>> {
        self.manual_queue()?.tape.get()
    }

    /// Sets the time and the date, and then wakes the timers that are due.
    pub(crate) fn set(&self, now: Instant, date: SystemTime) {
        if let Some(queue) = self.manual_queue() {
            queue.set(now, date);
            queue.advance_to(now);
        }
    }

    pub(crate) fn alarms_ever_set(&self) -> u64 {
        self.manual_queue().map_or(0, super::queue::Queue::serial)
    }

    /// Until `end_record`, a wake by this thread follows from the journal. Any other comes from outside.
    #[inline]
    pub(crate) fn begin_record(&self) {
        self.holds().inspect(|holds| holds.set_recorder(thread_number()));
    }

    #[inline]
    pub(crate) fn end_record(&self) {
        self.holds().inspect(|holds| holds.set_recorder(BETWEEN_RECORDS));
    }
}
