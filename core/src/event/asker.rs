//! Which handler or piece of background work is waiting for the reply of another reactor.

use std::cell::RefCell;
use std::sync::Arc;

thread_local! {
    /// `None` outside any scope.
    static CURRENT: RefCell<Option<Asker>> = const { RefCell::new(None) };
}

/// Something that may await replies. It shares a count with them, made for the first that it awaits.
pub(crate) struct Asker(Option<Arc<()>>);

/// What a pending answer holds of its asker.
pub(crate) struct Awaited(#[expect(dead_code, reason = "only counted")] Arc<()>);

impl Asker {
    pub(crate) const fn new() -> Self {
        Self(None)
    }

    /// Makes this the asker of the answers that `poll` finds pending. `poll` must not panic.
    #[inline]
    pub(crate) fn scope<T>(&mut self, poll: impl FnOnce() -> T) -> T {
        let outer = CURRENT.try_with(|current| current.replace(Some(Self(self.0.take()))));
        let result = poll();
        if let Some(own) = outer.ok().and_then(|outer| CURRENT.replace(outer)) {
            *self = own;
        }
        result
    }

    pub(crate) fn is_waiting(&self) -> bool {
        self.0.as_ref().is_some_and(|count| Arc::strong_count(count) > 1)
    }
}

impl Awaited {
    pub(super) fn by_current_asker() -> Option<Self> {
        let share = |current: &RefCell<Option<Asker>>| {
            Some(Self(current.borrow_mut().as_mut()?.0.get_or_insert_default().clone()))
        };
        CURRENT.try_with(share).ok()?
    }
}
