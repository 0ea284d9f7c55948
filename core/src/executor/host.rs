//! What the library knows about the place where an executor's tasks run.

use std::sync::Arc;

use crate::time::Clock;

/// The runtime and the clock of an executor, if it has them. It does not keep an ordinary runtime alive.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Host {
    #[cfg(feature = "tokio")]
    runtime: Option<tokio::runtime::Id>,
    /// Behind a pointer, as every actor has a host and an `Option<Clock>` takes two words.
    clock: Option<Arc<Clock>>,
}

impl Host {
    #[cfg(feature = "tokio")]
    pub(super) fn tokio(runtime: tokio::runtime::Id, clock: Option<Clock>) -> Self {
        Self { runtime: Some(runtime), clock: clock.map(Arc::new) }
    }

    /// Whether it is certain that the executor's tasks cannot run while the calling thread blocks.
    #[inline]
    #[cfg_attr(not(feature = "tokio"), expect(clippy::unused_self, reason = "only tokio tells"))]
    pub(crate) fn needs_this_thread(&self) -> bool {
        #[cfg(feature = "tokio")]
        if let Some(runtime) = self.runtime {
            return crate::time::scheduler::is_only_thread_of(runtime);
        }
        false
    }

    /// The executor's own clock, or else the current one.
    pub(crate) fn clock(&self) -> Clock {
        self.clock.as_deref().map_or_else(Clock::current, Clock::clone)
    }
}
