use std::error::Error;
use std::fmt;
use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;

use futures::future::BoxFuture;
use futures::{FutureExt, Stream, StreamExt};

use super::Refused;
use super::semaphore::{PollSemaphore, WaiterKind};
use crate::executor::{Executor, block_on};
use crate::future::{Completer, Member, Promise, PromiseError, Shareable, WaitGroup};
use crate::support::shim::Lock;
use crate::sync::budget::Cooperative;

/// An async function with middleware, and a bound on how many requests it has at once.
///
/// Clones share the function and the bound.
///
/// ```
/// use eventwire::stream::Processor;
///
/// let parser = Processor::builder(|text: String| async move { text.parse::<u32>() })
///     .before(|text| Ok(text.trim().into()))
///     .after(|number| Ok(number * 2))
///     .concurrency(4)
///     .build();
/// assert_eq!(parser.call_blocking(" 21 ".into()), Ok(42));
/// ```
pub struct Processor<I, O, E>(Arc<Shared<I, O, E>>);

/// The options of a [`Processor`].
///
/// ```
/// use eventwire::stream::Processor;
///
/// let halve = Processor::builder(|number: u32| async move { Ok(number / 2) })
///     .before(|number| if number % 2 == 0 { Ok(number) } else { Err("odd") })
///     .build();
/// assert_eq!(halve.call_blocking(8), Ok(4));
/// assert!(halve.call_blocking(7).is_err());
/// ```
#[must_use = "a builder does nothing until it is built"]
pub struct ProcessorBuilder<I, O, E> {
    function: Box<dyn Fn(I) -> BoxFuture<'static, Result<O, E>> + Send + Sync>,
    before: Vec<Box<dyn Fn(I) -> Result<I, E> + Send + Sync>>,
    after: Vec<Box<dyn Fn(O) -> Result<O, E> + Send + Sync>>,
    concurrency: usize,
}

struct Shared<I, O, E> {
    options: ProcessorBuilder<I, O, E>,
    places: PollSemaphore,
    /// Requests join `accepted` under this lock, so that none is missed by a wait after `close`.
    closed: Lock<bool>,
    accepted: WaitGroup,
    cancelled: Completer<()>,
}

/// Why a [`Processor`], gave no output.
///
/// ```
/// use eventwire::stream::{ProcessError, Processor};
///
/// let checker = Processor::builder(async |number: u8| number.checked_sub(1).ok_or("zero")).build();
/// assert_eq!(checker.call_blocking(0), Err(ProcessError::Failed("zero")));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProcessError<I, E> {
    /// The function or a middleware failed.
    Failed(E),
    /// The processor is closed. This is the request, which has not begun.
    Closed(I),
    /// The processor was [cancelled](Processor::cancel) while the request was running.
    Cancelled,
}

impl<I, O, E> ProcessorBuilder<I, O, E> {
    /// Passes each request through `middleware`, after those added before. An error ends the request.
    pub fn before(
        mut self,
        middleware: impl Fn(I) -> Result<I, E> + Send + Sync + 'static,
    ) -> Self {
        self.before.push(Box::new(middleware));
        self
    }

    /// The same for each output.
    pub fn after(mut self, middleware: impl Fn(O) -> Result<O, E> + Send + Sync + 'static) -> Self {
        self.after.push(Box::new(middleware));
        self
    }

    /// Sets how many requests run at once, at least one, however they came. The default is 64.
    pub fn concurrency(mut self, count: usize) -> Self {
        self.concurrency = count.max(1);
        self
    }

    /// Makes the processor.
    #[must_use]
    pub fn build(self) -> Processor<I, O, E> {
        let places = PollSemaphore::new(self.concurrency);
        Processor(Arc::new(Shared {
            options: self,
            places,
            closed: Lock::new(false),
            accepted: WaitGroup::new(),
            cancelled: Promise::pending().0,
        }))
    }
}

