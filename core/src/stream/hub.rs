//! The middle of a broadcast: one order for all items, and no user code under its lock.
//!
//! Whoever adds an item to an idle hub takes the turn, and delivers until nothing is pending. Anyone
//! else, on another thread or in a callback, leaves the item for that one.

use std::any::Any;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Mutex};
use std::task::Waker;
use std::{mem, ptr, thread};

use futures::future::select;

use super::elastic::ElasticQueue;
use super::queues::{Aftermath, Queue};
use super::valve::{Hold, Valve};
use crate::future::{Completer, Listener, Promise};
use crate::support::lock::guard;
use crate::support::shim::{Lock, Locked};
use crate::support::trampoline::{bounce, is_too_deep, nested, pass_on};

/// With this many items pending, other publishers wait for the one who has the turn.
const MOST_PENDING: usize = 256;

pub(super) struct Hub<T> {
    pub(super) state: Lock<State<T>>,
    pub(super) valve: Arc<Valve>,
    pub(super) closed: Completer<()>,
    /// What a derived hub keeps of its source.
    pub(super) upstream: Mutex<Option<Upstream>>,
}

pub(super) struct Upstream {
    /// The hub in whose turns this one gets its items.
    pub(super) root: Arc<dyn Barrier>,
    pub(super) _links: Box<dyn Any + Send>,
    /// Whether it stays attached to the end, for a promise of that end.
    pub(super) pinned: bool,
}

pub(super) struct State<T> {
    /// In the order of their ids.
    pub(super) queues: Vec<Queue<T>>,
    pub(super) last_id: u64,
    /// How many callbacks have been added, and not cancelled.
    listeners: usize,
    /// No more items are taken; and all have been delivered.
    pub(super) closing: bool,
    pub(super) ended: bool,
    pending: ElasticQueue<Job<T>>,
    backlog: Option<Hold>,
    /// `None` while somebody has the turn. Then `holder` says who.
    turn: Option<Box<Turn<T>>>,
    holder: usize,
}

impl<T> State<T> {
    /// Whether the last item was delivered by another thread than this.
    pub(super) fn is_fed_from_afar(&self) -> bool {
        self.holder != this_thread()
    }
}

enum Job<T> {
    Item(T),
    Listen(Callback<T>),
    /// Drops the callbacks that have been cancelled.
    Prune,
    Barrier(Completer<()>),
    End,
}

struct Callback<T> {
    cancelled: Arc<AtomicBool>,
    call: Box<dyn FnMut(Option<&T>) + Send>,
}

/// What only the holder of the turn uses.
struct Turn<T> {
    callbacks: Vec<Callback<T>>,
    copies: Vec<T>,
    aftermath: Aftermath<T>,
}

/// A number for this thread.
#[inline]
fn this_thread() -> usize {
    thread_local!(static MARK: u8 = const { 0 });
    MARK.with(|mark| ptr::from_ref(mark).addr())
}

pub(super) trait Barrier: Send + Sync {
    /// Completes when every item that has been added so far has been delivered.
    fn barrier(self: Arc<Self>) -> Promise<()>;
}

impl<T: Clone + Send + 'static> Barrier for Hub<T> {
    fn barrier(self: Arc<Self>) -> Promise<()> {
        let (completer, promise) = Promise::pending();
        self.submit(self.state.lock(), Job::Barrier(completer));
        promise
    }
}

