use std::error::Error;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex};

use futures::FutureExt;
use futures::channel::oneshot;
use futures::future::{BoxFuture, Shared, join_all};

use crate::executor::{Executor, Threads, block_on};
use crate::support::lock::{guard, lock, panic_message};

type AnyError = Box<dyn Error + Send + Sync>;
type Failed = (String, AnyError);

/// Stops many things at once, and reports all that went wrong. Clones share the group.
///
/// ```
/// use eventwire::sync::ShutdownGroup;
///
/// let group = ShutdownGroup::new();
/// group.add("listener", async { Ok::<_, std::io::Error>(()) });
/// group.add_on_thread("journal", || Err("disk full"));
/// assert_eq!(group.shutdown_blocking().unwrap_err().to_string(), "`journal` failed to stop: disk full");
/// ```
#[derive(Clone, Default)]
pub struct ShutdownGroup(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    members: Vec<BoxFuture<'static, Option<Failed>>>,
    stopping: Option<Shared<BoxFuture<'static, Arc<[Failed]>>>>,
}

#[expect(clippy::must_use_candidate, reason = "members are seldom added during a shutdown")]
impl ShutdownGroup {
    /// An empty group.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a member, which `stop` stops when it is polled. Returns `false`, and drops `stop`, if the
    /// shutdown has begun.
    pub fn add<E: Into<AnyError>>(
        &self,
        name: impl Into<String>,
        stop: impl Future<Output = Result<(), E>> + Send + 'static,
    ) -> bool {
        let name = name.into();
        let member = AssertUnwindSafe(stop).catch_unwind().map(|outcome| {
            let stopped = outcome.map(|stopped| stopped.map_err(Into::into));
            Some((name, stopped.unwrap_or_else(|panic| Err(from_panic(&*panic))).err()?))
        });
        let mut state = lock(&self.0);
        let is_open = state.stopping.is_none();
        if is_open {
            state.members.push(member.boxed());
        }
        is_open
    }

    /// As [`add`](Self::add), for a function that blocks. It gets a thread of its own.
    pub fn add_on_thread<E: Into<AnyError>>(
        &self,
        name: impl Into<String>,
        stop: impl FnOnce() -> Result<(), E> + Send + 'static,
    ) -> bool {
        self.add(name, async {
            let (sender, stopped) = oneshot::channel();
            let task = async {
                let outcome = guard(|| stop().map_err(Into::into));
                drop(sender.send(outcome.unwrap_or_else(|panic| Err(from_panic(&*panic)))));
            };
            Threads::new().execute("shutdown", Box::pin(task))?;
            stopped.await?
        })
    }

    /// Stops all members concurrently. Every call gets the same result. Cancel-safe: if the future is
    /// dropped, the next call goes on from there.
    ///
    /// # Errors
    ///
    /// The error or panic of each member that has one.
    pub async fn shutdown(&self) -> Result<(), ShutdownGroupError> {
        let stopping = {
            let State { members, stopping } = &mut *lock(&self.0);
            let all =
                join_all(std::mem::take(members)).map(|all| all.into_iter().flatten().collect());
            stopping.get_or_insert_with(|| all.boxed().shared()).clone()
        };
        let failed = stopping.await;
        if failed.is_empty() { Ok(()) } else { Err(ShutdownGroupError(failed)) }
    }

    /// [`shutdown`](Self::shutdown), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `shutdown`.
    pub fn shutdown_blocking(&self) -> Result<(), ShutdownGroupError> {
        block_on(self.shutdown())
    }
}

fn from_panic(payload: &(dyn std::any::Any + Send)) -> AnyError {
    format!("panicked: {}", panic_message(payload)).into()
}

impl fmt::Debug for ShutdownGroup {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let members = lock(&self.0).members.len();
        formatter.debug_struct("ShutdownGroup").field("members", &members).finish()
    }
}

/// The members of a [`ShutdownGroup`], that failed to stop.
///
/// ```
/// let group = eventwire::sync::ShutdownGroup::new();
/// group.add("journal", async { Err("disk full") });
/// let error = group.shutdown_blocking().unwrap_err();
/// assert!(error.iter().map(|(member, _)| member).eq(["journal"]));
/// ```
#[derive(Clone, Debug)]
pub struct ShutdownGroupError(Arc<[Failed]>);

impl ShutdownGroupError {
    /// The name and the error of each, in the order in which they were added.
    #[must_use]
    pub fn iter(
        &self,
    ) -> impl ExactSizeIterator<Item = (&str, &(dyn Error + Send + Sync + 'static))> {
        self.0.iter().map(|(name, error)| (name.as_str(), &**error))
    }
}

impl fmt::Display for ShutdownGroupError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().enumerate().try_for_each(|(index, (name, error))| {
            write!(
                formatter,
                "{}`{name}` failed to stop: {error}",
                if index == 0 { "" } else { "; " }
            )
        })
    }
}

impl Error for ShutdownGroupError {}
