//! The one-shot channel that carries a reply. Its slots are reused, so asking does not allocate.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::error::Error;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;
use std::{fmt, mem};

use super::asker::Awaited;
use super::eager;
use crate::support::shim::{Lock, Locked};
use crate::time::{Clock, Hold, TimedOut, inner_waker, timeout};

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
    /// A handler has returned the answer, so the reply goes on to that handler's asker. A virtual clock
    /// is held meanwhile, as the responder may be on another thread.
    Forward(Responder<T>, Option<Hold>),
    /// The responder never touches the slot again, so it is free once this is taken.
    Done(Result<T, NoReply>),
}

/// Who has made a channel.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    /// The `ask` of a handle, an address or a bridge.
    Outside,
    /// `Cx::ask`.
    Reactor,
    /// `Responder::channel`. No request has been sent, so nothing says that a reply will ever come.
    User,
}

#[inline]
pub(crate) fn channel<T: Send + 'static>(origin: Origin) -> (Responder<T>, Answer<T>) {
    let spare = SPARE.try_with(|spare| {
        let mut spare = spare.borrow_mut();
        let index = spare.iter().rposition(|(reply, _)| *reply == TypeId::of::<T>())?;
        spare.swap_remove(index).1.downcast().ok()
    });
    let slot = spare.ok().flatten().unwrap_or_else(|| Arc::new(Lock::new(Slot::Waiting(None))));
    (
        Responder { slot: Some(Arc::clone(&slot)), origin },
        Answer {
            slot: Some(slot),
            recycle: recycle::<T>,
            origin,
            has_waited: false,
            awaited: None,
        },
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
/// unanswered when the reactor ends, or when a shutdown can go no further without it, the asker gets an
/// error.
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
pub struct Responder<T> {
    slot: Option<Arc<Lock<Slot<T>>>>,
    origin: Origin,
}

impl<T> Responder<T> {
    /// A responder, and the future of what it sends.
    pub fn channel() -> (Self, Answer<T>)
    where
        T: Send + 'static,
    {
        channel(Origin::User)
    }

    /// Gives the reply. If the asker has gone, it is dropped.
    pub fn send(mut self, reply: T) {
        self.finish(Ok(reply));
    }

    pub(crate) fn finish(&mut self, result: Result<T, NoReply>) {
        let Some(slot) = self.slot.take() else { return };
        let mut slot = slot.lock();
        let Slot::Waiting(asker) = &mut *slot else { return Self::pass_on(slot, result) };
        let asker = asker.take();
        mem::forget(mem::replace(&mut *slot, Slot::Done(result)));
        drop(slot);
        if let Some(asker) = asker {
            asker.wake();
        }
    }

    /// Follows a chain of forwards to its asker, in a loop, as it may be of any length.
    #[cold]
    fn pass_on(mut slot: Locked<'_, Slot<T>>, result: Result<T, NoReply>) {
        let (first, mut next) = (mem::replace(&mut *slot, Slot::Waiting(None)), None);
        drop(slot);
        // A clock must not move on before the asker has been woken.
        let Slot::Forward(mut last, _hold) = first else { return };
        while let Some(slot) = &last.slot {
            let mut slot = slot.lock();
            if let Slot::Forward(..) = *slot {
                next = Some(mem::replace(&mut *slot, Slot::Waiting(None)));
            }
            drop(slot);
            let Some(Slot::Forward(responder, _)) = next.take() else { break };
            mem::replace(&mut last, responder).slot = None;
        }
        last.finish(result);
    }
}

impl<T> Drop for Responder<T> {
    #[inline]
    fn drop(&mut self) {
        if self.slot.is_some() {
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
    origin: Origin,
    has_waited: bool,
    awaited: Option<Awaited>,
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

    pub(crate) fn comes_from_outside(&self) -> bool {
        self.origin == Origin::Outside
    }

    /// Has the reply go on to `responder`, from whichever thread gives it. Returns the way to give up
    /// on it, unless it is sure to come.
    pub(crate) fn forward(mut self, mut responder: Responder<T>, clock: &Clock) -> Option<LateReply>
    where
        T: Send + 'static,
    {
        let (slot, is_sure) = (self.slot.take()?, self.origin != Origin::User);
        let (hold, asker) = ((!is_sure).then(|| clock.hold()), responder.origin);
        let mut state = slot.lock();
        let before = mem::replace(&mut *state, Slot::Waiting(None));
        if let Slot::Done(result) = before {
            drop(state);
            responder.finish(result);
            return None;
        }
        *state = Slot::Forward(responder, hold);
        drop(state);
        (!is_sure).then(|| LateReply { slot, asker })
    }

    /// As `take`, for a wait that a shutdown and a virtual clock must know to be inside the wiring.
    fn take_inside(&mut self, waker: &Waker) -> Option<Result<T, NoReply>> {
        self.awaited = Awaited::by_current_asker();
        self.take(Some(&inner_waker(&Clock::current(), waker)))
    }

    /// The result if it is in. If not, `waker` is woken when it is.
    pub(crate) fn take(&mut self, waker: Option<&Waker>) -> Option<Result<T, NoReply>> {
        // Cloned before the lock; whichever waker is left here is dropped after it.
        let mut waker = waker.cloned();
        let mut slot = self.slot.as_ref()?.lock();
        if let Slot::Waiting(asker) = &mut *slot {
            mem::swap(asker, &mut waker);
            return None;
        }
        let Slot::Done(result) = mem::replace(&mut *slot, Slot::Waiting(None)) else { return None };
        drop(slot);
        (self.recycle)(self.slot.take()?);
        Some(result)
    }
}

impl<T> Future for Answer<T> {
    type Output = Result<T, NoReply>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Self::Output> {
        let has_waited = mem::replace(&mut self.has_waited, true);
        if !has_waited && self.origin == Origin::Reactor && eager::accept(task.waker()) {
            return Poll::Pending;
        }
        // After a wait the reply is likely to be in, and then the waker need not be cloned.
        let early = has_waited.then(|| self.take(None)).flatten();
        let result = early.or_else(|| match self.origin {
            Origin::Reactor => self.take_inside(task.waker()),
            Origin::Outside | Origin::User => self.take(Some(task.waker())),
        });
        if result.is_some() {
            self.awaited = None;
        }
        result.map_or(Poll::Pending, Poll::Ready)
    }
}

/// A reply that a handler has put off. Dropping this tells its asker that it will not come.
pub struct LateReply {
    slot: Arc<dyn Forwarding>,
    asker: Origin,
}

impl LateReply {
    pub(crate) fn is_pending(&self) -> bool {
        self.slot.is_pending()
    }

    pub(crate) fn is_owed_to_a_reactor(&self) -> bool {
        self.asker == Origin::Reactor && self.is_pending()
    }
}

impl Drop for LateReply {
    fn drop(&mut self) {
        self.slot.give_up();
    }
}

trait Forwarding: Send + Sync {
    fn is_pending(&self) -> bool;
    fn give_up(&self);
}

impl<T: Send> Forwarding for Lock<Slot<T>> {
    fn is_pending(&self) -> bool {
        matches!(*self.lock(), Slot::Forward(..))
    }

    fn give_up(&self) {
        let _dropped_unlocked = mem::replace(&mut *self.lock(), Slot::Waiting(None));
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
