use std::error::Error;
use std::sync::mpsc;
use std::thread::Builder;

use futures::future::BoxFuture;

use super::pins::{self, Pins};
use super::{Executor, block_on, spin_on};
use crate::support::thread;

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
    busy_polls: bool,
    /// Not a `Vec`, as a destructor would keep this out of some `const` code.
    pins: &'static Pins,
}

impl Threads {
    /// Threads with the standard library's default stack size.
    #[must_use]
    pub const fn new() -> Self {
        Self { stack_size: None, busy_polls: false, pins: &[] }
    }

    /// Sets the size of each thread's stack, in bytes.
    #[must_use]
    pub const fn stack_size(mut self, bytes: usize) -> Self {
        self.stack_size = Some(bytes);
        self
    }

    /// Has each thread spin while it waits, and never sleep, so that an event need not wake it.
    ///
    /// Every reactor and shard then uses a whole core, even when it is idle; a `together` wiring uses one
    /// for all. With more such threads than free cores, events wait for milliseconds.
    ///
    /// ```
    /// # eventwire::__counter_example!();
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let app = App::default().spawn(Threads::new().busy_poll())?;
    /// app.sender().fire_blocking(Add(2))?;
    /// assert_eq!(app.shutdown_blocking()?.counter.total, 2);
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub const fn busy_poll(mut self) -> Self {
        self.busy_polls = true;
        self
    }

    /// Keeps the thread of `name` on `core`, as the system numbers them from 0. Linux and Windows can.
    ///
    /// `name` is a field such as `ledger`, a shard such as `books[1]`, or `books` for all shards that are
    /// not named themselves. The one thread of a `together` wiring goes by any of its fields, and an
    /// actor's by its state's type. Of two calls for one name, the later counts.
    ///
    /// Spawning fails if the thread cannot run on that core, or if nothing that is spawned has that name.
    ///
    /// ```
    /// # eventwire::__counter_example!();
    /// # fn main() {
    /// let error = App::default().spawn(Threads::new().pin("counter", 4096)).unwrap_err();
    /// assert!(error.to_string().contains("core 4096"));
    /// # }
    /// ```
    #[must_use]
    pub fn pin(mut self, name: impl Into<String>, core: usize) -> Self {
        self.pins = pins::with(self.pins, name.into(), core);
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
        let mut builder = Builder::new().name(name.replace('\0', " "));
        if let Some(bytes) = self.stack_size {
            builder = builder.stack_size(bytes);
        }
        let run = if self.busy_polls { spin_on } else { block_on };
        let Some(core) = pins::core_of(self.pins, name) else {
            thread::spawn(builder, move || run(task))?;
            return Ok(());
        };
        let (report, reported) = mpsc::channel();
        thread::spawn(builder, move || match thread::pin(core) {
            Ok(()) => {
                drop(report);
                run(task);
            }
            // The caller drops the task, so that this has happened when it returns.
            Err(error) => drop(report.send((error, task))),
        })?;
        match reported.recv() {
            Ok((error, _)) => Err(format!("cannot pin it to core {core}: {error}").into()),
            Err(_) => Ok(()),
        }
    }

    fn eventwire_pins(&self) -> &[(String, usize)] {
        self.pins
    }
}
