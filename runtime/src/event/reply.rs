//! The one-shot channel that carries a reply. Its slots are reused, so asking does not allocate.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::error::Error;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;
use std::{fmt, mem};

use crate::support::shim::Lock;
use crate::time::{TimedOut, timeout};

/// The most slots that a thread keeps for later requests.
const SPARE_SLOTS: usize = 32;

thread_local! {
    static SPARE: RefCell<Vec<(TypeId, Arc<dyn Any + Send + Sync>)>> = const { RefCell::new(Vec::new()) };
}

/// The error of [`Cx::ask`](crate::reactor::Cx::ask): the request will never be answered.
///
/// Its responder failed or had stopped, a mailbox that does not wait was full, or the time was up.
///
/// ```
/// use eventwire::event::NoReply;
///
/// fn volume_or_zero(reply: Result<u64, NoReply>) -> u64 {
///     reply.unwrap_or(0)
/// }
/// assert_eq!(volume_or_zero(Ok(5)), 5);
/// ```
#[derive(Clone)]
pub struct NoReply(pub(crate) Option<Arc<dyn Error + Send + Sync>>);

impl NoReply {
    /// Whether the asker gave up, in [`Answer::timeout`].
    #[must_use]
    pub fn is_timeout(&self) -> bool {
        self.0.as_ref().is_some_and(|reason| reason.is::<TimedOut>())
    }
}

impl fmt::Debug for NoReply {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "NoReply({self})")
    }
}

impl fmt::Display for NoReply {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some(reason) => write!(formatter, "no reply: {reason}"),
            None => formatter.write_str("the request was dropped before it was answered"),
        }
    }
}

impl Error for NoReply {}

enum Slot<T> {
    Waiting(Option<Waker>),
    /// The responder never touches the slot again, so it is free once this is taken.
    Done(Result<T, NoReply>),
}

#[inline]
pub(crate) fn channel<T: Send + 'static>() -> (Responder<T>, Answer<T>) {
    let spare = SPARE.try_with(|spare| {
        let mut spare = spare.borrow_mut();
        let index = spare.iter().rposition(|(reply, _)| *reply == TypeId::of::<T>())?;
        spare.swap_remove(index).1.downcast().ok()
    });
    let slot = spare.ok().flatten().unwrap_or_else(|| Arc::new(Lock::new(Slot::Waiting(None))));
    (
        Responder(Some(Arc::clone(&slot))),
        Answer { slot: Some(slot), recycle: recycle::<T>, is_asked: true, has_waited: false },
    )
}

fn recycle<T: Send + 'static>(slot: Arc<Lock<Slot<T>>>) {
    // Fails only while the thread is ending.
    let _ = SPARE.try_with(|spare| {
        let mut spare = spare.borrow_mut();
        if spare.len() == SPARE_SLOTS {
            spare.remove(0);
        }
        spare.push((TypeId::of::<T>(), slot));
    });
}

/// The way to give a reply later. Dropping it tells the asker that no reply will come.
///
/// A handler that returns the [`Answer`] in place of its reply lets its mailbox go on. If it is still
/// unanswered when a shutdown finds the reactor idle, the asker gets an error.
///
/// ```
/// use eventwire::event::{Answer, Responder};
///
/// fn next_job(waiting: &mut Vec<Responder<u32>>) -> Answer<u32> {
///     let (responder, answer) = Responder::channel();
///     waiting.push(responder);
///     answer
/// }
///
/// let mut waiting = Vec::new();
/// let answer = next_job(&mut waiting);
/// waiting.remove(0).send(7);
/// assert_eq!(futures::executor::block_on(answer).ok(), Some(7));
/// ```
pub struct Responder<T>(Option<Arc<Lock<Slot<T>>>>);

impl<T> Responder<T> {
    /// A responder, and the future of what it sends.
    pub fn channel() -> (Self, Answer<T>)
    where
        T: Send + 'static,
    {
        let (responder, answer) = channel();
        (responder, Answer { is_asked: false, ..answer })
    }

    /// Gives the reply. If the asker has gone, it is dropped.
    pub fn send(mut self, reply: T) {
        self.finish(Ok(reply));
    }

    pub(crate) fn finish(&mut self, result: Result<T, NoReply>) {
        let Some(slot) = self.0.take() else { return };
        let before = mem::replace(&mut *slot.lock(), Slot::Done(result));
        if let Slot::Waiting(Some(asker)) = before {
            asker.wake();
        }
    }
}

impl<T> Drop for Responder<T> {
    #[inline]
    fn drop(&mut self) {
        if self.0.is_some() {
            self.finish(Err(NoReply(None)));
        }
    }
}

/// The future of a reply, from [`Cx::ask`](crate::reactor::Cx::ask).
///
/// ```
/// use eventwire::event::Answer;
///
/// async fn total(left: Answer<u64>, right: Answer<u64>) -> Option<u64> {
///     Some(left.await.ok()? + right.await.ok()?)
/// }
/// ```
#[must_use = "the reply is discarded unless this is awaited"]
pub struct Answer<T> {
    slot: Option<Arc<Lock<Slot<T>>>>,
    /// A pointer, since a `'static` bound on the impls keeps rustc from joining such futures.
    recycle: fn(Arc<Lock<Slot<T>>>),
    /// Whether the responder is with a request that has been sent.
    is_asked: bool,
    has_waited: bool,
}

impl<T> Answer<T> {
    /// Gives up after `limit`. The request may still be handled. Cancel-safe.
    ///
    /// # Errors
    ///
    /// If there is no reply in that time.
    pub fn timeout(self, limit: Duration) -> impl Future<Output = Result<T, NoReply>> {
        let limited = timeout(limit, self);
        async { limited.await.unwrap_or_else(|late| Err(NoReply(Some(Arc::new(late))))) }
    }

    pub(crate) const fn is_asked(&self) -> bool {
        self.is_asked
    }

    /// The result if it is in. If not, `waker` is woken when it is.
    pub(crate) fn take(&mut self, waker: Option<&Waker>) -> Option<Result<T, NoReply>> {
        let waiting = Slot::Waiting(waker.cloned());
        let mut slot = self.slot.as_ref()?.lock();
        let next = if matches!(*slot, Slot::Done(_)) { Slot::Waiting(None) } else { waiting };
        let before = mem::replace(&mut *slot, next);
        drop(slot);
        let Slot::Done(result) = before else { return None };
        (self.recycle)(self.slot.take()?);
        Some(result)
    }
}

impl<T> Future for Answer<T> {
    type Output = Result<T, NoReply>;

    fn poll(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Self::Output> {
        // After a wait the reply is likely to be in, and then the waker need not be cloned.
        let early = mem::replace(&mut self.has_waited, true).then(|| self.take(None)).flatten();
        early.or_else(|| self.take(Some(task.waker()))).map_or(Poll::Pending, Poll::Ready)
    }
}

impl<T> fmt::Debug for Responder<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Responder(..)")
    }
}

impl<T> fmt::Debug for Answer<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Answer(..)")
    }
}
