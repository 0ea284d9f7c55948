//! The one-shot channel that carries a reply. Its slots are reused, so asking does not allocate.

use std::any::Any;
use std::cell::RefCell;
use std::error::Error;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::{fmt, mem};

use crate::lock::lock;

/// The most slots that a thread keeps for later requests.
const SPARE_SLOTS: usize = 32;

thread_local! {
    static SPARE: RefCell<Vec<Arc<dyn Any + Send + Sync>>> = const { RefCell::new(Vec::new()) };
}

/// The error of [`Cx::ask`](crate::reactor::Cx::ask): the request will never be answered.
///
/// Its responder failed or had stopped, or a mailbox that drops events was full.
///
/// ```
/// use eventwire::event::NoReply;
///
/// fn volume_or_zero(reply: Result<u64, NoReply>) -> u64 {
///     reply.unwrap_or(0)
/// }
/// assert_eq!(volume_or_zero(Ok(5)), 5);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NoReply;

impl fmt::Display for NoReply {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("the request was dropped before it was answered")
    }
}

impl Error for NoReply {}

#[derive(Debug)]
enum Slot<T> {
    Waiting(Option<Waker>),
    /// The responder never touches the slot again, so it is free once this is taken.
    Done(Result<T, NoReply>),
}

pub(crate) fn channel<T: Send + 'static>() -> (Responder<T>, Answer<T>) {
    let spare = SPARE.try_with(|spare| {
        let mut spare = spare.borrow_mut();
        let index = spare.iter().rposition(|slot| slot.is::<Mutex<Slot<T>>>())?;
        spare.remove(index).downcast().ok()
    });
    let slot = spare.ok().flatten().unwrap_or_else(|| Arc::new(Mutex::new(Slot::Waiting(None))));
    (Responder(Some(Arc::clone(&slot))), Answer { slot: Some(slot), recycle: recycle::<T> })
}

fn recycle<T: Send + 'static>(slot: Arc<Mutex<Slot<T>>>) {
    // Fails only while the thread is ending.
    let _ = SPARE.try_with(|spare| {
        let mut spare = spare.borrow_mut();
        if spare.len() == SPARE_SLOTS {
            spare.remove(0);
        }
        spare.push(slot);
    });
}

/// The sending end. Dropping it tells the asker that no reply will come.
#[derive(Debug)]
pub struct Responder<T>(Option<Arc<Mutex<Slot<T>>>>);

impl<T> Responder<T> {
    pub(crate) fn send(mut self, reply: T) {
        self.finish(Ok(reply));
    }

    fn finish(&mut self, result: Result<T, NoReply>) {
        let Some(slot) = self.0.take() else { return };
        let before = mem::replace(&mut *lock(&slot), Slot::Done(result));
        if let Slot::Waiting(Some(asker)) = before {
            asker.wake();
        }
    }
}

impl<T> Drop for Responder<T> {
    fn drop(&mut self) {
        self.finish(Err(NoReply));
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
#[derive(Debug)]
#[must_use = "the reply is discarded unless this is awaited"]
pub struct Answer<T> {
    slot: Option<Arc<Mutex<Slot<T>>>>,
    /// A pointer, since a `'static` bound on the impls keeps rustc from joining such futures.
    recycle: fn(Arc<Mutex<Slot<T>>>),
}

impl<T> Answer<T> {
    /// The result if it is in. If not, `waker` is woken when it is.
    pub(crate) fn take(&mut self, waker: Option<&Waker>) -> Option<Result<T, NoReply>> {
        let waiting = Slot::Waiting(waker.cloned());
        let mut slot = lock(self.slot.as_ref()?);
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
        self.take(Some(task.waker())).map_or(Poll::Pending, Poll::Ready)
    }
}
