//! The course of a wiring's shutdown, on any driver.
//!
//! Nothing happens while any reactor is busy, as what it sends may give the others more to do. When all
//! are quiet, the first of these that applies is done, and then they are waited for again:
//!
//! 1. If a reactor is blocked, it waits for a late reply that nothing will give. Of the reactors that
//!    owe one, the furthest downstream gives up, since that may let the others reply.
//! 2. The next field is told to stop.
//! 3. The wiring ends.

use std::ops::Range;

use super::layout::Layout;
use crate::reactor::instance::Standing;

pub(super) enum Move {
    GiveUpReplies(usize),
    Stop(Range<usize>),
    End,
}

#[derive(Default)]
pub(super) struct Drain {
    /// How many fields have been told to stop, and one more after the end.
    stopped: usize,
}

impl Drain {
    /// What to do next, if anything. The driver must count each node that it tells as busy.
    pub(super) fn next(
        &mut self,
        layout: &Layout,
        standing: impl Fn(usize) -> Standing,
    ) -> Option<Move> {
        let (mut any_blocked, mut last_to_owe) = (false, None);
        for &node in &layout.flow_order {
            let Standing::Quiet { is_blocked, owes_reply } = standing(node) else { return None };
            any_blocked |= is_blocked;
            if owes_reply {
                last_to_owe = Some(node);
            }
        }
        if any_blocked {
            return last_to_owe.map(Move::GiveUpReplies);
        }
        self.stopped += 1;
        match layout.stop_order.get(self.stopped - 1) {
            Some(nodes) => Some(Move::Stop(nodes.clone())),
            None => (self.stopped == layout.stop_order.len() + 1).then_some(Move::End),
        }
    }
}
