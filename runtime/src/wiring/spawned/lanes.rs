//! The lanes that one sender has into the mailboxes of a wiring.

use std::any::Any;

use crate::reactor::mailbox::{AnyLane, Gate, Lane};

/// By the number of the node.
#[derive(Default)]
pub(super) struct Lanes(Vec<Option<Box<dyn AnyLane>>>);

impl Lanes {
    /// Opens one to `node`, unless there is one. `None` if that mailbox can have none.
    pub(super) fn open(
        &mut self,
        node: usize,
        gate: &std::sync::Arc<dyn Gate>,
    ) -> Option<&mut dyn AnyLane> {
        if self.0.len() <= node {
            self.0.resize_with(node + 1, || None);
        }
        if self.0[node].is_none() {
            self.0[node] = gate.clone().open_lane();
        }
        self.any(node)
    }

    #[inline]
    pub(super) fn any(&mut self, node: usize) -> Option<&mut dyn AnyLane> {
        self.0.get_mut(node)?.as_deref_mut()
    }

    #[inline]
    pub(super) fn get<T: 'static>(&mut self, node: usize) -> Option<&mut Lane<T>> {
        (self.any(node)? as &mut dyn Any).downcast_mut()
    }
}
