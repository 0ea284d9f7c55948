//! How the inline runner learns that a waiting handler can go on.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::task::{Wake, Waker};
use std::thread::{self, Thread};

use crate::support::lock::lock;

pub(super) struct Wakeups(Arc<Shared>);

struct Shared {
    /// The nodes that were woken, each at most once.
    woken: Mutex<VecDeque<usize>>,
    /// Whether `woken` has any. Written under its lock.
    any: AtomicBool,
    /// The runner is not `Send`, so it stays on this thread.
    thread: Thread,
}

impl Wakeups {
    pub(super) fn new() -> Self {
        let (woken, any) = Default::default();
        Self(Arc::new(Shared { woken, any, thread: thread::current() }))
    }

    pub(super) fn waker(&self, node: usize) -> Waker {
        Arc::new(NodeWaker { node, shared: self.0.clone() }).into()
    }

    #[inline]
    pub(super) fn pop(&self) -> Option<usize> {
        if !self.0.any.load(Ordering::Acquire) {
            return None;
        }
        let mut woken = lock(&self.0.woken);
        self.0.any.store(woken.len() > 1, Ordering::Release);
        woken.pop_front()
    }

    /// Whether a node has been woken. If not, this thread is unparked when one is.
    pub(super) fn any(&self) -> bool {
        self.0.any.load(Ordering::Acquire)
    }
}

struct NodeWaker {
    node: usize,
    shared: Arc<Shared>,
}

impl Wake for NodeWaker {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        let mut woken = lock(&self.shared.woken);
        if !woken.contains(&self.node) {
            woken.push_back(self.node);
        }
        self.shared.any.store(true, Ordering::Release);
        drop(woken);
        self.shared.thread.unpark();
    }
}
