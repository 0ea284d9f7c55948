//! Queues packets for connections, within their limits, and writes them.

use std::sync::Arc;
use std::{io, mem};

use super::connection::{Connection, Phase};
use super::hub::{Hub, KEPT};
use super::opening::Source;
use super::queue::SendQueue;
use super::reading::MOST_CONNECTIONS;
use crate::buffer::{BufferError, Framing, RopeBuilder};
use crate::net::site::Site;
use crate::net::transmit::Recipients;
use crate::net::{CloseReason, ConnectionId};
use crate::reactor::driver::TurnedAway;
use crate::reactor::failure::{Cause, Stage};
use crate::support::lock::guard;

type Encode<'a> = &'a dyn Fn(&Framing, &mut RopeBuilder) -> Result<(), BufferError>;

/// Writes one frame, or none of it.
#[inline]
fn frame(encode: Encode<'_>, framing: &Framing, bytes: &mut RopeBuilder) -> Result<(), Cause> {
    guard(|| encode(framing, bytes))
        .map_err(Cause::from_payload)?
        .map_err(|error| Cause::Error(error.into()))
}

impl Connection {
    const fn takes_packets(&self) -> bool {
        self.write_error.is_none() && !matches!(self.phase, Phase::Closing { .. })
    }

    fn set_behind(&mut self, is_behind: bool, news: &mut Vec<ConnectionId>) {
        if mem::replace(&mut self.is_behind, is_behind) != is_behind {
            self.note_backlog(news);
        }
    }

    fn note_backlog(&mut self, news: &mut Vec<ConnectionId>) {
        self.written = 0;
        if self.is_open() && !mem::replace(&mut self.has_backlog_news, true) {
            news.push(self.id);
        }
    }
}

impl Hub {
    pub(super) fn transmit(
        &mut self,
        recipients: &Recipients<ConnectionId>,
        is_droppable: bool,
        encode: Encode<'_>,
        site: &mut Site,
    ) {
        let encoded = match recipients.listed() {
            Some(&[id]) => self
                .queue(id, is_droppable, site, |framing, bytes| frame(encode, framing, bytes))
                .unwrap_or(Ok(())),
            Some(ids) => self.queue_for_many(ids, is_droppable, encode, site),
            None => {
                let mut ids = mem::take(&mut self.everyone);
                self.list_everyone(&mut ids, site);
                let encoded = self.queue_for_many(&ids, is_droppable, encode, site);
                ids.clear();
                ids.shrink_to(KEPT.max(self.connections.len() * 2));
                self.everyone = ids;
                encoded
            }
        };
        if let Err(cause) = encoded {
            site.fail(Stage::Event(self.transmit), cause);
        }
    }

    fn list_everyone(&self, ids: &mut Vec<ConnectionId>, site: &mut Site) {
        let able = self.connections.values().filter(|it| it.takes_packets());
        if matches!(self.source, Source::Accept(_)) {
            return ids.extend(able.map(|it| it.id));
        }
        // An earlier connection may still linger, and most likely has nobody at its other end.
        match able.filter(|it| it.is_open() || !self.is_running()).map(|it| it.id).max() {
            Some(id) => ids.push(id),
            None => site.lose(self.transmit, TurnedAway::Absent),
        }
    }

    fn queue_for_many(
        &mut self,
        ids: &[ConnectionId],
        is_droppable: bool,
        encode: Encode<'_>,
        site: &mut Site,
    ) -> Result<(), Cause> {
        // A shard leaves the work to those that have a recipient.
        if ids.iter().all(|id| !self.connections.contains_key(id) && self.ids.is_of_a_twin(*id)) {
            return Ok(());
        }
        let new = || Box::new(self.outgoing.builder());
        let mut scratch = self.scratch.take().unwrap_or_else(new);
        frame(encode, &self.outgoing, &mut scratch)?;
        if let Some(encoded) = scratch.as_short() {
            for id in ids {
                self.queue(*id, is_droppable, site, |_, bytes| bytes.write_bytes(encoded));
            }
            scratch.rewind();
        } else {
            let encoded = scratch.build();
            for id in ids {
                self.queue(*id, is_droppable, site, |_, bytes| bytes.write_rope(&encoded));
            }
        }
        self.scratch = Some(scratch);
        Ok(())
    }

