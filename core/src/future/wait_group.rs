use std::fmt;
use std::sync::Arc;

use super::{Completer, Promise, Shareable};
use crate::support::shim::Lock;

/// Counts unfinished futures, and tells when there are none. Clones share the count.
///
/// ```
/// use eventwire::future::{Promise, WaitGroup};
/// use eventwire::executor::Threads;
///
/// let group = WaitGroup::new();
/// let squares = [1, 2].map(|n| Promise::<u32>::run(Threads::new(), move || Ok(n * n)));
/// squares.iter().for_each(|square| group.add(square));
/// group.idle().wait()?;
/// assert_eq!(squares[1].peek(), Some(&Ok(4)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct WaitGroup(Arc<Lock<(usize, Option<Completer<()>>)>>);

/// One unfinished thing. Dropping it finishes it.
pub(crate) struct Member(WaitGroup);

impl WaitGroup {
    /// An empty group.
    #[must_use]
    pub fn new() -> Self {
        Self(Arc::new(Lock::new((0, None))))
    }

    /// Counts `promise` until it completes or fails.
    pub fn add<T: Shareable, E: Shareable>(&self, promise: &Promise<T, E>) {
        let member = self.join();
        promise.on_complete(move |_| drop(member)).detach();
    }

    /// Counts any future, from now until what this returns has completed or been dropped.
    pub fn track<F: Future>(&self, future: F) -> impl Future<Output = F::Output> + use<F> {
        let member = self.join();
        async move {
            let _member = member;
            future.await
        }
    }

    /// How many are unfinished.
    #[must_use]
    pub fn unfinished(&self) -> usize {
        self.0.lock().0
    }

    /// Completes the next time that none is unfinished, which may be now. It never fails.
    #[must_use]
    pub fn idle(&self) -> Promise<()> {
        match &mut *self.0.lock() {
            (0, _) => Promise::ready(()),
            (_, idle) => idle.get_or_insert_with(|| Promise::pending().0).promise(),
        }
    }

    pub(crate) fn join(&self) -> Member {
        self.0.lock().0 += 1;
        Member(self.clone())
    }
}

impl Drop for Member {
    fn drop(&mut self) {
        let idle = {
            let (count, idle) = &mut *self.0.0.lock();
            *count -= 1;
            idle.take_if(|_| *count == 0)
        };
        idle.map(|idle| idle.complete(()));
    }
}

impl Default for WaitGroup {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for WaitGroup {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("WaitGroup").field("unfinished", &self.unfinished()).finish()
    }
}
