//! One connection, from when it is open until its socket is dropped.
//!
//! ```text
//!          the peer ends, a bad frame,            the linger time passes,
//!          silence, a shutdown begins             `Close`, the stop hook
//!   Open -----------------------------> Replying ------------------------> Closing ----> gone
//!     |                                                                       ^
//!     +------------------------------------- `Close` -------------------------+
//! ```
//!
//! `Closed` is emitted as it leaves `Open`. An I/O error or a full queue ends it from any phase.

use std::pin::Pin;
use std::sync::{Arc, Weak};
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};
use std::{io, mem};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::permit::Permit;
use super::queue::SendQueue;
use crate::buffer::{FrameReader, TokioIo};
use crate::net::lifecycle::Unhandled;
use crate::net::options::Options;
use crate::net::site::Site;
use crate::net::{ConnectionId, Socket};
use crate::support::wakeups::Wakeup;
use crate::time::later;

/// The type of its packets is given with each read.
pub(super) type Reader = FrameReader<(), TokioIo<Socket>>;

/// How many reads a closing connection discards before the others have a turn.
const MOST_DISCARDED: usize = 16;
/// After a stall of the thread, a timer may be heard before the runtime has looked at the sockets.
const GRACE: Duration = Duration::from_millis(10);

pub(super) enum Phase {
    /// Its timer is for silence. Packets do not move that, so it may be early.
    Open,
    /// It reads nothing, and still takes packets to send. Its timer is set once `unhandled` has gone.
    Replying { unhandled: Weak<Unhandled>, awaits_more: bool },
    /// It writes the rest and then its end. Dropping a socket with unread input would reset it and lose what
    /// the system has yet to send, so it discards input until the peer has closed too.
    Closing { has_written_end: bool, has_read_end: bool },
}

#[expect(clippy::struct_excessive_bools, reason = "independent facts")]
pub(super) struct Connection {
    pub(super) id: ConnectionId,
    pub(super) phase: Phase,
    pub(super) reader: Reader,
    /// Lent by the hub while there is something to write.
    pub(super) queue: Option<Box<SendQueue>>,
    /// For reading and writing alike.
    pub(super) wakeup: Wakeup,
    pub(super) timer: Option<Instant>,
    pub(super) max_silence: Option<Duration>,
    /// Kept up only while there is a limit on silence.
    pub(super) heard_at: Instant,
    /// That limit has passed, and it is having its `GRACE`.
    pub(super) is_overdue: bool,
    /// A write has failed. What the peer sent before it went may be unread, so reading goes on for now.
    pub(super) write_error: Option<Arc<io::Error>>,
    /// The socket takes no more, and will wake it.
    pub(super) is_blocked: bool,
    /// Whether it is in the hub's lists of those to write, to read, and to tell the wiring about.
    pub(super) is_unflushed: bool,
    pub(super) is_readable: bool,
    pub(super) has_backlog_news: bool,
    pub(super) is_behind: bool,
    /// While it is behind: the bytes that it has taken since the wiring last had news of that.
    pub(super) written: usize,
    /// The packets that it has missed, and that the wiring has not been told of.
    pub(super) dropped: u64,
    permit: Option<Permit>,
}

impl Connection {
    pub(super) fn new(
        id: ConnectionId,
        (socket, permit): (Socket, Option<Permit>),
        wakeup: Wakeup,
        options: &Options,
        site: &mut Site,
    ) -> Self {
        let mut connection = Self {
            id,
            phase: Phase::Open,
            reader: options.framing.reader(TokioIo::new(socket)),
            queue: None,
            wakeup,
            timer: None,
            max_silence: None,
            heard_at: site.clock.now(),
            is_overdue: false,
            write_error: None,
            is_blocked: false,
            is_unflushed: false,
            is_readable: false,
            has_backlog_news: false,
            is_behind: false,
            written: 0,
            dropped: 0,
            permit,
        };
        connection.limit_silence(options.max_silence, site);
        connection
    }

    #[inline]
    pub(super) const fn is_open(&self) -> bool {
        matches!(self.phase, Phase::Open)
    }