    /// Lets `add` put a packet in the queue of a connection, if that may have it.
    #[inline]
    fn queue<T>(
        &mut self,
        id: ConnectionId,
        is_droppable: bool,
        site: &mut Site,
        add: impl FnOnce(&Framing, &mut RopeBuilder) -> T,
    ) -> Option<T> {
        let mark = self.options.mark();
        let connection = match self.connections.get_mut(&id) {
            Some(connection) if connection.queued() < mark && connection.takes_packets() => {
                connection
            }
            _ => {
                if !self.make_room(id, is_droppable, site) {
                    return None;
                }
                self.connections.get_mut(&id)?
            }
        };
        if !mem::replace(&mut connection.is_unflushed, true) {
            self.unflushed.push(id);
        }
        let new = || Box::new(SendQueue::new(self.outgoing.builder()));
        let queue =
            connection.queue.get_or_insert_with(|| self.spare_queues.pop().unwrap_or_else(new));
        Some(add(&self.outgoing, &mut queue.added))
    }

    /// For a connection that has gone or has a long queue. If it cannot have a packet, that is counted.
    #[cold]
    fn make_room(&mut self, id: ConnectionId, is_droppable: bool, site: &mut Site) -> bool {
        // A long batch is no fault of the peer's.
        if self.connections.get(&id).is_some_and(|it| it.takes_packets() && !it.is_blocked) {
            self.write(id, site);
        }
        let Some(connection) = self.connections.get_mut(&id).filter(|it| it.takes_packets()) else {
            if !self.ids.is_of_a_twin(id) {
                site.lose(self.transmit, TurnedAway::Absent);
            }
            return false;
        };
        let len = connection.queued();
        if len < self.options.mark() {
            return true;
        }
        connection.set_behind(true, &mut self.backlog_news);
        if is_droppable {
            connection.dropped += 1;
        } else if len >= self.options.max_queued {
            self.cut(id, CloseReason::Overflow, site);
        } else {
            return true;
        }
        site.lose(self.transmit, TurnedAway::Full);
        false
    }

    pub(super) fn flush(&mut self, site: &mut Site) {
        for place in 0..self.unflushed.len() {
            let id = self.unflushed[place];
            let Some(connection) = self.connections.get_mut(&id) else { continue };
            connection.is_unflushed = false;
            if !connection.is_blocked {
                self.write(id, site);
            } else if connection.queued() >= self.options.mark() {
                connection.set_behind(true, &mut self.backlog_news);
            }
        }
        self.unflushed.clear();
        if let Some(scratch) = &mut self.scratch {
            scratch.clear();
        }
    }

    /// Writes what a connection has queued, and acts on how that goes.
    pub(super) fn write(&mut self, id: ConnectionId, site: &mut Site) {
        let Some(connection) = self.connections.get_mut(&id).filter(|it| it.write_error.is_none())
        else {
            return;
        };
        let before = connection.queued();
        if let Err(error) = connection.write() {
            return self.fail_writing(id, error, site);
        }
        if let Some(mut queue) = connection.queue.take_if(|_| !connection.is_blocked) {
            if self.spare_queues.len() >= MOST_CONNECTIONS {
                queue.release();
            }
            self.spare_queues.push(queue);
        }
        let (len, mark) = (connection.queued(), self.options.mark());
        if len >= mark || len <= mark / 2 {
            connection.set_behind(len >= mark, &mut self.backlog_news);
        }
        if connection.is_behind {
            connection.written += before - len;
            if connection.written >= mark {
                connection.note_backlog(&mut self.backlog_news);
            }
        }
        if !connection.is_open() {
            self.go_on_ending(id, len < before, site);
        }
    }

    #[cold]
    fn fail_writing(&mut self, id: ConnectionId, error: io::Error, site: &mut Site) {
        let Some(connection) = self.connections.get_mut(&id).filter(|it| it.is_open()) else {
            return self.remove(id, site);
        };
        site.lose(self.transmit, TurnedAway::Full);
        connection.queue = None;
        (connection.write_error, connection.is_blocked) = (Some(Arc::new(error)), false);
        connection.limit_silence(Some(self.options.linger), site);
    }
}
