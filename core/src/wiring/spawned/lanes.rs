//! The lanes that one sender has into the mailboxes of a wiring.

#![expect(unsafe_code, reason = "the virtual call in a downcast would be a fifth of a send")]

use std::any::{Any, TypeId};
use std::ptr;
use std::sync::Arc;

use crate::reactor::mailbox::{AnyLane, Gate, Lane};

/// By the number of the node, each with its type.
#[derive(Default)]
pub(super) struct Lanes(Vec<Option<(Box<dyn AnyLane>, TypeId)>>);

impl Lanes {
    /// Opens one to `node`, unless there is one. `None` if that mailbox can have none.
    pub(super) fn open(&mut self, node: usize, gate: &Arc<dyn Gate>) -> Option<&mut dyn AnyLane> {
        if self.0.len() <= node {
            self.0.resize_with(node + 1, || None);
        }
        if self.0[node].is_none() {
            let lane = gate.clone().open_lane()?;
            let kind = (&*lane as &dyn Any).type_id();
            self.0[node] = Some((lane, kind));
        }
        self.any(node)
    }

    #[inline]
    pub(super) fn any(&mut self, node: usize) -> Option<&mut dyn AnyLane> {
        Some(&mut *self.0.get_mut(node)?.as_mut()?.0)
    }

    #[inline]
    pub(super) fn get<T: 'static>(&mut self, node: usize) -> Option<&mut Lane<T>> {
        let (lane, kind) = self.0.get_mut(node)?.as_mut()?;
        // SAFETY: `kind` is the type of what is in the box.
        (*kind == TypeId::of::<Lane<T>>())
            .then(|| unsafe { &mut *ptr::from_mut(&mut **lane).cast() })
    }
}
