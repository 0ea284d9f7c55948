//! The two ends of a source or of background work under a journal.

use std::mem;
use std::panic::resume_unwind;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};

use futures::{FutureExt, StreamExt};

use super::{Change, OwnCodec, Tape, Taped};
use crate::reactor::agenda::Items;
use crate::support::lock::{guard, lock, panic_message};

impl<O: Send + 'static> Taped<O> {
    /// Hands `real` to the journal.
    pub(in crate::reactor) fn divert(&self, real: Items<O>) -> Feed<O> {
        self.feed(self.tape.next_feed(), real.is_source(), Some(real))
    }

    /// Without `real`, it has only what has been recorded.
    pub(in crate::reactor) fn feed(
        &self,
        number: u64,
        is_source: bool,
        real: Option<Items<O>>,
    ) -> Feed<O> {
        let slot = Arc::new(Mutex::new(Slot { given: None, waker: None }));
        let codec = self.codec.clone();
        let feeder =
            Diverted { real, is_source, has_ended: false, next: None, slot: slot.clone(), codec };
        self.tape.note(Change::Added(number, Box::new(feeder)));
        Feed { number, is_source, started: None, slot, tape: self.tape.clone() }
    }
}

/// What a source or work has done, without its event.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Yield {
    Item {
        kind: u32,
    },
    End,
    /// The bytes are the message.
    Panic,
}

enum Given<O> {
    Item(O),
    End,
    Panic(String),
}

struct Slot<O> {
    given: Option<Given<O>>,
    waker: Option<Waker>,
}

/// What an agenda has in place of a source or work.
pub(in crate::reactor) struct Feed<O> {
    pub(in crate::reactor) number: u64,
    pub(in crate::reactor) is_source: bool,
    /// If the start hook has made it: which of its sources, or of its pieces of work, it is.
    pub(in crate::reactor) started: Option<u32>,
    slot: Arc<Mutex<Slot<O>>>,
    tape: Arc<Tape>,
}

impl<O> Feed<O> {
    /// Ready without an `item` at its end. It passes a panic on.
    pub(in crate::reactor) fn poll(&self, task: &Context<'_>, item: &mut Option<O>) -> Poll<()> {
        let mut slot = lock(&self.slot);
        let Some(given) = slot.given.take() else {
            slot.waker = Some(task.waker().clone());
            return Poll::Pending;
        };
        drop(slot);
        match given {
            Given::Item(event) => *item = Some(event),
            Given::End => {}
            Given::Panic(message) => resume_unwind(Box::new(message)),
        }
        Poll::Ready(())
    }

    pub(in crate::reactor) fn rename(&mut self, number: u64) {
        self.tape.note(Change::Renamed(mem::replace(&mut self.number, number), number));
    }
}

impl<O> Drop for Feed<O> {
    fn drop(&mut self) {
        self.tape.note(Change::Dropped(self.number));
    }
}

/// The journal's end of a [`Feed`].
pub(crate) trait Feeder: Send {
    fn is_source(&self) -> bool;
    /// Whether the reactor has taken all that it was given.
    fn is_taken(&self) -> bool;
    /// Polls the real one, writes what that yields to `bytes`, and keeps it for `give`. Never unwinds.
    fn poll(&mut self, task: &mut Context<'_>, bytes: &mut Vec<u8>) -> Poll<Yield>;
    /// Keeps what has been recorded for `give`.
    fn load(&mut self, what: Yield, bytes: &[u8]) -> Result<(), String>;
    fn give(&mut self);
}

struct Diverted<O> {
    real: Option<Items<O>>,
    is_source: bool,
    has_ended: bool,
    next: Option<Given<O>>,
    slot: Arc<Mutex<Slot<O>>>,
    codec: Arc<OwnCodec<O>>,
}

impl<O: Send> Diverted<O> {
    fn keep(&mut self, next: Given<O>) {
        if !(self.is_source && matches!(next, Given::Item(_))) {
            self.has_ended = true;
            drop(guard(|| self.real = None));
        }
        self.next = Some(next);
    }
}

impl<O: Send> Feeder for Diverted<O> {
    fn is_source(&self) -> bool {
        self.is_source
    }

    fn is_taken(&self) -> bool {
        lock(&self.slot).given.is_none()
    }

    fn poll(&mut self, task: &mut Context<'_>, bytes: &mut Vec<u8>) -> Poll<Yield> {
        let polled = guard(|| match &mut self.real {
            Some(Items::Source(source)) => source.poll_next_unpin(task),
            Some(Items::Work(work)) => work.poll_unpin(task).map(Some),
            Some(Items::Reply(reply)) => reply.poll_unpin(task).map(|()| None),
            _ if self.has_ended => Poll::Pending,
            // This build, or a skip, has left nothing in place of what the snapshot had.
            Some(Items::Fed(_)) | None => Poll::Ready(None),
        });
        let yielded = match polled {
            Ok(Poll::Pending) => return Poll::Pending,
            Ok(Poll::Ready(None)) => Ok((Yield::End, Given::End)),
            Ok(Poll::Ready(Some(event))) => (self.codec.write)(&event, bytes)
                .map(|kind| (Yield::Item { kind }, Given::Item(event))),
            Err(panic) => Err(panic_message(&*panic)),
        };
        let (what, next) = yielded.unwrap_or_else(|message| {
            bytes.splice(.., message.bytes());
            (Yield::Panic, Given::Panic(message))
        });
        self.keep(next);
        Poll::Ready(what)
    }

    fn load(&mut self, what: Yield, bytes: &[u8]) -> Result<(), String> {
        self.keep(match what {
            Yield::Item { kind } => Given::Item((self.codec.read)(kind, bytes)?),
            Yield::End => Given::End,
            Yield::Panic => Given::Panic(String::from_utf8_lossy(bytes).into()),
        });
        Ok(())
    }

    fn give(&mut self) {
        let mut slot = lock(&self.slot);
        slot.given = self.next.take();
        let waker = slot.waker.take();
        drop(slot);
        if let Some(waker) = waker {
            waker.wake();
        }
    }
}
