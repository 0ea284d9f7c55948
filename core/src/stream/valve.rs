//! What holds a publisher up. A broadcast shares one with all that is derived from it.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};

use crate::future::{Listener, Member, Promise, WaitGroup};
use crate::support::shim::Lock;

pub(super) struct Valve {
    /// The number of `holds`, for the fast path.
    held: AtomicUsize,
    holds: WaitGroup,
    /// The valves of the broadcasts that have joined this one.
    downstream: Lock<Vec<Arc<Self>>>,
    has_downstream: AtomicBool,
}

/// Keeps a valve shut. Dropping it may wake publishers, so that is done outside locks.
pub(super) struct Hold {
    valve: Arc<Valve>,
    _member: Member,
}

impl Drop for Hold {
    fn drop(&mut self) {
        self.valve.held.fetch_sub(1, Release);
    }
}

impl Valve {
    pub(super) fn new() -> Arc<Self> {
        let (held, holds, has_downstream) = Default::default();
        Arc::new(Self { held, holds, downstream: Lock::new(Vec::new()), has_downstream })
    }

    pub(super) fn hold(self: &Arc<Self>) -> Hold {
        let member = self.holds.join();
        self.held.fetch_add(1, Release);
        Hold { valve: self.clone(), _member: member }
    }

    /// `None` if it is open, or else a promise after which it is worth asking again.
    #[inline]
    pub(super) fn obstacle(&self) -> Option<Promise<()>> {
        let is_open = self.held.load(Acquire) == 0 && !self.has_downstream.load(Acquire);
        if is_open { None } else { self.find_obstacle() }
    }

    fn find_obstacle(&self) -> Option<Promise<()>> {
        if self.held.load(Acquire) > 0 {
            return Some(self.holds.idle());
        }
        (0..).map_while(|index| self.downstream(index)).find_map(|valve| valve.obstacle())
    }

    /// Also shuts this valve whenever `other` is shut, unless that would make a circle.
    pub(super) fn follow(self: &Arc<Self>, other: &Arc<Self>) -> Listener {
        if other.reaches(self) {
            return Listener::spent();
        }
        self.downstream.lock().push(other.clone());
        self.has_downstream.store(true, Release);
        let (valve, other) = (self.clone(), other.clone());
        Listener::new(move || {
            let mut downstream = valve.downstream.lock();
            let place = downstream.iter().position(|valve| Arc::ptr_eq(valve, &other));
            place.map(|place| downstream.swap_remove(place));
        })
    }

    fn reaches(&self, target: &Self) -> bool {
        std::ptr::eq(self, target)
            || (0..).map_while(|index| self.downstream(index)).any(|valve| valve.reaches(target))
    }

    fn downstream(&self, index: usize) -> Option<Arc<Self>> {
        self.downstream.lock().get(index).cloned()
    }
}
