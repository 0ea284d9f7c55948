//! Yielding on an executor of which nothing is known.
//!
//! A task cannot yield by waking itself: the thread pool of `futures` polls it again at once, so a
//! busy one would keep its thread for ever. Nor can another thread always wake it: a `LocalPool`
//! would take the gap for a stall. So a second task on the same executor, the companion, is woken in
//! its place. That one waits for its turn in the executor's queue, and then wakes the task.
//!
//! The companion stays only if it starts on the same thread as the task, so it never occupies a
//! thread of its own. Otherwise the executor has several threads and expects wakes from any of
//! them, and the timers' thread wakes the task. That also stands in until the companion has started.

use std::mem;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, ThreadId};

use futures::future::BoxFuture;

use super::cooperate::poll_task;
use crate::support::lock::lock;
use crate::support::real_time;
use crate::time::{Alarm, Clock};

#[derive(Default)]
struct Shared {
    stage: Stage,
    /// The thread of whichever of the two was polled first.
    first_thread: Option<ThreadId>,
    /// The task, while it waits for the companion or the timers' thread.
    yielded: Option<Waker>,
}

/// How far the companion is.
#[derive(Default)]
enum Stage {
    #[default]
    Queued,
    Waiting(Waker),
    /// It has been told to end.
    Dismissed,
    /// The executor refused or dropped it.
    Lost,
}

/// Both are to be spawned on the same executor.
pub(super) fn pair(future: BoxFuture<'static, ()>) -> (Task, Companion) {
    let shared = Arc::<Mutex<Shared>>::default();
    let task = Task { future, shared: shared.clone(), has_started: false, alarm: None };
    (task, Companion { shared, has_started: false })
}

fn dismiss_companion(shared: &Mutex<Shared>) {
    let stage = mem::replace(&mut lock(shared).stage, Stage::Dismissed);
    if let Stage::Waiting(companion) = stage {
        companion.wake();
    }
}

fn compare_threads(shared: &Mutex<Shared>) {
    let here = thread::current().id();
    let first = *lock(shared).first_thread.get_or_insert(here);
    if first != here {
        dismiss_companion(shared);
    }
}

/// Has `task` woken after the executor's other tasks, for which the alarm must be kept.
fn wake_later(shared: &Arc<Mutex<Shared>>, task: &Waker) -> Option<Alarm> {
    let (mut state, task) = (lock(shared), task.clone());
    let next = match &state.stage {
        Stage::Waiting(companion) => Some(companion.clone()),
        Stage::Queued | Stage::Dismissed if real_time::EXISTS => None,
        Stage::Queued | Stage::Dismissed | Stage::Lost => {
            Some(Arc::new(Release(shared.clone())).into())
        }
    };
    state.yielded = Some(task);
    drop(state);
    let Some(next) = next else {
        let clock = Clock::system();
        return Some(clock.set_alarm(clock.now(), Arc::new(Release(shared.clone())).into()));
    };
    next.wake();
    None
}

/// Ends the task's wait in the companion's place.
struct Release(Arc<Mutex<Shared>>);

impl Wake for Release {
    fn wake(self: Arc<Self>) {
        let yielded = lock(&self.0).yielded.take();
        if let Some(task) = yielded {
            task.wake();
        }
    }
}

pub(super) struct Task {
    future: BoxFuture<'static, ()>,
    shared: Arc<Mutex<Shared>>,
    has_started: bool,
    alarm: Option<Alarm>,
}

impl Future for Task {
    type Output = ();

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        let Self { future, shared, has_started, alarm } = self.get_mut();
        if !mem::replace(has_started, true) {
            compare_threads(shared);
        }
        // Any other wake, such as one during its last poll, would undo the yield.
        if let Some(task) = &mut lock(shared).yielded {
            task.clone_from(context.waker());
            return Poll::Pending;
        }
        *alarm = None;
        let poll = poll_task(future, context, |task| *alarm = wake_later(shared, task));
        if poll.is_ready() {
            dismiss_companion(shared);
        }
        poll
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        dismiss_companion(&self.shared);
    }
}

pub(super) struct Companion {
    shared: Arc<Mutex<Shared>>,
    has_started: bool,
}

impl Companion {
    /// Enters `stage` unless it has been dismissed, and wakes the task if that has yielded.
    fn step(&self, stage: Stage) -> Poll<()> {
        let mut shared = lock(&self.shared);
        let is_dismissed = matches!(shared.stage, Stage::Dismissed);
        let _unused = if is_dismissed { stage } else { mem::replace(&mut shared.stage, stage) };
        let yielded = shared.yielded.take();
        drop(shared);
        if let Some(task) = yielded {
            task.wake();
        }
        if is_dismissed { Poll::Ready(()) } else { Poll::Pending }
    }
}

impl Future for Companion {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        if !mem::replace(&mut self.has_started, true) {
            compare_threads(&self.shared);
        }
        self.step(Stage::Waiting(context.waker().clone()))
    }
}

impl Drop for Companion {
    fn drop(&mut self) {
        let _ = self.step(Stage::Lost);
    }
}
