use std::collections::VecDeque;
use std::convert::Infallible;
use std::sync::{Arc, Mutex};
use std::{fmt, mem};

use super::{Completer, Listener, Promise, Shareable};
use crate::support::lock::{guard, lock};
use crate::support::trampoline::{bounce, pass_on};

/// A result that comes again and again: many workers report, and callbacks hear of each report.
///
/// Callbacks run on the reporter's thread, and so several may run at once. Clones share the signal.
///
/// ```
/// use eventwire::future::{Signal, SignalPanics};
///
/// let sent = Signal::<&str, &str>::new(10, SignalPanics::Contain);
/// let _alert = sent.on_error(|reason| eprintln!("not sent: {reason}"));
/// let worker = sent.clone();
/// std::thread::spawn(move || {
///     worker.succeed("first mail");
///     worker.fail("mailbox full");
///     worker.release();
/// });
/// sent.released().wait()?;
/// assert_eq!(sent.history(), [Ok("first mail"), Err("mailbox full")]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Signal<T, E = Infallible>(Arc<Shared<T, E>>);

/// What a [`Signal`] does when a callback panics. The others run either way.
///
/// ```
/// use eventwire::future::{Signal, SignalPanics};
///
/// let done = Signal::<u32>::new(0, SignalPanics::Contain);
/// let _broken = done.on_success(|_| panic!("a bug in a callback"));
/// done.succeed(1);
/// assert_eq!(done.panics(), 1);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SignalPanics {
    /// Counts it, in [`Signal::panics`].
    Contain,
    /// Counts it, and panics in the reporter.
    PassOn,
}

struct Shared<T, E> {
    state: Mutex<State<T, E>>,
    history_len: usize,
    panics: SignalPanics,
    released: Completer<()>,
}

struct State<T, E> {
    /// Replaced, never changed, so that they are called outside the lock. `None` once closed.
    callbacks: Option<Arc<[Arc<Callback<T, E>>]>>,
    history: VecDeque<Arc<Result<T, E>>>,
    count: u64,
    panics: u64,
}

struct Callback<T, E> {
    is_finally: bool,
    call: Box<dyn Fn(&Result<T, E>) + Send + Sync>,
}

#[expect(clippy::must_use_candidate, reason = "whether it was closed seldom matters")]
impl<T: Shareable, E: Shareable> Signal<T, E> {
    /// A signal that remembers its last `history_len` reports.
    #[must_use]
    pub fn new(history_len: usize, panics: SignalPanics) -> Self {
        let state =
            State { callbacks: Some(Arc::new([])), history: VecDeque::new(), count: 0, panics: 0 };
        Self(Arc::new(Shared {
            state: Mutex::new(state),
            history_len,
            panics,
            released: Promise::pending().0,
        }))
    }

    /// Calls `callback` for each later success.
    pub fn on_success(&self, callback: impl Fn(&T) + Send + Sync + 'static) -> Listener {
        self.add(false, move |report| report.iter().for_each(&callback))
    }

    /// Calls `callback` for each later failure.
    pub fn on_error(&self, callback: impl Fn(&E) + Send + Sync + 'static) -> Listener {
        self.add(false, move |report| report.as_ref().err().into_iter().for_each(&callback))
    }

    /// Calls `callback` for each later report, after those for its success or failure.
    pub fn on_finally(&self, callback: impl Fn(&Result<T, E>) + Send + Sync + 'static) -> Listener {
        self.add(true, callback)
    }

    /// Reports a success. Returns `false` if the signal is closed.
    pub fn succeed(&self, value: T) -> bool {
        self.report(Ok(value))
    }

    /// Reports a failure. Returns `false` if the signal is closed.
    pub fn fail(&self, error: E) -> bool {
        self.report(Err(error))
    }

    /// Reports either. Returns `false` if the signal is closed.
    pub fn report(&self, result: Result<T, E>) -> bool {
        let (result, shared) = (Arc::new(result), self.0.clone());
        let mut state = lock(&self.0.state);
        let Some(callbacks) = state.callbacks.clone() else { return false };
        state.count += 1;
        state.history.push_back(result.clone());
        let forgotten =
            (state.history.len() > shared.history_len).then(|| state.history.pop_front());
        drop((state, forgotten));
        bounce(move || {
            let outcomes = callbacks.iter().map(|callback| guard(|| (callback.call)(&result)));
            let panics: Vec<_> = outcomes.filter_map(Result::err).collect();
            lock(&shared.state).panics += panics.len() as u64;
            if shared.panics == SignalPanics::PassOn {
                pass_on(panics.into_iter().next().map_or(Ok(()), Err));
            }
        });
        true
    }

    /// How many reports there have been.
    pub fn count(&self) -> u64 {
        lock(&self.0.state).count
    }

    /// How many calls of callbacks have panicked.
    pub fn panics(&self) -> u64 {
        lock(&self.0.state).panics
    }

    /// The last reports, oldest first.
    pub fn history(&self) -> Vec<Result<T, E>> {
        let history = lock(&self.0.state).history.clone();
        history.into_iter().map(Arc::unwrap_or_clone).collect()
    }

    /// Forgets the history. The count stays.
    pub fn clear_history(&self) {
        let history = mem::take(&mut lock(&self.0.state).history);
        drop(history);
    }

    /// Completes at [`release`](Self::release) or [`close`](Self::close), and fails if the signal is
    /// dropped first.
    pub fn released(&self) -> Promise<()> {
        self.0.released.promise()
    }

    /// Lets those who wait for [`released`](Self::released) go on. Reports are still taken.
    pub fn release(&self) {
        self.0.released.complete(());
    }

    /// Refuses further reports, drops the callbacks, and releases.
    pub fn close(&self) {
        let callbacks = lock(&self.0.state).callbacks.take();
        drop(callbacks);
        self.release();
    }

    fn add(
        &self,
        is_finally: bool,
        call: impl Fn(&Result<T, E>) + Send + Sync + 'static,
    ) -> Listener {
        let callback = Arc::new(Callback { is_finally, call: Box::new(call) });
        self.0.edit(|callbacks| {
            callbacks.push(callback.clone());
            callbacks.sort_by_key(|callback| callback.is_finally);
        });
        let (shared, callback) = (Arc::downgrade(&self.0), Arc::downgrade(&callback));
        Listener::new(move || {
            let Some(shared) = shared.upgrade() else { return };
            shared.edit(|callbacks| {
                callbacks.retain(|other| Arc::as_ptr(other) != callback.as_ptr());
            });
        })
    }
}

impl<T, E> Shared<T, E> {
    fn edit(&self, edit: impl FnOnce(&mut Vec<Arc<Callback<T, E>>>)) {
        let mut state = lock(&self.state);
        let Some(before) = state.callbacks.take() else { return };
        let mut callbacks = before.to_vec();
        edit(&mut callbacks);
        state.callbacks = Some(callbacks.into());
        drop((state, before));
    }
}

impl<T, E> Clone for Signal<T, E> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T, E> fmt::Debug for Signal<T, E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = lock(&self.0.state).count;
        formatter.debug_struct("Signal").field("count", &count).finish_non_exhaustive()
    }
}
