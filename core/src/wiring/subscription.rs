//! The reading end of an output.

use std::fmt;
use std::io::{self, Write};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use futures::stream::{FusedStream, Stream, StreamExt};

use super::outputs::Topic;
use crate::event::Event;
use crate::executor::{block_on, go_to_the_back};
use crate::reactor::mailbox::{Inbox, Mailbox, Refill};
use crate::reactor::trim::Trimmer;

/// How many events a flooded subscriber takes before it lets its executor's other tasks run.
const TURN: usize = 4096;

/// The events of one of a wiring's `outputs(..)`, in order, as a [`Stream`].
///
/// It holds up to the wiring's `capacity`; beyond that it slows the reactors that emit to it, until
/// `shutdown` is called. It ends after the wiring has stopped and its last event has been read. Reading
/// is cancel-safe.
///
/// ```
/// # eventwire::__counter_example!();
/// use futures::StreamExt;
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> { futures::executor::block_on(async {
/// let app = App::default().spawn(Threads::new())?;
/// let changes = app.subscribe::<Changed>()?;
/// app.fire(Add(1)).await?;
/// app.fire(Add(2)).await?;
/// app.shutdown().await?;
/// assert_eq!(changes.collect::<Vec<_>>().await, [Changed(1), Changed(3)]);
/// # Ok(()) }) }
/// ```
pub struct Subscription<E: Event> {
    inbox: Inbox<E>,
    topic: Arc<Topic<E>>,
    /// Events taken since the stream last returned `Pending`.
    streak: usize,
    ended: bool,
    trimmer: Trimmer,
}

impl<E: Event> Subscription<E> {
    pub(crate) fn new(mailbox: Arc<Mailbox<E>>, topic: Arc<Topic<E>>) -> Self {
        Self {
            inbox: Inbox::new(mailbox),
            topic,
            streak: 0,
            ended: false,
            trimmer: Trimmer::default(),
        }
    }

    /// The next event. `None` means that the wiring has stopped. Cancel-safe.
    pub async fn recv(&mut self) -> Option<E> {
        self.next().await
    }

    /// Whether a read has found that no event will ever come again.
    #[must_use]
    pub const fn has_ended(&self) -> bool {
        self.ended
    }

    /// The next event, if there is one now. After `None`, see [`has_ended`](Self::has_ended).
    pub fn try_recv(&mut self) -> Option<E> {
        self.receive(None)
    }

    /// Blocks this thread until the next event. `None` means that the wiring has stopped.
    ///
    /// Nothing can arrive while this blocks the only thread that runs the wiring, as on that of an inline
    /// one. It then says so on standard error and returns `None`, without [having ended](Self::has_ended).
    pub fn recv_blocking(&mut self) -> Option<E> {
        if let Some(event) = self.try_recv() {
            return Some(event);
        }
        if !self.ended && self.topic.needs_this_thread() {
            let output = E::TYPE_NAME;
            let warning = format!(
                "eventwire: `recv_blocking` of `{output}` would block the only thread that runs its \
                 wiring, so it returns `None`; use `try_recv`, or await `recv`\n"
            );
            let _nowhere_to_report = io::stderr().write_all(warning.as_bytes());
            return None;
        }
        block_on(self.next())
    }

    /// Ends the subscription. Returns how many events were unread, which the monitor counts too.
    pub(crate) fn abandon(&mut self) -> usize {
        self.topic.unsubscribe(self.inbox.mailbox());
        let unread = self.inbox.close().count();
        self.topic.lose(unread);
        unread
    }

    fn receive(&mut self, waker: Option<&Waker>) -> Option<E> {
        if self.inbox.left() == 0 {
            self.ended = self.inbox.refill(waker) == Refill::Finished;
            if self.inbox.is_oversize() || self.trimmer.is_running() {
                self.trimmer.tend(waker, |trim| self.inbox.trim(trim));
            }
        }
        self.inbox.pop()
    }
}

/// Events are moved in and out, never pinned.
impl<E: Event> Unpin for Subscription<E> {}

impl<E: Event> Stream for Subscription<E> {
    type Item = E;

    fn poll_next(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Option<E>> {
        if self.streak == TURN {
            go_to_the_back(task.waker());
        } else {
            let event = self.receive(Some(task.waker()));
            if event.is_some() || self.ended {
                self.streak += 1;
                return Poll::Ready(event);
            }
        }
        self.streak = 0;
        Poll::Pending
    }
}

impl<E: Event> FusedStream for Subscription<E> {
    fn is_terminated(&self) -> bool {
        self.ended
    }
}

impl<E: Event> Drop for Subscription<E> {
    fn drop(&mut self) {
        self.abandon();
    }
}

impl<E: Event> fmt::Debug for Subscription<E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Subscription<{}>", E::TYPE_NAME)
    }
}
