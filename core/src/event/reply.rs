//! The one-shot channel that carries a reply. Its slots are reused, so asking does not allocate.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::error::Error;
use std::mem::ManuallyDrop;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;
use std::{fmt, mem};

use super::asker::Awaited;
use super::eager;
use super::gather::Share;
use crate::support::pair::{Half, Whole};
use crate::support::queue::take;
use crate::time::{Clock, Hold, TimedOut, inner_waker, timeout};

/// The most slots that a thread keeps for later requests.
const SPARE_SLOTS: usize = 32;

thread_local! {
    static SPARE: RefCell<Vec<(TypeId, Box<dyn Any>)>> = const { RefCell::new(Vec::new()) };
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
    Forward(Forward<T>),
    /// The responder never touches the slot again, so it is free once this is taken.
    Replied(T),
    /// The same. As a `Result`, a small reply would be copied in pieces that stall the processor.
    Failed(NoReply),
}

/// Where a reply goes on to.
enum Forward<T> {
    /// A handler has returned the answer, so the reply is for that handler's asker. A virtual clock is
    /// held meanwhile, as the responder may be on another thread.
    Asker(Responder<T>, Option<Hold>),
    /// It is one of the replies of all shards. Such a slot has no `Answer`.
    Gathering(Share<T>),
}

impl<T> Forward<T> {
    /// Follows a chain of forwards to its end, in a loop, as it may be of any length. A clock must not
    /// move on before the asker has been woken, so the first hold is kept until then.
    #[cold]
    fn pass_on(mut self, result: &mut Option<Result<T, NoReply>>) {
        let _hold = if let Self::Asker(_, hold) = &mut self { hold.take() } else { None };
        loop {
            self = match self {
                Self::Asker(mut next, _) => match next.offer(result) {
                    Some(forward) => forward,
                    None => return,
                },
                Self::Gathering(share) => return share.fill(result),
            };
        }
    }
}

impl<T> Slot<T> {
    #[inline]
    const fn take(&mut self) -> Self {
        mem::replace(self, Self::Waiting(None))
    }

    /// Takes `result`, unless that is to go on. Returns the asker's waker.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fill(
        &mut self,
        result: &mut Option<Result<T, NoReply>>,
        forward: &mut Option<Forward<T>>,
    ) -> Option<Waker> {
        let Self::Waiting(asker) = self else {
            *forward = self.take_forward();
            return None;
        };
        let asker = asker.take();
        let filled = match take(result) {
            Ok(reply) => Self::Replied(reply),
            Err(reason) => Self::Failed(reason),
        };
        mem::forget(mem::replace(self, filled));
        asker
    }

    /// As a function of its own, it keeps the copies that a debug build makes out of its caller's frame.
    #[inline]
    fn take_forward(&mut self) -> Option<Forward<T>> {
        if let Self::Forward(forward) = self.take() { Some(forward) } else { None }
    }

    /// For one that has been filled.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn take_result(&mut self) -> Result<T, NoReply> {
        match self.take() {
            Self::Replied(reply) => Ok(reply),
            Self::Failed(reason) => Err(reason),
            _ => Err(NoReply(None)),
        }
    }
}

/// Who has made a channel.
#[derive(Clone, Copy, PartialEq, Eq)]
// An `Input` keeps its tag here. Around a byte, that would be copied in pieces that stall the processor.
#[repr(usize)]
pub(crate) enum Origin {
    /// The `ask` of a handle, an address or a bridge.
    Outside,
    /// `Cx::ask`.
    Reactor,
    /// `Responder::channel`. No request has been sent, so nothing says that a reply will ever come.
    User,
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn channel<T: Send + 'static>(origin: Origin) -> (Responder<T>, Answer<T>) {
    let slot = empty_slot();
    let (given, slot) = Whole::split(slot);
    (
        Responder { slot: Some(given), origin },
        Answer {
            slot: Some(slot),
            recycle: recycle::<T>,
            origin,
            has_waited: false,
            request: 0,
            awaited: None,
        },
    )
}

#[expect(clippy::unnecessary_box_returns, reason = "the box is what is reused")]
fn empty_slot<T: Send + 'static>() -> Box<Whole<Slot<T>>> {
    let spare = SPARE.try_with(|spare| {
        let mut spare = spare.borrow_mut();
        let index = spare.iter().rposition(|(reply, _)| *reply == TypeId::of::<T>())?;
        spare.swap_remove(index).1.downcast().ok()
    });
    spare.ok().flatten().unwrap_or_else(|| Box::new(Whole::new(Slot::Waiting(None))))
}

