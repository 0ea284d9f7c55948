use std::error::Error;
use std::pin::pin;
use std::sync::Arc;
use std::task::Wake;
use std::time::{Duration, Instant};
use std::{fmt, mem};

use futures::future::{Either, select};

use crate::executor::block_on;
use crate::future::{Completer, Listener, Promise};
use crate::support::trampoline::bounce;
use crate::time::{self, Alarm, Clock};

/// Tells work that it should stop. Clones share the token, and cancelling is for good.
///
/// ```
/// use std::time::Duration;
/// use eventwire::sync::{CancelToken, Cancelled};
///
/// let server = CancelToken::new();
/// let request = server.child_with_timeout(Duration::from_secs(30));
/// server.cancel();
/// let work = request.run(std::future::pending::<()>());
/// assert_eq!(futures::executor::block_on(work), Err(Cancelled::OnRequest));
/// ```
#[derive(Clone)]
pub struct CancelToken(Arc<Inner>);

struct Inner {
    completer: Completer<Cancelled>,
    reason: Promise<Cancelled>,
    /// A parent is kept even if its own handles go, as it passes on the cancellation of its parents.
    parents: Vec<(Listener, CancelToken)>,
    deadline: Option<Instant>,
    _alarm: Option<Alarm>,
}

impl Drop for Inner {
    fn drop(&mut self) {
        let parents = mem::take(&mut self.parents);
        bounce(move || drop(parents));
    }
}

/// Why a [`CancelToken`], was cancelled.
///
/// ```
/// use eventwire::sync::{CancelToken, Cancelled};
///
/// let token = CancelToken::new();
/// token.cancel();
/// assert_eq!(token.check(), Err(Cancelled::OnRequest));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cancelled {
    /// `cancel` was called on it or on an ancestor.
    OnRequest,
    /// Its deadline, or an ancestor's, has passed.
    ByDeadline,
}

struct Expiry(Completer<Cancelled>);

impl Wake for Expiry {
    fn wake(self: Arc<Self>) {
        self.0.complete(Cancelled::ByDeadline);
    }
}

impl CancelToken {
    /// A token without a parent.
    #[must_use]
    pub fn new() -> Self {
        Self::merge([])
    }

    /// A token that is cancelled when any of `parents` is. Cancelling it does not affect them.
    pub fn merge<'a>(parents: impl IntoIterator<Item = &'a Self>) -> Self {
        Self::under(parents, None)
    }

    /// A token that is cancelled when this one is, but not the other way round.
    #[must_use]
    pub fn child(&self) -> Self {
        Self::merge([self])
    }

    /// A child that is also cancelled at `deadline`. Its hooks then run on the thread of the timers.
    #[must_use]
    pub fn child_with_deadline(&self, deadline: Instant) -> Self {
        Self::under([self], Some(deadline))
    }

    /// A child whose deadline is `timeout` from now.
    #[must_use]
    pub fn child_with_timeout(&self, timeout: Duration) -> Self {
        self.child_with_deadline(time::later(time::now(), timeout))
    }

    fn under<'a>(parents: impl IntoIterator<Item = &'a Self>, deadline: Option<Instant>) -> Self {
        let (completer, reason) = Promise::pending();
        let follow = |parent: &Self| {
            let completer = completer.clone();
            (parent.on_reason(move |reason| _ = completer.complete(reason)), parent.clone())
        };
        let (parents, clock): (Vec<_>, _) =
            (parents.into_iter().map(follow).collect(), Clock::current());
        let alarm =
            deadline.map(|at| clock.set_alarm(at, Arc::new(Expiry(completer.clone())).into()));
        if deadline.is_some_and(|deadline| deadline <= clock.now()) {
            completer.complete(Cancelled::ByDeadline);
        }
        let deadline =
            parents.iter().filter_map(|(_, parent)| parent.deadline()).chain(deadline).min();
        Self(Arc::new(Inner { completer, reason, parents, deadline, _alarm: alarm }))
    }

    /// Cancels it and its descendants, and runs their hooks on this thread.
    pub fn cancel(&self) {
        self.0.completer.complete(Cancelled::OnRequest);
    }

    /// Whether it has been cancelled.
    #[must_use]
    pub fn is_cancelled(&self) -> bool {
        self.0.completer.is_complete()
    }

    /// For use with `?` between steps.
    ///
    /// # Errors
    ///
    /// If it has been cancelled.
    pub fn check(&self) -> Result<(), Cancelled> {
        self.0.reason.peek().and_then(|reason| reason.clone().ok()).map_or(Ok(()), Err)
    }

    /// The earliest deadline of it and its ancestors.
    #[must_use]
    pub fn deadline(&self) -> Option<Instant> {
        self.0.deadline
    }

    /// Completes when it is cancelled. Cancel-safe.
    pub fn cancelled(&self) -> impl Future<Output = Cancelled> + Send + use<> {
        let token = self.clone();
        // The token is held here, so the promise is never abandoned.
        async move { token.0.reason.clone().await.unwrap_or(Cancelled::OnRequest) }
    }

    /// Blocks this thread until it is cancelled.
    #[expect(clippy::must_use_candidate, reason = "the wait is the point")]
    pub fn cancelled_blocking(&self) -> Cancelled {
        block_on(self.cancelled())
    }

    /// Runs `work` until it completes or this is cancelled. It is as cancel-safe as `work`.
    ///
    /// # Errors
    ///
    /// If it is cancelled first. `work` has then been dropped, perhaps without a poll.
    pub async fn run<F: IntoFuture>(&self, work: F) -> Result<F::Output, Cancelled> {
        match select(pin!(self.cancelled()), pin!(work.into_future())).await {
            Either::Left((reason, _)) => Err(reason),
            Either::Right((output, _)) => Ok(output),
        }
    }

    /// Calls `hook` when it is cancelled, or at once if it is. A detached hook lasts as long as the
    /// token has a handle or a child.
    pub fn on_cancel(&self, hook: impl FnOnce() + Send + 'static) -> Listener {
        let (listener, token) = (self.on_reason(|_| hook()), self.clone());
        listener.and(move || drop(token))
    }

    fn on_reason(&self, hook: impl FnOnce(Cancelled) + Send + 'static) -> Listener {
        self.0.reason.on_complete(|reason| {
            if let Ok(reason) = reason {
                hook(*reason);
            }
        })
    }
}

impl Default for CancelToken {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for CancelToken {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("CancelToken").field(&self.check().err()).finish()
    }
}

impl fmt::Display for Cancelled {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::OnRequest => "cancelled",
            Self::ByDeadline => "the deadline has passed",
        })
    }
}

impl Error for Cancelled {}