impl<I, O, E> Processor<I, O, E> {
    /// The options for a processor of `function`.
    pub fn builder<F: Future<Output = Result<O, E>> + Send + 'static>(
        function: impl Fn(I) -> F + Send + Sync + 'static,
    ) -> ProcessorBuilder<I, O, E> {
        let function = Box::new(move |request| function(request).boxed());
        ProcessorBuilder { function, before: Vec::new(), after: Vec::new(), concurrency: 64 }
    }

    /// Processes a request in this task. Dropping the future drops the request, wherever it has got to.
    ///
    /// # Errors
    ///
    /// If the request fails, or the processor is closed.
    pub async fn call(&self, request: I) -> Result<O, ProcessError<I, E>> {
        self.call_as(WaiterKind::Reserving, request).await
    }

    /// [`call`](Self::call), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `call`.
    pub fn call_blocking(&self, request: I) -> Result<O, ProcessError<I, E>> {
        block_on(self.call(request))
    }

    /// Processes a request in the background.
    ///
    /// # Errors
    ///
    /// Gives the request back if the processor is closed.
    #[expect(clippy::needless_pass_by_value, reason = "every method takes its executor so")]
    pub fn spawn(&self, executor: impl Executor, request: I) -> Result<Promise<O, E>, Refused<I>>
    where
        I: Send + 'static,
        O: Shareable,
        E: Shareable,
    {
        let Some(accepted) = self.accept() else { return Err(Refused::Closed(request)) };
        let shared = self.0.clone();
        let (completer, output) = Promise::pending();
        completer.spawn_outcome(&executor, async move {
            shared.run(WaiterKind::Reserving, request).await.map_err(|error| match error {
                ProcessError::Failed(error) => PromiseError::Failed(error),
                ProcessError::Closed(_) | ProcessError::Cancelled => PromiseError::Abandoned,
            })
        });
        output.on_complete(move |_| drop(accepted)).detach();
        Ok(output)
    }

    /// The results for `requests`, in order, with as many running as the bound allows. Polling is
    /// cancel-safe: while the stream is not polled, its running requests keep their places, and those that
    /// wait are given none. Dropping the stream drops both.
    pub fn process(
        &self,
        requests: impl Stream<Item = I>,
    ) -> impl Stream<Item = Result<O, ProcessError<I, E>>> {
        let calls = requests.map(|request| self.call_as(WaiterKind::Polling, request));
        Cooperative::new(calls.buffered(self.0.options.concurrency))
    }

    /// Completes the next time that no request is waiting or running.
    #[must_use]
    pub fn idle(&self) -> Promise<()> {
        self.0.accepted.idle()
    }

    /// Refuses further requests, and completes when the accepted ones have finished.
    #[expect(clippy::must_use_candidate, reason = "closing may be all that is wanted")]
    pub fn close(&self) -> Promise<()> {
        *self.0.closed.lock() = true;
        self.idle()
    }

    /// Refuses further requests as [`close`](Self::close) does, and stops the accepted ones instead of
    /// finishing them. It may follow a `close` that takes too long.
    ///
    /// | A request that | Ends with |
    /// |---|---|
    /// | Waits for its turn | [`ProcessError::Closed`], which gives it back |
    /// | Is running | [`ProcessError::Cancelled`]. Its future is dropped at the `await` that it has reached |
    /// | Was [spawned](Self::spawn), in either case | [`PromiseError::Abandoned`] |
    ///
    /// Each is woken, and stops when its task next polls it. The promise completes when all have.
    ///
    /// ```
    /// use eventwire::executor::Threads;
    /// use eventwire::future::PromiseError;
    /// use eventwire::stream::Processor;
    ///
    /// let stuck = Processor::builder(|_: u32| std::future::pending::<Result<u32, ()>>()).build();
    /// let output = stuck.spawn(Threads::new(), 1)?;
    /// stuck.cancel().wait()?;
    /// assert_eq!(output.wait(), Err(PromiseError::Abandoned));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[expect(clippy::must_use_candidate, reason = "cancelling may be all that is wanted")]
    pub fn cancel(&self) -> Promise<()> {
        let idle = self.close();
        // First, so that no waiting request takes the place of one that stops.
        self.0.places.close();
        self.0.cancelled.complete(());
        idle
    }

    async fn call_as(&self, kind: WaiterKind, request: I) -> Result<O, ProcessError<I, E>> {
        let Some(_accepted) = self.accept() else { return Err(ProcessError::Closed(request)) };
        self.0.run(kind, request).await
    }

    fn accept(&self) -> Option<Member> {
        let closed = self.0.closed.lock();
        (!*closed).then(|| self.0.accepted.join())
    }
}

/// A running request's share of the bound. Dropping it gives it back.
struct Place<'a>(&'a PollSemaphore);

impl Drop for Place<'_> {
    fn drop(&mut self) {
        self.0.release(1);
    }
}

impl<I, O, E> Shared<I, O, E> {
    async fn run(&self, kind: WaiterKind, request: I) -> Result<O, ProcessError<I, E>> {
        let Ok(()) = self.places.acquire(kind).await else {
            return Err(ProcessError::Closed(request));
        };
        let _place = Place(&self.places);
        let ProcessorBuilder { function, before, after, .. } = &self.options;
        let request = before.iter().try_fold(request, |request, step| step(request));
        let running = function(request.map_err(ProcessError::Failed)?);
        let output = self.unless_cancelled(running).await.ok_or(ProcessError::Cancelled)?;
        output
            .and_then(|output| after.iter().try_fold(output, |output, step| step(output)))
            .map_err(ProcessError::Failed)
    }

    /// Only a request that has to wait signs up to be woken by a cancellation.
    async fn unless_cancelled<T>(&self, mut running: BoxFuture<'static, T>) -> Option<T> {
        let mut cancelled = None;
        poll_fn(|task| {
            if self.cancelled.is_complete() {
                return Poll::Ready(None);
            }
            if let Poll::Ready(output) = running.poll_unpin(task) {
                return Poll::Ready(Some(output));
            }
            cancelled.get_or_insert_with(|| self.cancelled.promise()).poll_unpin(task).map(|_| None)
        })
        .await
    }
}

impl<I, O, E> Clone for Processor<I, O, E> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<I, O, E> fmt::Debug for Processor<I, O, E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Processor")
            .field("requests", &self.0.accepted.unfinished())
            .finish()
    }
}

impl<I, O, E> fmt::Debug for ProcessorBuilder<I, O, E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("ProcessorBuilder").finish_non_exhaustive()
    }
}

impl<I, E: fmt::Display> fmt::Display for ProcessError<I, E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Failed(error) => error.fmt(formatter),
            Self::Closed(_) => formatter.write_str("the processor is closed"),
            Self::Cancelled => formatter.write_str("the processor was cancelled"),
        }
    }
}

impl<I: fmt::Debug, E: fmt::Debug + fmt::Display> Error for ProcessError<I, E> {}
