use std::error::Error;
use std::future::poll_fn;
use std::time::Duration;

use futures::future::BoxFuture;
use tokio::runtime::{Handle, Runtime};

use super::cooperate::poll_task;
use super::{Executor, Host};
use crate::support::lock::guard;
use crate::time::Clock;
use crate::time::scheduler::defer;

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
    has_tokio_time: bool,
}

impl Tokio {
    /// Uses whichever runtime is current when a task starts. Outside one, starting is an error.
    #[must_use]
    pub const fn new() -> Self {
        Self { runtime: None, has_tokio_time: false }
    }

    /// Takes time from the runtime, so that timers follow `tokio::time::pause`, `advance` and
    /// auto-advance.
    ///
    /// That holds for the timers of reactors that are spawned on this executor, and for
    /// [`eventwire::time`](crate::time) in its tasks. They then have tokio's resolution of a
    /// millisecond, and fire only while the runtime runs.
    ///
    /// The runtime needs `enable_time`, or starting a task is an error. Tokio reveals that only by
    /// a panic, which is caught but still reaches the panic hook.
    ///
    /// ```
    /// use std::time::Duration;
    /// use eventwire::executor::{Executor, Tokio};
    /// use eventwire::time::{now, sleep};
    ///
    /// let mut builder = tokio::runtime::Builder::new_current_thread();
    /// let runtime = builder.enable_time().start_paused(true).build()?;
    /// let (sender, receiver) = futures::channel::oneshot::channel();
    /// let task = async {
    ///     let start = now();
    ///     sleep(Duration::from_secs(3600)).await;
    ///     sender.send(now() - start).unwrap();
    /// };
    /// Tokio::from(&runtime).tokio_time().execute("sleeper", Box::pin(task))?;
    /// assert_eq!(runtime.block_on(receiver)?.as_secs(), 3600);
    /// # Ok::<(), Box<dyn std::error::Error + Send + Sync>>(())
    /// ```
    #[must_use]
    pub const fn tokio_time(mut self) -> Self {
        self.has_tokio_time = true;
        self
    }

    fn runtime(&self) -> Option<Handle> {
        self.runtime.clone().or_else(|| Handle::try_current().ok())
    }
}

impl From<Handle> for Tokio {
    fn from(runtime: Handle) -> Self {
        Self { runtime: Some(runtime), has_tokio_time: false }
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
        mut task: BoxFuture<'static, ()>,
    ) -> Result<(), Box<dyn Error + Send + Sync>> {
        // Tokio's own message says that "no reactor" is running, which means something else here.
        let runtime = self.runtime().ok_or(
            "`Tokio::new()` found no tokio runtime on this thread; \
             start under `#[tokio::main]`, or use `Tokio::from(&runtime)`",
        )?;
        if !self.has_tokio_time {
            runtime.spawn(poll_fn(move |context| poll_task(&mut task, context, defer)));
            return Ok(());
        }
        if !has_timers(&runtime) {
            return Err("`tokio_time` needs a runtime with timers; \
                        call `enable_time` or `enable_all` on its builder"
                .into());
        }
        let clock = Clock::tokio(runtime.clone());
        runtime.spawn(poll_fn(move |context| clock.enter(|| poll_task(&mut task, context, defer))));
        Ok(())
    }

    fn eventwire_host(&self) -> Host {
        let Some(runtime) = self.runtime() else { return Host::default() };
        Host::tokio(runtime.id(), self.has_tokio_time.then(|| Clock::tokio(runtime)))
    }
}

fn has_timers(runtime: &Handle) -> bool {
    let _entered = runtime.enter();
    guard(|| drop(tokio::time::sleep(Duration::ZERO))).is_ok()
}
