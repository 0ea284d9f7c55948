use std::error::Error;
use std::fmt;
use std::sync::Arc;

use futures::StreamExt;
use futures::future::ready;

use super::hub::{Hub, Upstream};
use super::{BroadcastReceiver, Overflow};
use crate::executor::Executor;
use crate::future::{Listener, Promise};
use crate::support::lock::lock;

/// The reading side of a [`Publisher`](super::Publisher). Every listener and subscriber sees every
/// item that comes after it, all in the same order.
///
/// ```
/// use eventwire::stream::Publisher;
///
/// let publisher = Publisher::new();
/// let numbers = publisher.broadcast();
/// let _printer = numbers.listen(|number| println!("{number}"));
/// let mut squares = numbers.filter(|number| number % 2 == 0).map(|number| number * number).subscribe();
/// (1..=4).try_for_each(|number| publisher.try_add(number))?;
/// assert_eq!([squares.try_recv(), squares.try_recv()], [Some(4), Some(16)]);
/// # Ok::<(), eventwire::stream::Refused<i32>>(())
/// ```
pub struct Broadcast<T>(pub(super) Arc<Hub<T>>);

impl<T: Clone + Send + 'static> Broadcast<T> {
    /// Calls `callback` for each item, in line: on the thread of whoever is adding items.
    ///
    /// It may add items and listeners itself; those take effect after the current item. A panic in it
    /// goes to that thread, after the others have had the item.
    pub fn listen(&self, mut callback: impl FnMut(&T) + Send + 'static) -> Listener {
        self.0.listen(move |item| item.into_iter().for_each(&mut callback))
    }

    /// Calls `callback` for each item in a task on `executor`, behind a [default](Self::subscribe) buffer.
    ///
    /// # Errors
    ///
    /// If the executor refuses the task.
    #[expect(clippy::needless_pass_by_value, reason = "every method takes its executor so")]
    pub fn listen_on(
        &self,
        executor: impl Executor,
        mut callback: impl FnMut(T) + Send + 'static,
    ) -> Result<Listener, Box<dyn Error + Send + Sync>> {
        let (items, abort) = futures::stream::abortable(self.subscribe());
        let task = items.for_each(move |item| {
            callback(item);
            ready(())
        });
        executor.execute("listener", Box::pin(task))?;
        Ok(Listener::new(move || abort.abort()))
    }

    /// A subscriber with a buffer of 1,024 items, which makes publishers wait when it is full.
    #[must_use]
    pub fn subscribe(&self) -> BroadcastReceiver<T> {
        self.subscribe_with(1024, Overflow::Wait)
    }

    /// A subscriber with a buffer of `capacity` items, and at least one.
    ///
    /// One that makes publishers wait lets them go on a quarter of its capacity at a time, or 4,096 items if
    /// that is less. It may also hold what they were adding as it filled.
    #[must_use]
    pub fn subscribe_with(&self, capacity: usize, overflow: Overflow) -> BroadcastReceiver<T> {
        BroadcastReceiver::new(self.0.clone(), capacity, overflow)
    }

    /// Completes when it has closed, and its in-line listeners have had every item.
    #[must_use]
    pub fn closed(&self) -> Promise<()> {
        // A derived broadcast has to stay attached to hear of the end.
        let (closed, hub) = (self.0.closed.promise(), self.0.clone());
        let pin = |upstream: &mut Upstream| !std::mem::replace(&mut upstream.pinned, true);
        if lock(&self.0.upstream).as_mut().is_some_and(pin) {
            closed.on_complete(move |_| drop(hub)).detach();
        }
        closed
    }
}

impl<T> Clone for Broadcast<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> fmt::Debug for Broadcast<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Broadcast").field("closed", &self.0.closed.is_complete()).finish()
    }
}