fn recycle<T: Send + 'static>(slot: Box<Whole<Slot<T>>>) {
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
    slot: Option<Half<Slot<T>>>,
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

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn finish(&mut self, result: Result<T, NoReply>) {
        let result = &mut Some(result);
        if let Some(forward) = self.offer(result) {
            forward.pass_on(&mut result.take());
        }
    }

    /// Gives `result` to the asker, or returns the forward that is in its place.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn offer(&mut self, result: &mut Option<Result<T, NoReply>>) -> Option<Forward<T>> {
        let mut forward = None;
        if let Some(asker) = self.slot.take()?.leave(|slot| slot.fill(result, &mut forward)) {
            asker.wake();
        }
        forward
    }

    #[cold]
    fn give_up(&mut self) {
        self.finish(Err(NoReply(None)));
    }

    /// One that nobody waits for.
    pub(crate) const fn dead() -> Self {
        Self { slot: None, origin: Origin::User }
    }

    pub(super) fn gathering(share: Share<T>, origin: Origin) -> Self {
        let (slot, _) = Box::new(Whole::new(Slot::Forward(Forward::Gathering(share)))).split();
        Self { slot: Some(slot), origin }
    }

    /// Takes no lock for a plain request whose asker still waits.
    #[inline]
    fn with_share<R>(&self, access: impl FnOnce(&Share<T>) -> R) -> Option<R> {
        self.slot.as_ref().filter(|slot| slot.is_sole())?.with(|slot| match slot {
            Slot::Forward(Forward::Gathering(share)) => Some(access(share)),
            _ => None,
        })
    }

    #[inline]
    pub(crate) fn is_gathering(&self) -> bool {
        self.with_share(|_| ()).is_some()
    }

    /// If it gathers: a further responder, whose reply comes just before its own in the list.
    pub(crate) fn fork(&self) -> Option<Self> {
        Some(Self::gathering(self.with_share(Share::fork)?, self.origin))
    }

    /// If it gathers, leaves its reply out of the list. Otherwise it is only dropped.
    pub(crate) fn abstain(mut self) {
        if self.is_gathering()
            && let Some(forward) = self.offer(&mut None)
        {
            forward.pass_on(&mut None);
        }
    }
}

impl<T> Drop for Responder<T> {
    #[inline]
    fn drop(&mut self) {
        if self.slot.is_some() {
            self.give_up();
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
    slot: Option<Half<Slot<T>>>,
    /// A pointer, since a `'static` bound on the impls keeps rustc from joining such futures.
    recycle: fn(Box<Whole<Slot<T>>>),
    origin: Origin,
    has_waited: bool,
    /// If a reactor has asked: the place of the request among those that it declares.
    request: u8,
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

    #[inline]
    pub(crate) fn note_request(&mut self, index: usize) {
        self.request = index.try_into().unwrap_or(u8::MAX);
    }

    pub(crate) fn comes_from_outside(&self) -> bool {
        self.origin == Origin::Outside
    }

    /// Has the reply go on to `responder`, from whichever thread gives it. Returns the way to give up
    /// on it, unless it is sure to come.
    pub(crate) fn forward(mut self, responder: Responder<T>, clock: &Clock) -> Option<LateReply>
    where
        T: Send + 'static,
    {
        let (slot, is_sure) = (self.slot.take()?, self.origin != Origin::User);
        let (mut hold, asker) = ((!is_sure).then(|| clock.hold()), responder.origin);
        let mut unused = Some(responder);
        let before = slot.with(|state| match state {
            Slot::Waiting(_) => {
                mem::replace(state, Slot::Forward(Forward::Asker(take(&mut unused), hold.take())))
            }
            _ => state.take(),
        });
        if let Some(mut responder) = unused {
            responder.finish({ before }.take_result());
            return None;
        }
        (!is_sure).then(|| LateReply { slot: Box::new(slot), asker })
    }

    /// The result if it is in. If not, `waker` is woken when it is.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn take(&mut self, waker: Option<&Waker>) -> Option<Result<T, NoReply>> {
        if let Some(waker) = waker.filter(|_| !self.is_in()) {
            self.leave_waker(waker);
        }
        let mut slot = Half::take_if_sole(&mut self.slot)?;
        // With nothing to drop on the way, a small reply stays in registers.
        let result = ManuallyDrop::new(slot.with(Slot::take_result));
        (self.recycle)(slot);
        Some(ManuallyDrop::into_inner(result))
    }

    /// A responder gives its reply and leaves in one step.
    #[inline]
    fn is_in(&self) -> bool {
        self.slot.as_ref().is_some_and(Half::is_sole)
    }

    fn leave_waker(&self, waker: &Waker) {
        let Some(slot) = &self.slot else { return };
        // Cloned before the lock; whichever waker is left here is dropped after it.
        let mut waker = Some(waker.clone());
        slot.with(|slot| {
            if let Slot::Waiting(asker) = slot {
                mem::swap(asker, &mut waker);
            }
        });
    }

    /// A shutdown and a virtual clock must know of a wait that is inside the wiring.
    fn wait(&mut self, waker: &Waker) {
        if self.origin == Origin::Reactor {
            self.awaited = Awaited::by_current_asker(self.request);
            self.leave_waker(&inner_waker(&Clock::current(), waker));
        } else {
            self.leave_waker(waker);
        }
    }
}

impl<T> Future for Answer<T> {
    type Output = Result<T, NoReply>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Self::Output> {
        if !self.is_in() {
            let is_first = !mem::replace(&mut self.has_waited, true);
            if is_first && self.origin == Origin::Reactor && eager::accept(task.waker()) {
                return Poll::Pending;
            }
            self.wait(task.waker());
        }
        let Some(result) = self.take(None) else { return Poll::Pending };
        self.awaited = None;
        Poll::Ready(result)
    }
}

/// A reply that a handler has put off. Dropping this tells its asker that it will not come.
pub struct LateReply {
    slot: Box<dyn Forwarding>,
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

impl<T: Send> Forwarding for Half<Slot<T>> {
    fn is_pending(&self) -> bool {
        self.with(|slot| matches!(slot, Slot::Forward(..)))
    }

    fn give_up(&self) {
        let _dropped_unlocked = self.with(Slot::take);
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
