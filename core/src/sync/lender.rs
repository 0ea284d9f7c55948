use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::{fmt, mem};

use super::permits::Permits;
use super::{AcquireError, CancelToken};
use crate::executor::block_on;
use crate::future::{Promise, WaitGroup};
use crate::support::shim::Lock;

/// Lends one value to one borrower at a time, in turn. Clones share the value.
///
/// Unlike a mutex guard, a [`Loan`] borrows nothing, and may be held across an `await` or sent away.
///
/// ```
/// use eventwire::sync::{AcquireError, Lender};
///
/// let port = Lender::new(String::from("COM1"));
/// let mut loan = port.acquire_blocking()?;
/// loan.push('!');
/// assert_eq!(port.try_acquire().unwrap_err(), AcquireError::Busy);
/// drop(loan);
/// assert_eq!(port.close_blocking().as_deref(), Some("COM1!"));
/// # Ok::<(), AcquireError>(())
/// ```
pub struct Lender<T>(Arc<Shared<T>>);

struct Shared<T> {
    turn: Permits,
    value: Lock<Option<T>>,
    /// Whether `close` has been called. Loans begin under this lock, so that it can wait for them.
    closed: Lock<bool>,
    loans: WaitGroup,
}

impl<T> Lender<T> {
    /// A lender of `value`.
    pub fn new(value: T) -> Self {
        let (value, closed) = (Lock::new(Some(value)), Lock::new(false));
        Self(Arc::new(Shared { turn: Permits::new(1), value, closed, loans: WaitGroup::new() }))
    }

    /// The value, when it is this caller's turn. Cancel-safe.
    ///
    /// # Errors
    ///
    /// If the lender is closed.
    pub async fn acquire(&self) -> Result<Loan<T>, AcquireError> {
        self.0.turn.take(1).await?;
        self.lend()
    }

    /// [`acquire`](Self::acquire), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `acquire`.
    pub fn acquire_blocking(&self) -> Result<Loan<T>, AcquireError> {
        block_on(self.acquire())
    }

    /// The value, if it is free and nobody is waiting.
    ///
    /// # Errors
    ///
    /// If it would have to wait, or the lender is closed.
    pub fn try_acquire(&self) -> Result<Loan<T>, AcquireError> {
        self.0.turn.try_take(1)?;
        self.lend()
    }

    /// [`acquire`](Self::acquire) that gives up when `token` is cancelled. Cancel-safe.
    ///
    /// # Errors
    ///
    /// In that case, or if the lender is closed.
    pub async fn acquire_until(&self, token: &CancelToken) -> Result<Loan<T>, AcquireError> {
        token.run(self.acquire()).await.map_err(AcquireError::Cancelled)?
    }

    /// [`acquire_until`](Self::acquire_until), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `acquire_until`.
    pub fn acquire_until_blocking(&self, token: &CancelToken) -> Result<Loan<T>, AcquireError> {
        block_on(self.acquire_until(token))
    }

    /// Exchanges the lender's value with `other`, in turn. Cancel-safe.
    ///
    /// # Errors
    ///
    /// If the lender is closed.
    pub async fn swap(&self, other: &mut T) -> Result<(), AcquireError> {
        self.acquire().await.map(|mut loan| mem::swap(&mut *loan, other))
    }

    /// Shows the value to `look`, in turn. Cancel-safe.
    ///
    /// # Errors
    ///
    /// If the lender is closed.
    pub async fn read<R>(&self, look: impl FnOnce(&T) -> R) -> Result<R, AcquireError> {
        self.acquire().await.map(|loan| look(&loan))
    }

    /// Fails all who wait, at once, and all who come later. The future gives the value when it has
    /// come back, unless another call has taken it. Cancel-safe.
    pub fn close(&self) -> impl Future<Output = Option<T>> + use<T> {
        *self.0.closed.lock() = true;
        self.0.turn.close();
        let (shared, returned): (_, Promise<()>) = (self.0.clone(), self.0.loans.idle());
        async move {
            returned.await.ok()?;
            shared.value.lock().take()
        }
    }

    /// [`close`](Self::close), blocking this thread while it waits.
    #[expect(clippy::must_use_candidate, reason = "closing may be all that is wanted")]
    pub fn close_blocking(&self) -> Option<T> {
        block_on(self.close())
    }

    fn lend(&self) -> Result<Loan<T>, AcquireError> {
        let closed = self.0.closed.lock();
        if *closed {
            return Err(AcquireError::Closed);
        }
        let (value, member) = (self.0.value.lock().take(), self.0.loans.join());
        Ok(Loan { value, lender: self.0.clone(), _member: member })
    }
}

impl<T> Clone for Lender<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> fmt::Debug for Lender<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Lender").field("lent", &(self.0.loans.unfinished() > 0)).finish()
    }
}

/// The value of a [`Lender`]. Dropping it gives the value back.
///
/// ```
/// let lender = eventwire::sync::Lender::new(1);
/// *lender.try_acquire()? += 1; // it goes back at the end of the statement
/// assert_eq!(*lender.try_acquire()?, 2);
/// # Ok::<(), eventwire::sync::AcquireError>(())
/// ```
#[must_use = "the value goes back when this is dropped"]
pub struct Loan<T> {
    /// Taken only by `drop`.
    value: Option<T>,
    lender: Arc<Shared<T>>,
    _member: crate::future::Member,
}

impl<T> Deref for Loan<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value.as_ref().expect("taken only by drop")
    }
}

impl<T> DerefMut for Loan<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.value.as_mut().expect("taken only by drop")
    }
}

impl<T> Drop for Loan<T> {
    fn drop(&mut self) {
        *self.lender.value.lock() = self.value.take();
        self.lender.turn.give_back(1);
    }
}

impl<T: fmt::Debug> fmt::Debug for Loan<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, formatter)
    }
}