    /// How many bytes it has yet to write.
    #[inline]
    pub(super) fn queued(&self) -> usize {
        self.queue.as_ref().map_or(0, |queue| queue.len())
    }

    pub(super) const fn socket(&self) -> &Socket {
        self.reader.get_ref().get_ref()
    }

    pub(super) fn set_timer(&mut self, at: Option<Instant>, site: &mut Site) {
        site.set_timer(self.id.0, &mut self.timer, at);
    }

    pub(super) fn limit_silence(&mut self, limit: Option<Duration>, site: &mut Site) {
        (self.max_silence, self.heard_at, self.is_overdue) = (limit, site.clock.now(), false);
        self.set_timer(self.silent_at(), site);
    }

    /// After a read that has found no packet. Unless it is, this sees to it that the timer is set.
    #[inline]
    pub(super) fn is_silent(&mut self, site: &mut Site) -> bool {
        let Some(at) = self.timer.is_none().then(|| self.silent_at()).flatten() else {
            return false;
        };
        // A read that has only yielded has woken it again.
        if self.wakeup.is_disarmed() {
            return false;
        }
        let now = site.clock.now();
        if at <= now && (site.clock.is_manual() || mem::replace(&mut self.is_overdue, true)) {
            return true;
        }
        self.set_timer(Some(if at > now { at } else { later(now, GRACE) }), site);
        false
    }

    fn silent_at(&self) -> Option<Instant> {
        self.max_silence.map(|limit| later(self.heard_at, limit))
    }

    /// Whether a write that makes progress gives it another linger time.
    pub(super) fn may_linger_on(&self, site: &Site) -> bool {
        match self.phase {
            Phase::Replying { awaits_more, .. } => {
                awaits_more
                    && self.timer.is_some()
                    && self.silent_at().is_none_or(|at| at > site.clock.now())
            }
            Phase::Closing { .. } => true,
            Phase::Open => false,
        }
    }

    /// Offers its place to a new connection if it only lingers, with all read and all written. Returns whether
    /// the place is still its own.
    pub(super) fn renew_offer(&mut self) -> bool {
        let only_lingers = matches!(self.phase, Phase::Replying { awaits_more: true, .. })
            && self.timer.is_some()
            && self.queue.is_none();
        let waker = only_lingers.then(|| self.wakeup.waker().clone());
        self.permit.as_mut().is_none_or(|permit| permit.offer(waker))
    }

    /// Writes what is queued, as far as the socket takes it.
    pub(super) fn write(&mut self) -> io::Result<()> {
        let Some(queue) = &mut self.queue else { return Ok(()) };
        let task = &mut Context::from_waker(self.wakeup.waker());
        let written = queue.poll_write(self.reader.get_mut().get_mut(), task)?;
        self.is_blocked = written.is_pending();
        Ok(())
    }

    /// Takes a closing connection further, after `write`. It is ready when the socket may be dropped.
    pub(super) fn poll_close(&mut self) -> Poll<io::Result<()>> {
        let Phase::Closing { has_written_end, has_read_end } = &mut self.phase else {
            return Poll::Pending;
        };
        let (socket, task) =
            (self.reader.get_mut().get_mut(), &mut Context::from_waker(self.wakeup.waker()));
        if !self.is_blocked && !*has_written_end {
            *has_written_end = Pin::new(&mut *socket).poll_shutdown(task)?.is_ready();
        }
        if !*has_read_end {
            ready!(poll_discard(socket, task));
            *has_read_end = true;
        }
        if *has_written_end { Poll::Ready(Ok(())) } else { Poll::Pending }
    }
}

/// Ready when no more can be read.
fn poll_discard(socket: &mut Socket, task: &mut Context<'_>) -> Poll<()> {
    let mut room = [mem::MaybeUninit::uninit(); 16 << 10];
    for _ in 0..MOST_DISCARDED {
        let bytes = &mut ReadBuf::uninit(&mut room);
        if ready!(Pin::new(&mut *socket).poll_read(task, bytes)).is_err()
            || bytes.filled().is_empty()
        {
            return Poll::Ready(());
        }
    }
    task.waker().wake_by_ref();
    Poll::Pending
}
