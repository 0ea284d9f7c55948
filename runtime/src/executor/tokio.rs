use std::error::Error;

use futures::future::BoxFuture;
use tokio::runtime::{Handle, Runtime};

use super::Executor;

/// An executor that runs tasks on a tokio runtime. Needs the `tokio` feature.
///
/// ```
/// use eventwire::executor::{Executor, Tokio};
///
/// let runtime = tokio::runtime::Builder::new_current_thread().build()?;
/// let (sender, receiver) = futures::channel::oneshot::channel();
/// Tokio::from(&runtime).execute("adder", Box::pin(async { sender.send(1 + 1).unwrap() }))?;
/// assert_eq!(runtime.block_on(receiver)?, 2);
/// # Ok::<(), Box<dyn std::error::Error + Send + Sync>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Tokio {
    runtime: Option<Handle>,
}

impl Tokio {
    /// Uses whichever runtime is current when a task starts. Outside one, starting is an error.
    #[must_use]
    pub const fn new() -> Self {
        Self { runtime: None }
    }
}

impl From<Handle> for Tokio {
    fn from(runtime: Handle) -> Self {
        Self { runtime: Some(runtime) }
    }
}

impl From<&Runtime> for Tokio {
    fn from(runtime: &Runtime) -> Self {
        runtime.handle().clone().into()
    }
}

impl Executor for Tokio {
    fn execute(
        &self,
        _name: &str,
        task: BoxFuture<'static, ()>,
    ) -> Result<(), Box<dyn Error + Send + Sync>> {
        // Tokio's own message says that "no reactor" is running, which means something else here.
        let runtime = self.runtime.clone().or_else(|| Handle::try_current().ok()).ok_or(
            "`Tokio::new()` found no tokio runtime on this thread; \
             start under `#[tokio::main]`, or use `Tokio::from(&runtime)`",
        )?;
        runtime.spawn(task);
        Ok(())
    }
}
