//! What the status page reads of a monitor besides its public methods.

use std::sync::atomic::Ordering::Relaxed;

use super::{Monitor, Shape};

impl Monitor {
    pub(in crate::wiring) fn shape(&self) -> &Shape {
        &self.0.shape
    }

    /// That of the journaled wiring which `node` stands for.
    pub(in crate::wiring) fn inner_of(&self, node: usize) -> Option<&Self> {
        self.0.nodes[node].inner.get()
    }

    /// The length of the mailbox of `node`, and its capacity.
    pub(in crate::wiring) fn room(&self, node: usize) -> (u64, u64) {
        (self.0.nodes[node].queued(), self.0.shape.nodes[node].capacity)
    }

    /// How many events `handler` has had from the mailbox of `node`.
    pub(in crate::wiring) fn mail_of(&self, node: usize, handler: usize) -> u64 {
        self.0.nodes[node].tally(|probe| probe.handled(handler).saturating_sub(probe.own(handler)))
    }

    pub(in crate::wiring) fn failures_of(&self, node: usize) -> u64 {
        self.0.nodes[node].failures.load(Relaxed)
    }
}
