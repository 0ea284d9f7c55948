//! All the connections of one field: their wake-ups, their timers and their ends.
//!
//! `opening` adds connections, `reading` emits their events, and `sending` writes to them. Only `reading`
//! needs room in the wiring's mailboxes, so all else goes on while those are full.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};
use std::{io, mem};

use super::connection::{Connection, Phase};
use super::opening::{Opening, Source};
use super::queue::SendQueue;
use crate::buffer::{Framing, RopeBuilder};
use crate::event::name::TypeName;
use crate::net::connection_id::{IdMap, Ids};
use crate::net::lifecycle::Unhandled;
use crate::net::options::Options;
use crate::net::site::{ALARM, SOURCE, Site};
use crate::net::{CloseReason, ConnectionId};
use crate::reactor::driver::TurnedAway;
use crate::support::wakeups::Wakeup;

/// A list or a table that has been emptied keeps room for this many.
pub(super) const KEPT: usize = 1024;

/// An event that is not a packet, without the type of the packets.
pub(super) enum Notice {
    Opened(ConnectionId, Option<SocketAddr>),
    Closed(ConnectionId, CloseReason, Option<Arc<Unhandled>>),
    Backlog { id: ConnectionId, is_behind: bool, queued: usize, dropped: u64 },
    OpenFailed(Option<SocketAddr>, io::Error),
}

pub(super) struct Hub {
    pub(super) options: Options,
    pub(super) ids: Ids,
    pub(super) connections: IdMap<Box<Connection>>,
    pub(super) openings: IdMap<Opening>,

    pub(super) source: Source,
    /// Set from the start until a shutdown begins.
    pub(super) source_wakeup: Option<Wakeup>,
    /// While it is set, the source is left alone.
    pub(super) source_timer: Option<Instant>,
    pub(super) is_source_due: bool,

    // An id in these may be stale.
    pub(super) readable: VecDeque<ConnectionId>,
    pub(super) unflushed: Vec<ConnectionId>,
    /// Those whose backlog the wiring is to hear of. It is told how they stand by then, so this stays short.
    pub(super) backlog_news: Vec<ConnectionId>,
    /// They are emitted before any further packet.
    pub(super) notices: VecDeque<Notice>,

    /// The framing of what is sent, the name of that event, and where a packet for many is encoded.
    pub(super) outgoing: Framing,
    pub(super) transmit: &'static TypeName,
    pub(super) scratch: Option<Box<RopeBuilder>>,
    /// Empty, and no more than there are connections. As many as one job reads from may keep a chunk.
    #[expect(clippy::vec_box, reason = "connections borrow the boxes")]
    pub(super) spare_queues: Vec<Box<SendQueue>>,
    /// Room for the recipients of a packet that goes to all.
    pub(super) everyone: Vec<ConnectionId>,
}

impl Hub {
    pub(super) fn new(options: Options, source: Source, transmit: &'static TypeName) -> Self {
        Self {
            ids: Ids::new(0, [false].into(), 0),
            connections: IdMap::default(),
            openings: IdMap::default(),
            source,
            source_wakeup: None,
            source_timer: None,
            is_source_due: false,
            readable: VecDeque::new(),
            unflushed: Vec::new(),
            backlog_news: Vec::new(),
            notices: VecDeque::new(),
            outgoing: options.framing.clone().max_len(usize::MAX),
            transmit,
            scratch: None,
            spare_queues: Vec::new(),
            everyone: Vec::new(),
            options,
        }
    }

    #[inline]
    pub(super) fn has_news(&self) -> bool {
        self.is_source_due
            || !(self.readable.is_empty()
                && self.notices.is_empty()
                && self.backlog_news.is_empty())
    }

    pub(super) const fn is_running(&self) -> bool {
        self.source_wakeup.is_some()
    }

    /// Acts on the wake-ups that have come so far. Later ones wait, since a socket may wake itself for ever.
    pub(super) fn tend(&mut self, site: &mut Site) {
        for _ in 0..site.wakeups.len() {
            match site.wakeups.pop() {
                Some(ALARM) => {
                    site.take_due().into_iter().for_each(|owner| self.expire(owner, site));
                }
                Some(SOURCE) => {
                    self.is_source_due = self.is_running() && self.source_timer.is_none();
                }
                Some(id) => self.wake(ConnectionId(id), site),
                None => break,
            }
        }
    }

    fn wake(&mut self, id: ConnectionId, site: &mut Site) {
        let Some(connection) = self.connections.get_mut(&id) else {
            return self.serve_opening(id, site);
        };
        connection.wakeup.rearm();
        match &connection.phase {
            Phase::Open if !mem::replace(&mut connection.is_readable, true) => {
                self.readable.push_back(id);
            }
            Phase::Replying { unhandled, .. }
                if unhandled.strong_count() == 0
                    && connection.timer.is_none()
                    && self.source_wakeup.is_some() =>
            {
                connection.set_timer(Some(site.clock.after(self.options.linger)), site);
            }
            _ => {}
        }
        if connection.is_blocked || !connection.is_open() {
            self.write(id, site);
        }
    }

    fn expire(&mut self, owner: u64, site: &mut Site) {
        let id = ConnectionId(owner);
        if owner == SOURCE {
            (self.source_timer, self.is_source_due) = (None, self.is_running());
        } else if let Some(connection) = self.connections.get_mut(&id) {
            connection.timer = None;
            match connection.phase {
                // A peer is silent only if a read finds nothing, as the wiring may be the one that has paused.
                Phase::Open if !mem::replace(&mut connection.is_readable, true) => {
                    self.readable.push_back(id);
                }
                Phase::Open => {}
                Phase::Replying { .. } => self.close(id, site),
                Phase::Closing { .. } => self.end_closing(id, site),
            }
        } else if let Some(opening) = self.openings.get_mut(&id) {
            opening.timer = None;
            self.serve_opening(id, site);
        }
    }

