//! Many wakers behind one, which tell their owner which of them were woken.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};
use std::task::{Wake, Waker};
use std::thread::{self, Thread};

use super::shim::Lock;

/// The queue of woken numbers keeps room for this many when it has been emptied.
const KEPT: usize = 1024;

pub(crate) struct Wakeups {
    shared: Arc<Shared>,
    /// A copy of the one in `State`, to compare with outside the lock.
    owner: Option<Arc<Waker>>,
}

#[derive(Default)]
struct State {
    woken: VecDeque<u64>,
    /// Woken when `woken` gets its first entry, so the owner must ask `any` before it sleeps.
    owner: Option<Arc<Waker>>,
}

struct Shared {
    state: Lock<State>,
    /// Whether `woken` has an entry. Written under the lock.
    any: AtomicBool,
    /// Every wake reaches the owner.
    is_eager: AtomicBool,
}

impl Wakeups {
    pub(crate) fn new() -> Self {
        let (any, is_eager) = Default::default();
        let shared = Shared { state: Lock::new(State::default()), any, is_eager };
        Self { shared: Arc::new(shared), owner: None }
    }

    /// For an owner that parks this thread when it has nothing to do.
    pub(crate) fn for_this_thread() -> Self {
        let mut wakeups = Self::new();
        wakeups.listen(&Arc::new(Unpark(thread::current())).into());
        wakeups
    }

    #[inline]
    pub(crate) fn listen(&mut self, owner: &Waker) {
        if !self.owner.as_ref().is_some_and(|known| known.will_wake(owner)) {
            // The earlier waker is foreign code, so its last copy is dropped outside the lock.
            let _earlier = self.owner.replace(Arc::new(owner.clone()));
            self.shared.state.lock().owner.clone_from(&self.owner);
        }
    }

    /// From now on no wake leaves it to an earlier one to wake the owner, as that may still be on its way.
    pub(crate) fn pass_on_every_wake(&self) {
        self.shared.is_eager.store(true, Release);
    }

    /// A waker that makes `pop` give `id`.
    pub(crate) fn add(&self, id: u64) -> Wakeup {
        let entry = Arc::new(Entry { id, is_queued: false.into(), shared: self.shared.clone() });
        Wakeup { waker: entry.clone().into(), entry }
    }

    #[inline]
    pub(crate) fn any(&self) -> bool {
        self.shared.any.load(Acquire)
    }

    /// How many wakers have been woken.
    #[cfg(feature = "net")]
    #[inline]
    pub(crate) fn len(&self) -> usize {
        if self.any() { self.shared.state.lock().woken.len() } else { 0 }
    }

    /// The number of a woken waker. It does not come again until that waker has been rearmed.
    #[inline]
    pub(crate) fn pop(&self) -> Option<u64> {
        if !self.any() {
            return None;
        }
        let woken = &mut self.shared.state.lock().woken;
        let id = woken.pop_front();
        if woken.is_empty() {
            woken.shrink_to(KEPT);
            self.shared.any.store(false, Release);
        }
        id
    }
}

pub(crate) struct Wakeup {
    entry: Arc<Entry>,
    waker: Waker,
}

impl Wakeup {
    /// Makes its next wake count. Call this before the poll that the last wake asked for.
    pub(crate) fn rearm(&self) {
        self.entry.is_queued.swap(false, AcqRel);
    }

    /// For an owner that will poll again by itself. Returns `false` if a wake has come first.
    pub(crate) fn disarm(&self) -> bool {
        !self.entry.is_queued.swap(true, AcqRel)
    }

    /// Whether a wake or `disarm` has come since it was last rearmed.
    pub(crate) fn is_disarmed(&self) -> bool {
        self.entry.is_queued.load(Acquire)
    }

    #[inline]
    pub(crate) const fn waker(&self) -> &Waker {
        &self.waker
    }
}

struct Entry {
    id: u64,
    is_queued: AtomicBool,
    shared: Arc<Shared>,
}

impl Wake for Entry {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        let (is_new, is_eager) =
            (!self.is_queued.swap(true, AcqRel), self.shared.is_eager.load(Acquire));
        if !is_new && !is_eager {
            return;
        }
        let mut state = self.shared.state.lock();
        let owner = if is_eager || state.woken.is_empty() { state.owner.clone() } else { None };
        if is_new {
            state.woken.push_back(self.id);
            self.shared.any.store(true, Release);
        }
        drop(state);
        if let Some(owner) = owner {
            owner.wake_by_ref();
        }
    }
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.0.unpark();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicUsize;

    use super::*;

    #[derive(Default)]
    struct Count(AtomicUsize);

    impl Wake for Count {
        fn wake(self: Arc<Self>) {
            self.0.fetch_add(1, AcqRel);
        }
    }

    #[test]
    fn only_the_first_wake_reaches_the_owner_unless_it_wants_every_one() {
        let (mut wakeups, count) = (Wakeups::new(), Arc::new(Count::default()));
        wakeups.listen(&count.clone().into());
        let all = [1, 2, 3].map(|id| wakeups.add(id));
        all[..2].iter().for_each(|wakeup| wakeup.waker().wake_by_ref());
        assert_eq!(count.0.load(Acquire), 1);

        wakeups.pass_on_every_wake();
        all[1..].iter().for_each(|wakeup| wakeup.waker().wake_by_ref());
        assert_eq!(count.0.load(Acquire), 3);
        assert_eq!(std::iter::from_fn(|| wakeups.pop()).collect::<Vec<_>>(), [1, 2, 3]);
    }
}
