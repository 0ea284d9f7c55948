use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::{fmt, mem};

use super::Cancelled;
use super::permits::{Permits, Refusal};
use crate::executor::block_on;

/// A fixed number of permits, given out in turn: a large request is never overtaken by small ones.
///
/// Clones share the permits.
///
/// ```
/// use eventwire::sync::{AcquireError, Semaphore};
///
/// let megabytes = Semaphore::new(10);
/// let upload = megabytes.acquire_blocking(8)?;
/// assert_eq!(megabytes.try_acquire(3).unwrap_err(), AcquireError::Busy);
/// drop(upload);
/// assert_eq!(megabytes.available(), 10);
/// # Ok::<(), AcquireError>(())
/// ```
#[derive(Clone)]
pub struct Semaphore(Arc<Shared>);

struct Shared {
    permits: Permits,
    size: usize,
    /// Permits whose guard was forgotten. Only those can be released by hand.
    forgotten: AtomicUsize,
}

impl Semaphore {
    /// A semaphore of `size` permits.
    #[must_use]
    pub fn new(size: usize) -> Self {
        Self(Arc::new(Shared { permits: Permits::new(size), size, forgotten: AtomicUsize::new(0) }))
    }

    /// Takes `count` permits, all at once, when it is this caller's turn. Cancel-safe.
    ///
    /// # Errors
    ///
    /// If `count` is more than the size, or the semaphore is closed.
    pub async fn acquire(&self, count: usize) -> Result<Permit, AcquireError> {
        self.check(count)?;
        self.0.permits.take(count).await?;
        Ok(Permit { semaphore: self.clone(), count })
    }

    /// [`acquire`](Self::acquire), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `acquire`.
    pub fn acquire_blocking(&self, count: usize) -> Result<Permit, AcquireError> {
        block_on(self.acquire(count))
    }

    /// Takes `count` permits if they are free and nobody is waiting.
    ///
    /// # Errors
    ///
    /// As for [`acquire`](Self::acquire), or if it would have to wait.
    pub fn try_acquire(&self, count: usize) -> Result<Permit, AcquireError> {
        self.check(count)?;
        self.0.permits.try_take(count)?;
        Ok(Permit { semaphore: self.clone(), count })
    }

    /// Gives back permits whose guards were [forgotten](Permit::forget).
    ///
    /// # Errors
    ///
    /// If that would make more permits than the size. None is then given back.
    pub fn release(&self, count: usize) -> Result<(), AcquireError> {
        let lowered =
            self.0.forgotten.fetch_update(Relaxed, Relaxed, |most| most.checked_sub(count));
        lowered.map_err(|most| AcquireError::TooMany { count, most })?;
        self.0.permits.give_back(count);
        Ok(())
    }

    /// How many permits it has in all, free or not.
    ///
    /// ```
    /// let semaphore = eventwire::sync::Semaphore::new(10);
    /// let _permit = semaphore.try_acquire(3)?;
    /// assert_eq!((semaphore.size(), semaphore.available()), (10, 7));
    /// # Ok::<(), eventwire::sync::AcquireError>(())
    /// ```
    #[must_use]
    pub fn size(&self) -> usize {
        self.0.size
    }

    /// How many permits are free.
    #[must_use]
    pub fn available(&self) -> usize {
        self.0.permits.free()
    }

    /// Fails all who wait, and all who come later.
    pub fn close(&self) {
        self.0.permits.close();
    }

    fn check(&self, count: usize) -> Result<(), AcquireError> {
        let most = self.0.size;
        if count > most { Err(AcquireError::TooMany { count, most }) } else { Ok(()) }
    }
}

impl fmt::Debug for Semaphore {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Semaphore({} of {} free)", self.available(), self.0.size)
    }
}

/// Permits of a [`Semaphore`]. Dropping it gives them back.
///
/// ```
/// let semaphore = eventwire::sync::Semaphore::new(2);
/// semaphore.try_acquire(2)?.forget();
/// semaphore.release(1)?;
/// assert!(semaphore.release(2).is_err());
/// # Ok::<(), eventwire::sync::AcquireError>(())
/// ```
#[derive(Debug)]
#[must_use = "the permits go back when this is dropped"]
pub struct Permit {
    semaphore: Semaphore,
    count: usize,
}

impl Permit {
    /// Keeps the permits until they are [released](Semaphore::release) by hand.
    pub fn forget(mut self) {
        self.semaphore.0.forgotten.fetch_add(mem::take(&mut self.count), Relaxed);
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        self.semaphore.0.permits.give_back(self.count);
    }
}

/// Why a [`Semaphore`] or a [`Lender`](super::Lender) refused.
///
/// ```
/// use eventwire::sync::{AcquireError, Semaphore};
///
/// assert!(matches!(Semaphore::new(2).try_acquire(3), Err(AcquireError::TooMany { .. })));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AcquireError {
    /// The caller would have had to wait.
    Busy,
    /// It has been closed.
    Closed,
    /// The wait was cancelled.
    Cancelled(Cancelled),
    /// More permits were asked for, or released, than there can be.
    TooMany {
        /// How many that was.
        count: usize,
        /// How many it could have been.
        most: usize,
    },
}

#[doc(hidden)]
impl From<Refusal> for AcquireError {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Busy => Self::Busy,
            Refusal::Closed => Self::Closed,
        }
    }
}

impl fmt::Display for AcquireError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Busy => formatter.write_str("it is in use"),
            Self::Closed => formatter.write_str("it is closed"),
            Self::Cancelled(reason) => reason.fmt(formatter),
            Self::TooMany { count, most } => {
                write!(formatter, "{count} permits, where the most is {most}")
            }
        }
    }
}

impl Error for AcquireError {}
