//! An agenda under a journal: its recorded timers, and its part of a snapshot.
//!
//! A source or work cannot be saved. If the start hook has made it, that makes it again. Any other is saved as
//! a number, so the snapshot is of use only once the journal has recorded its end.

use std::mem;
use std::time::Duration;

use super::{Agenda, Entry, Items, Scheduled, Timer};
use crate::Packet;
use crate::reactor::tape::{Feed, Taped};
use crate::time::{Clock, later};

#[derive(Packet, Default)]
pub(crate) struct SavedAgenda {
    last_id: u64,
    is_looping: bool,
    /// As in `Taped`.
    started: [u32; 2],
    /// In the order of their ids.
    pub(crate) entries: Vec<(u64, Pending)>,
}

/// Each `at` is in the journal's time.
#[derive(Packet)]
pub(crate) enum Pending {
    Once { at: i64, event: SavedEvent },
    Every { at: i64, period: Duration, event: SavedEvent },
    Hook { at: i64, period: Duration },
    Feed { number: u64, is_source: bool, started: Option<u32> },
}

/// An event, a state or a key, with the number of its kind.
#[derive(Packet)]
pub(crate) struct SavedEvent {
    #[packet(varint)]
    pub(crate) kind: u32,
    pub(crate) bytes: Vec<u8>,
}

impl SavedAgenda {
    /// For an entity, which gives up its agenda when that is empty, and with it the count of what its start
    /// hook had made. So no feed is taken to be new.
    pub(crate) const fn mark_as_entity(&mut self) {
        self.started = [u32::MAX; 2];
    }
}

