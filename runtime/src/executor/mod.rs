//! Where spawned reactors run: [`Threads`], `Tokio`, or any [`futures::task::Spawn`].

mod block;
mod cooperate;
mod spin;
mod threads;
#[cfg(feature = "tokio")]
mod tokio;

use std::error::Error;

use futures::future::BoxFuture;
use futures::task::{FutureObj, Spawn};

pub(crate) use self::block::{block_for, block_on};
pub(crate) use self::cooperate::{go_to_the_back, turn_is_over, yield_now};
pub(crate) use self::spin::{SpinBudget, pause, poll_room};
pub use self::threads::Threads;
#[cfg(feature = "tokio")]
pub use self::tokio::Tokio;

/// Something that runs tasks in the background.
///
/// Every [`futures::task::Spawn`] is one. Implement it directly to use the tasks' names or to
/// report a more exact error.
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
}

#[diagnostic::do_not_recommend]
impl<S: Spawn> Executor for S {
    fn execute(
        &self,
        _name: &str,
        task: BoxFuture<'static, ()>,
    ) -> Result<(), Box<dyn Error + Send + Sync>> {
        // By name, as the type is behind a feature. On a `LocalPool` a detour would look like a stall.
        let is_thread_pool = std::any::type_name::<S>().contains("::ThreadPool");
        let task = if is_thread_pool { cooperate::with_detour(task) } else { task };
        Ok(self.spawn_obj(FutureObj::new(task))?)
    }
}
