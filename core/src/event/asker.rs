//! Which handler or piece of background work is waiting for the reply of another reactor.

use std::cell::RefCell;
use std::sync::Arc;

thread_local! {
    /// `None` outside any scope.
    static CURRENT: RefCell<Option<Asker>> = const { RefCell::new(None) };
}

/// Something that may await replies.
pub(crate) struct Asker {
    /// Shared with them, and made for the first that it awaits.
    count: Option<Arc<()>>,
    /// A bit for each kind of request that was pending in the last poll that found any.
    requests: u32,
}

/// What a pending answer holds of its asker.
pub(crate) struct Awaited(#[expect(dead_code, reason = "only counted")] Arc<()>);

impl Asker {
    pub(crate) const fn new() -> Self {
        Self { count: None, requests: 0 }
    }

    /// Makes this the asker of the answers that `poll` finds pending. `poll` must not panic.
    #[inline]
    pub(crate) fn scope<T>(&mut self, poll: impl FnOnce() -> T) -> T {
        let fresh = |count| Some(Self { count, requests: 0 });
        let outer = CURRENT.try_with(|current| current.replace(fresh(self.count.take())));
        let result = poll();
        if let Some(own) = outer.ok().and_then(|outer| CURRENT.replace(outer)) {
            self.count = own.count;
            if own.requests != 0 {
                self.requests = own.requests;
            }
        }
        result
    }

    pub(crate) fn is_waiting(&self) -> bool {
        self.count.as_ref().is_some_and(|count| Arc::strong_count(count) > 1)
    }

    /// A bit for each kind of request that it waits for.
    pub(crate) fn awaited_requests(&self) -> Option<u32> {
        self.is_waiting().then_some(self.requests)
    }
}

impl Awaited {
    /// `request` is its place among those that the reactor declares.
    pub(super) fn by_current_asker(request: u8) -> Option<Self> {
        let share = |current: &RefCell<Option<Asker>>| {
            let mut current = current.borrow_mut();
            let asker = current.as_mut()?;
            asker.requests |= 1_u32.checked_shl(request.into()).unwrap_or(0);
            Some(Self(asker.count.get_or_insert_default().clone()))
        };
        CURRENT.try_with(share).ok()?
    }
}
