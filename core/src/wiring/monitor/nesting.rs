//! The monitor of a journaled wiring, as a part of that of the wiring around it.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::Monitor;
use crate::support::lock::lock;

impl Monitor {
    /// Shows in `outer` from now on, under its `node`. What has been lost in the recovery was lost in an earlier run.
    pub(crate) fn join(&self, outer: &Self, node: usize, has_path: bool) {
        lock(&self.0.losses).clear();
        let path = if has_path { format!("{}.", outer.name(node)) } else { String::new() };
        let names = self.0.nodes.iter().map(|node| format!("{path}{}", node.name).into()).collect();
        self.0.outer.get_or_init(|| (Arc::downgrade(&outer.0), names));
        outer.0.nodes[node].inner.get_or_init(|| self.clone());
        for (id, node) in self.0.nodes.iter().enumerate() {
            node.counts.forget_mishaps();
            node.failures.store(0, Relaxed);
            node.counts.field.set(self.name(id));
        }
    }

    /// Failures from now on are in this record.
    #[inline]
    pub(crate) fn set_position(&self, position: u64) {
        self.0.position.store(position, Relaxed);
    }
}