impl<T: Clone + Send + 'static> Hub<T> {
    pub(super) fn new(valve: Arc<Valve>) -> Arc<Self> {
        let aftermath = Aftermath { wakers: Vec::new(), dropped: Vec::new() };
        let state = State {
            queues: Vec::new(),
            last_id: 0,
            listeners: 0,
            closing: false,
            ended: false,
            pending: ElasticQueue::new(),
            backlog: None,
            turn: Some(Box::new(Turn { callbacks: Vec::new(), copies: Vec::new(), aftermath })),
            holder: 0,
        };
        let (closed, upstream) = (Promise::pending().0, Mutex::default());
        Arc::new(Self { state: Lock::new(state), valve, closed, upstream })
    }

    /// As [`Valve::obstacle`]. A callback of this hub is never held up, as it would wait for itself.
    #[inline]
    pub(super) fn obstacle(&self) -> Option<Promise<()>> {
        let obstacle = self.valve.obstacle()?;
        let state = self.state.lock();
        let is_callback = state.turn.is_none() && state.holder == this_thread();
        (!is_callback && !state.closing).then_some(obstacle)
    }

    /// Waits until every subscriber has room, or the hub has closed.
    pub(super) async fn ready(&self) {
        while let Some(obstacle) = self.obstacle() {
            select(obstacle, self.closed.promise()).await;
        }
    }

    /// Adds an item without waiting for room, or gives it back if the hub is closed.
    #[inline]
    pub(super) fn add(self: &Arc<Self>, item: T) -> Result<(), T> {
        self.add_after(item, ())
    }

    /// As `add`. The item has its place in the order before `guard` is dropped.
    #[inline]
    pub(super) fn add_after<G>(self: &Arc<Self>, item: T, guard: G) -> Result<(), T> {
        let state = self.state.lock();
        drop(guard);
        if state.closing {
            return Err(item);
        }
        self.submit(state, Job::Item(item));
        Ok(())
    }

    /// Calls `call` once without an item, and then for each later one. That keeps the hub alive until
    /// it is cancelled or closed.
    pub(super) fn listen(
        self: &Arc<Self>,
        mut call: impl FnMut(Option<&T>) + Send + 'static,
    ) -> Listener {
        let (hub, cancelled) = (self.clone(), Arc::new(AtomicBool::new(false)));
        let call = Box::new(move |item: Option<&T>| {
            let _alive = &hub;
            call(item);
        });
        let mut state = self.state.lock();
        if state.closing {
            return Listener::spent();
        }
        state.listeners += 1;
        self.submit(state, Job::Listen(Callback { cancelled: cancelled.clone(), call }));
        let hub = Arc::downgrade(self);
        Listener::new(move || {
            cancelled.store(true, Release);
            if let Some(hub) = hub.upgrade() {
                let mut state = hub.state.lock();
                state.listeners -= 1;
                hub.submit(state, Job::Prune);
            }
        })
    }

    /// How many queues and callbacks would get an item that was added now.
    pub(super) fn subscriber_count(&self) -> usize {
        let state = self.state.lock();
        if state.closing { 0 } else { state.queues.len() + state.listeners }
    }

    pub(super) fn close(self: &Arc<Self>) {
        let mut state = self.state.lock();
        if !mem::replace(&mut state.closing, true) {
            self.submit(state, Job::End);
        }
    }

    #[inline]
    fn submit(self: &Arc<Self>, mut state: Locked<'_, State<T>>, job: Job<T>) {
        let Some(turn) = state.turn.take() else {
            state.pending.push_back(job);
            if state.pending.len() >= MOST_PENDING {
                state.backlog.get_or_insert_with(|| self.valve.hold());
            }
            return;
        };
        state.holder = this_thread();
        let queues = state.queues.len();
        drop(state);
        if turn.callbacks.is_empty() && matches!(job, Job::Item(_)) {
            self.take_turn(turn, job, queues);
        } else if is_too_deep() {
            let hub = self.clone();
            bounce(move || hub.take_turn(turn, job, queues));
        } else {
            nested(|| self.take_turn(turn, job, queues));
        }
    }

    /// A panic in a callback or a clone goes to the caller, after all else has been done.
    #[inline]
    fn take_turn(&self, mut turn: Box<Turn<T>>, mut job: Job<T>, mut queues: usize) {
        let mut outcome = Ok(());
        loop {
            let done = guard(|| self.perform(&mut turn, job, queues, &mut outcome));
            outcome = outcome.and(done);
            let mut state = self.state.lock();
            // A queue that is newer than the item comes last, and gets no copy.
            let Turn { copies, aftermath, .. } = &mut *turn;
            if copies.len() > state.queues.len() {
                aftermath.dropped.extend(copies.drain(state.queues.len()..));
            }
            for (item, queue) in copies.drain(..).zip(&mut state.queues) {
                queue.push(item, &self.valve, aftermath);
            }
            let backlog = state.pending.is_empty().then(|| state.backlog.take()).flatten();
            if !(aftermath.wakers.is_empty() && aftermath.dropped.is_empty() && backlog.is_none()) {
                drop(state);
                outcome = outcome.and(guard(|| {
                    aftermath.wakers.drain(..).for_each(Waker::wake);
                    drop((backlog, aftermath.dropped.drain(..)));
                }));
                state = self.state.lock();
            }
            let Some(next) = state.pending.pop_front() else {
                state.turn = Some(turn);
                break;
            };
            (job, queues) = (next, state.queues.len());
        }
        pass_on(outcome);
    }

    #[inline]
    fn perform(
        &self,
        turn: &mut Turn<T>,
        job: Job<T>,
        queues: usize,
        outcome: &mut thread::Result<()>,
    ) {
        match job {
            Job::Item(item) => {
                for Callback { cancelled, call } in &mut turn.callbacks {
                    if !cancelled.load(Acquire)
                        && let Err(panic) = guard(|| call(Some(&item)))
                    {
                        *outcome = Err(panic);
                    }
                }
                turn.copies.resize(queues, item);
            }
            Job::Listen(mut callback) => {
                (callback.call)(None);
                turn.callbacks.push(callback);
            }
            Job::Prune => turn.callbacks.retain(|callback| !callback.cancelled.load(Acquire)),
            Job::Barrier(completer) => drop(completer.complete(())),
            Job::End => self.end(turn),
        }
    }

    #[cold]
    fn end(&self, turn: &mut Turn<T>) {
        let mut state = self.state.lock();
        state.ended = true;
        turn.aftermath
            .wakers
            .extend(state.queues.iter_mut().filter_map(|queue| queue.sleeper.take()));
        let holds: Vec<_> = state.queues.iter_mut().map(|queue| queue.hold.take()).collect();
        drop(state);
        let _let_go = (holds, mem::take(&mut turn.callbacks));
        self.closed.complete(());
    }
}

/// A chain of derived hubs is dropped without recursion.
impl<T> Drop for Hub<T> {
    fn drop(&mut self) {
        let upstream = crate::support::lock::lock(&self.upstream).take();
        bounce(move || drop(upstream));
    }
}