impl<O: Send + 'static> Agenda<O> {
    /// As `take_timer`, for one that is due.
    pub(super) fn take_recorded_timer(
        &mut self,
        clock: &Clock,
        event: &mut Option<O>,
    ) -> Option<usize> {
        let (at, _) = self.timers.first_key()?;
        let Some(is_dropped) = self.taped.as_mut()?.pass_gate(at, self.alarm_wakeup.waker()) else {
            self.look_at_timers = false;
            return None;
        };
        let hook = self.take_first_timer(clock, event);
        if let Some((taped, event)) = self.taped.as_ref().zip(event.as_ref()) {
            taped.note_event(event);
        }
        event.take_if(|_| is_dropped);
        hook.filter(|_| !is_dropped)
    }

    fn sorted_ids(&self) -> Vec<Scheduled> {
        let mut ids: Vec<_> = self.entries.keys().copied().collect();
        ids.sort_unstable_by_key(|id| id.0);
        ids
    }

    fn feed(&mut self, id: Scheduled) -> Option<&mut Feed<O>> {
        let Entry::Stream(stream) = self.entries.get_mut(&id)? else { return None };
        if let Items::Fed(feed) = &mut stream.items { Some(feed) } else { None }
    }

    /// The start hook is over, and has made all the feeds that there are.
    pub(in crate::reactor) fn note_start(&mut self) {
        if self.taped.is_none() {
            return;
        }
        let mut started = [0; 2];
        for id in self.sorted_ids() {
            if let Some(feed) = self.feed(id) {
                let count = &mut started[usize::from(feed.is_source)];
                feed.started = Some(mem::replace(count, *count + 1));
            }
        }
        self.taped.iter_mut().for_each(|taped| taped.started = started);
    }

    /// Forgets all that a snapshot does not hold, and so looks at everything again.
    pub(in crate::reactor) fn rearm(&mut self) {
        self.collect_wakeups();
        // A reactor that has an agenda only for its late replies never looks.
        (self.alarm, self.run, self.look_at_timers) =
            (None, None, self.timers.first_key().is_some());
        (self.woken, self.work_goes_first, self.misses) = Default::default();
        self.taped.iter_mut().for_each(Taped::leave_gate);
        for id in self.sorted_ids() {
            if let Some(Entry::Stream(stream)) = self.entries.get(&id) {
                stream.wakeup.disarm();
                self.woken[usize::from(!stream.items.is_source())].push_back(id);
            }
        }
    }

    /// At the end of a shutdown: drops what no later run can have.
    pub(in crate::reactor) fn detach(&mut self) {
        self.replies.give_up();
        for id in self.sorted_ids() {
            if self.feed(id).is_some_and(|feed| feed.started.is_none()) {
                self.cancel(id);
            }
        }
    }

    pub(in crate::reactor) fn save(&mut self) -> Result<SavedAgenda, String> {
        let Some(Taped { tape, codec, started, .. }) = &self.taped else {
            return Ok(SavedAgenda::default());
        };
        let write = |event: &O| {
            let mut bytes = Vec::new();
            (codec.write)(event, &mut bytes).map(|kind| SavedEvent { kind, bytes })
        };
        let mut entries = Vec::with_capacity(self.entries.len());
        for ((at, id), timer) in self.timers.iter_mut() {
            let at = tape.time(at);
            entries.push((
                id,
                match timer {
                    Timer::Once(room) => match &**room {
                        Some(event) => Pending::Once { at, event: write(event)? },
                        None => continue,
                    },
                    Timer::Every(period, make) => {
                        Pending::Every { at, period: *period, event: write(&make())? }
                    }
                    Timer::Hook(period, _) => Pending::Hook { at, period: *period },
                },
            ));
        }
        for (id, entry) in &self.entries {
            if let Entry::Stream(stream) = entry
                && let Items::Fed(Feed { number, is_source, started, .. }) = stream.items
            {
                entries.push((id.0, Pending::Feed { number, is_source, started }));
            }
        }
        entries.sort_unstable_by_key(|(id, _)| *id);
        Ok(SavedAgenda {
            last_id: self.last_id,
            is_looping: self.looping,
            started: *started,
            entries,
        })
    }

    /// Becomes what was saved. Of what it has now, it keeps the periodic hooks and the feeds of the start hook.
    pub(in crate::reactor) fn restore(
        &mut self,
        saved: SavedAgenda,
        clock: &Clock,
    ) -> Result<(), String> {
        let ids = self.sorted_ids();
        let mut earlier = mem::replace(self, Self::new(clock));
        let (Some(taped), Some(before)) = (Taped::<O>::of(clock), &earlier.taped) else {
            return Ok(());
        };
        self.taped.iter_mut().for_each(|taped| taped.started = before.started);
        (self.last_id, self.looping) = (saved.last_id, saved.is_looping);

        let take_feed = |id| {
            let Entry::Stream(stream) = earlier.entries.remove(&id)? else { return None };
            if let Items::Fed(feed) = stream.items { feed.started.map(|_| feed) } else { None }
        };
        let mut feeds: Vec<_> = ids.into_iter().filter_map(take_feed).collect();
        let mut hooks: Vec<_> = earlier
            .timers
            .take_all()
            .filter(|(_, timer)| matches!(timer, Timer::Hook(..)))
            .collect();
        hooks.sort_unstable_by_key(|((_, id), _)| *id);
        let mut hooks = hooks.into_iter().filter_map(|(_, timer)| match timer {
            Timer::Hook(period, hook) => Some((period, hook)),
            _ => None,
        });

        for (id, pending) in saved.entries {
            let id = Scheduled(id);
            if id.0 == super::ALARM || id.0 > self.last_id || self.entries.contains_key(&id) {
                return Err(format!("it has a timer or work with the impossible id {}", id.0));
            }
            match pending {
                Pending::Once { at, event } => {
                    let event = (taped.codec.read)(event.kind, &event.bytes)?;
                    self.add_timer_as(
                        id,
                        taped.tape.instant(at),
                        Timer::Once(Box::new(Some(event))),
                    );
                }
                Pending::Every { at, period, event } => {
                    let codec = taped.codec.clone();
                    let read = move || (codec.read)(event.kind, &event.bytes);
                    read()?;
                    let make = Box::new(move || read().expect("it has been read before"));
                    let period = period.max(Duration::from_micros(1));
                    self.add_timer_as(id, taped.tape.instant(at), Timer::Every(period, make));
                }
                Pending::Hook { at, period: was } => {
                    let Some((period, hook)) = hooks.next() else { continue };
                    let at = if period == was {
                        taped.tape.instant(at)
                    } else {
                        later(taped.tape.note_novelty(), period)
                    };
                    self.add_timer_as(id, at, Timer::Hook(period, hook));
                }
                Pending::Feed { number, is_source, started } => {
                    let is_same = |feed: &Feed<O>| {
                        started.is_some() && (feed.is_source, feed.started) == (is_source, started)
                    };
                    let feed = match feeds.iter().position(is_same) {
                        Some(place) => {
                            let mut feed = feeds.remove(place);
                            feed.rename(number);
                            feed
                        }
                        None => taped.feed(number, is_source, None),
                    };
                    self.attach_as(id, Items::Fed(feed));
                }
            }
        }

        // What follows is new in this build.
        for (period, hook) in hooks {
            self.repeat(taped.tape.note_novelty(), period, |period| Timer::Hook(period, hook));
        }
        for feed in feeds {
            if feed.started.is_some_and(|place| place >= saved.started[usize::from(feed.is_source)])
            {
                taped.tape.note_novelty();
                let id = self.next_id();
                self.attach_as(id, Items::Fed(feed));
            }
        }
        Ok(())
    }
}
