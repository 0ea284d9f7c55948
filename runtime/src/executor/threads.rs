use std::error::Error;
use std::thread;

use futures::future::BoxFuture;

use super::{Executor, block_on};

/// An executor that gives every task a thread of its own, so handlers may block.
///
/// A thread is named after its task, and ends with it.
///
/// ```
/// use eventwire::executor::{Executor, Threads};
///
/// let (sender, receiver) = std::sync::mpsc::channel();
/// let task = async move { sender.send(std::thread::current()).unwrap() };
/// Threads::new().stack_size(1 << 20).execute("ledger", Box::pin(task))?;
/// assert_eq!(receiver.recv()?.name(), Some("ledger"));
/// # Ok::<(), Box<dyn std::error::Error + Send + Sync>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Threads {
    stack_size: Option<usize>,
}

impl Threads {
    /// Threads with the standard library's default stack size.
    #[must_use]
    pub const fn new() -> Self {
        Self { stack_size: None }
    }

    /// Sets the size of each thread's stack, in bytes.
    #[must_use]
    pub const fn stack_size(mut self, bytes: usize) -> Self {
        self.stack_size = Some(bytes);
        self
    }
}

impl Executor for Threads {
    fn execute(
        &self,
        name: &str,
        task: BoxFuture<'static, ()>,
    ) -> Result<(), Box<dyn Error + Send + Sync>> {
        // The standard library panics on a NUL in a thread's name.
        let mut builder = thread::Builder::new().name(name.replace('\0', " "));
        if let Some(bytes) = self.stack_size {
            builder = builder.stack_size(bytes);
        }
        builder.spawn(move || block_on(task))?;
        Ok(())
    }
}
