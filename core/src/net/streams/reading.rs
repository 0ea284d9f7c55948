//! Turns what has happened to connections into events, in order.

use std::sync::Arc;
use std::task::{Context, Poll};

use super::connection::Reader;
use super::hub::{Hub, KEPT, Notice};
use super::opening::report_panic;
use crate::buffer::BufferError;
use crate::net::site::Site;
use crate::net::{CloseReason, ConnectionId};
use crate::support::lock::guard;

/// What one job may read. Its packets wait in the node's outbox for as long as a receiver is full.
const MOST_PACKETS: usize = 1024;
pub(super) const MOST_CONNECTIONS: usize = 64;

/// Knows the type of the packets, and where events go.
pub(super) trait Emitter {
    /// Emits packets, and takes their number from `allowance`. It is ready with whether more may follow.
    fn packets(
        &mut self,
        from: ConnectionId,
        reader: &mut Reader,
        task: &mut Context<'_>,
        allowance: &mut usize,
    ) -> Poll<Result<bool, BufferError>>;

    fn notice(&mut self, notice: Notice);
}

impl Hub {
    pub(super) fn read(&mut self, site: &mut Site, emitter: &mut dyn Emitter) {
        self.serve_source(site);
        let mut allowance = MOST_PACKETS;
        for _ in 0..MOST_CONNECTIONS {
            self.emit_notices(emitter);
            let Some(id) = self.readable.pop_front() else {
                return self.readable.shrink_to(KEPT);
            };
            self.read_one(id, site, emitter, &mut allowance);
            if allowance == 0 {
                return;
            }
        }
    }

    #[inline]
    fn emit_notices(&mut self, emitter: &mut dyn Emitter) {
        if self.notices.is_empty() && self.backlog_news.is_empty() {
            return;
        }
        self.notices.drain(..).for_each(|notice| emitter.notice(notice));
        self.notices.shrink_to(KEPT);
        for id in self.backlog_news.drain(..) {
            if let Some(connection) = self.connections.get_mut(&id).filter(|it| it.is_open()) {
                connection.has_backlog_news = false;
                emitter.notice(connection.take_backlog());
            }
        }
    }

    fn read_one(
        &mut self,
        id: ConnectionId,
        site: &mut Site,
        emitter: &mut dyn Emitter,
        allowance: &mut usize,
    ) {
        let Some(connection) = self.connections.get_mut(&id).filter(|it| it.is_open()) else {
            return;
        };
        let (task, before) = (&mut Context::from_waker(connection.wakeup.waker()), *allowance);
        let read = guard(|| emitter.packets(id, &mut connection.reader, task, allowance));
        if connection.max_silence.is_some() && *allowance < before {
            (connection.heard_at, connection.is_overdue) = (site.clock.now(), false);
        }
        let reason = match read {
            Ok(Poll::Ready(Ok(true))) => return self.readable.push_back(id),
            Ok(Poll::Pending) => {
                connection.is_readable = false;
                if !connection.is_silent(site) {
                    return;
                }
                CloseReason::Silent
            }
            Ok(Poll::Ready(Ok(false))) => CloseReason::Ended,
            Ok(Poll::Ready(Err(BufferError::Io(error)))) => CloseReason::Io(Arc::new(error)),
            Ok(Poll::Ready(Err(error))) => CloseReason::BadFrame(Arc::new(error)),
            Err(panic) => CloseReason::Io(Arc::new(report_panic(panic, site))),
        };
        match connection.write_error.clone().map_or(reason, CloseReason::Io) {
            reason @ CloseReason::Io(_) => self.cut(id, reason, site),
            reason => self.report_closed(id, reason, site),
        }
    }
}
