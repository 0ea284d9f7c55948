//! Why a stop hook runs.

use super::{Cx, Failure, Sends};

/// Why a reactor is stopping, from [`Cx::stop_reason`].
///
/// ```
/// use eventwire::prelude::*;
/// use eventwire::reactor::StopReason;
///
/// #[reactor]
/// mod store {
///     #[state]
///     pub struct Store {
///         pub is_clean: bool,
///     }
///
///     #[on(stop)]
///     fn stop(store: &mut Store, cx: &mut Cx) {
///         store.is_clean = !matches!(cx.stop_reason(), Some(super::StopReason::Failure(_)));
///     }
/// }
///
/// #[wiring]
/// struct App(store::Store);
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// assert!(App(store::Store { is_clean: false }).inline()?.shutdown()?.0.is_clean);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum StopReason {
    /// Its wiring or actor was shut down from outside, or the last handle was dropped.
    ///
    /// Under a journal, every stop of the whole wiring has this reason, so that a replay sees the same.
    Shutdown,
    /// A handler called [`Cx::stop`]: one of this entity's or actor's, or that of any reactor of the wiring.
    Handler,
    /// It is an entity whose [idle time](crate::wiring::Entities::idle_timeout) is up.
    Idle,
    /// Another reactor of the wiring has failed for good, before or during the shutdown.
    Failure(Failure),
}

/// A reason in one byte, which makes no context larger. The failure is kept in the agenda.
#[derive(Clone, Copy)]
pub(super) enum Stopping {
    Shutdown,
    Handler,
    Idle,
    Failure,
}

impl<O: Sends> Cx<O> {
    /// In an `#[on(stop)]` hook: why the reactor is stopping. `None` in any other handler or hook.
    #[must_use]
    pub fn stop_reason(&self) -> Option<StopReason> {
        Some(match self.stopping? {
            Stopping::Shutdown => StopReason::Shutdown,
            Stopping::Handler => StopReason::Handler,
            Stopping::Idle => StopReason::Idle,
            Stopping::Failure => StopReason::Failure(self.agenda.as_ref()?.stopped_by.clone()?),
        })
    }

    pub(super) fn begin_stopping(&mut self, reason: StopReason) {
        self.stopping = Some(match reason {
            StopReason::Shutdown => Stopping::Shutdown,
            StopReason::Handler => Stopping::Handler,
            StopReason::Idle => Stopping::Idle,
            StopReason::Failure(failure) => {
                self.agenda().stopped_by = Some(failure);
                Stopping::Failure
            }
        });
    }
}