    /// Drops a connection whose time to close is up, unless its peer has read some. The system wakes a writer
    /// only once much of its buffer is free, so only a write can tell.
    fn end_closing(&mut self, id: ConnectionId, site: &mut Site) {
        self.write(id, site);
        if self.connections.get(&id).is_some_and(|it| it.timer.is_none()) {
            self.remove(id, site);
        }
    }

    /// After a write to a connection that is no longer open.
    pub(super) fn go_on_ending(&mut self, id: ConnectionId, has_written: bool, site: &mut Site) {
        let is_running = self.is_running();
        let Some(connection) = self.connections.get_mut(&id) else { return };
        if has_written && is_running && connection.may_linger_on(site) {
            connection.set_timer(Some(site.clock.after(self.options.linger)), site);
        }
        let is_displaced = !connection.renew_offer();
        if is_displaced {
            connection.phase = Phase::Closing { has_written_end: false, has_read_end: true };
        }
        if connection.poll_close().is_ready() || is_displaced {
            self.remove(id, site);
        }
    }

    pub(super) fn limit_silence(
        &mut self,
        id: ConnectionId,
        limit: Option<Duration>,
        site: &mut Site,
    ) {
        if let Some(connection) = self.connections.get_mut(&id)
            && connection.is_open()
            && connection.write_error.is_none()
        {
            connection.limit_silence(limit, site);
        }
    }

    /// Tells the wiring that a connection gives no more packets, unless it knows. Packets can still be sent.
    pub(super) fn report_closed(&mut self, id: ConnectionId, reason: CloseReason, site: &mut Site) {
        let Some(connection) = self.connections.get_mut(&id).filter(|it| it.is_open()) else {
            return;
        };
        if connection.dropped > 0 {
            self.notices.push_back(connection.take_backlog());
        }
        let awaits_more = matches!(reason, CloseReason::Ended);
        let lingers =
            awaits_more || matches!(reason, CloseReason::BadFrame(_) | CloseReason::Silent);
        let unhandled = lingers.then(|| Arc::new(Unhandled(connection.wakeup.waker().clone())));
        let weak = unhandled.as_ref().map_or_else(Weak::new, Arc::downgrade);
        connection.phase = Phase::Replying { unhandled: weak, awaits_more };
        connection.set_timer(None, site);
        self.notices.push_back(Notice::Closed(id, reason, unhandled));
        self.redial(site);
    }

    /// Has a connection write the rest, and then end.
    pub(super) fn close(&mut self, id: ConnectionId, site: &mut Site) {
        self.report_closed(id, CloseReason::Requested, site);
        let Some(connection) = self.connections.get_mut(&id) else { return };
        let Phase::Replying { awaits_more, .. } = connection.phase else { return };
        if connection.write_error.is_some() {
            return self.remove(id, site);
        }
        connection.phase = Phase::Closing { has_written_end: false, has_read_end: awaits_more };
        connection.set_timer(Some(site.clock.after(self.options.linger)), site);
        self.write(id, site);
    }

    /// Ends a connection at once.
    pub(super) fn cut(&mut self, id: ConnectionId, reason: CloseReason, site: &mut Site) {
        self.report_closed(id, reason, site);
        self.remove(id, site);
    }

    /// Drops the socket of a connection that has been reported as closed.
    pub(super) fn remove(&mut self, id: ConnectionId, site: &mut Site) {
        let Some(mut connection) = self.connections.remove(&id) else { return };
        connection.set_timer(None, site);
        if connection.queued() > 0 || connection.is_blocked {
            connection.socket().reset_on_drop();
            site.lose(self.transmit, TurnedAway::Full);
        }
        self.spare_queues.truncate(self.connections.len());
        if self.connections.capacity() > KEPT.max(self.connections.len() * 8) {
            self.connections.shrink_to(self.connections.len() * 2);
            self.spare_queues.shrink_to_fit();
        }
    }

    fn ids_in_order(&self) -> Vec<ConnectionId> {
        let mut ids: Vec<_> = self.connections.keys().copied().collect();
        ids.sort_unstable();
        ids
    }

    pub(super) fn drain(&mut self, site: &mut Site) {
        self.close_source(site);
        for id in self.ids_in_order() {
            self.report_closed(id, CloseReason::Shutdown, site);
            // However long the wiring takes to drain, its replies are waited for.
            if let Some(connection) = self.connections.get_mut(&id)
                && matches!(connection.phase, Phase::Replying { .. })
            {
                connection.set_timer(None, site);
            }
        }
    }

    pub(super) fn stop(&mut self, site: &mut Site) {
        self.ids_in_order().into_iter().for_each(|id| self.close(id, site));
    }

    pub(super) fn end(&mut self, site: &mut Site) {
        self.close_source(site);
        self.ids_in_order().into_iter().for_each(|id| self.remove(id, site));
    }
}

impl Connection {
    /// How its backlog stands, with the drops since that was last said.
    pub(super) fn take_backlog(&mut self) -> Notice {
        let dropped = mem::take(&mut self.dropped);
        Notice::Backlog { id: self.id, is_behind: self.is_behind, queued: self.queued(), dropped }
    }
}
