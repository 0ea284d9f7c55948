//! Where spawned reactors run: [`Threads`], `Tokio`, or any [`futures::task::Spawn`].

mod block;
mod companion;
mod cooperate;
mod host;
pub(crate) mod pins;
mod slice;
mod spin;
#[cfg(test)]
mod tests;
mod threads;
#[cfg(feature = "tokio")]
mod tokio;

use std::error::Error;

use futures::future::BoxFuture;
use futures::task::{FutureObj, Spawn};

use self::block::spin_on;
pub(crate) use self::block::{Spinner, block_for, block_on};
pub(crate) use self::cooperate::{
    go_to_the_back, is_budget_spent, turn_is_over, unconstrained, yield_now,
};
pub(crate) use self::host::Host;
pub(crate) use self::slice::TimeSlice;
pub(crate) use self::spin::{SpinBudget, pause, poll_lane, poll_room};
pub use self::threads::Threads;
#[cfg(feature = "tokio")]
pub use self::tokio::Tokio;

/// Something that runs tasks in the background.
///
/// Every [`futures::task::Spawn`] is one. Implement it directly to use the tasks' names or to
/// report a more exact error.
///
/// A `Spawn` is given a small second task with each one, through which a busy task lets others run.
/// The second task ends with the first, or as soon as the two turn out to be on different threads.
///
/// ```
/// use eventwire::executor::Executor;
/// use futures::executor::LocalPool;
///
/// let mut pool = LocalPool::new();
/// let (sender, receiver) = std::sync::mpsc::channel();
/// pool.spawner().execute("greeter", Box::pin(async move { sender.send("hello").unwrap() }))?;
/// pool.run();
/// assert_eq!(receiver.recv()?, "hello");
/// # Ok::<(), Box<dyn std::error::Error + Send + Sync>>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an executor",
    note = "pass `Threads::new()`, `Tokio::new()` (feature `tokio`) or a `futures::task::Spawn`"
)]
pub trait Executor {
    /// Starts `task`. For a reactor, `name` is its field in the wiring, such as `books[1]`.
    ///
    /// # Errors
    ///
    /// When the task cannot be started. The task must then be dropped.
    fn execute(
        &self,
        name: &str,
        task: BoxFuture<'static, ()>,
    ) -> Result<(), Box<dyn Error + Send + Sync>>;

    /// What the library knows about the place where the tasks run.
    #[doc(hidden)]
    fn eventwire_host(&self) -> Host {
        Host::default()
    }

    /// The names of the tasks that are to be kept on a core, each with that core.
    #[doc(hidden)]
    fn eventwire_pins(&self) -> &[(String, usize)] {
        &[]
    }
}

#[diagnostic::do_not_recommend]
impl<S: Spawn> Executor for S {
    fn execute(
        &self,
        _name: &str,
        task: BoxFuture<'static, ()>,
    ) -> Result<(), Box<dyn Error + Send + Sync>> {
        let (task, companion) = companion::pair(task);
        self.spawn_obj(FutureObj::new(Box::new(task)))?;
        // Second, as a spawner may run each task to its end. The task also works without it.
        drop(self.spawn_obj(FutureObj::new(Box::new(companion))));
        Ok(())
    }
}
