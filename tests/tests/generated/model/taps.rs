//! A tap sees each delivery that begins or ends in its wiring, once and beforehand.

use std::collections::HashMap;

use super::run::Run;
use super::{Findings, require};
use crate::log::{Entry, Outcome};
use crate::shape::is_within;

pub fn check(run: &Run, findings: &mut Findings) {
    let shape = &run.world.shape;
    let is_in_view = |tap: usize, from: Option<usize>, to: usize| {
        let Some((wiring, _)) = shape.taps[tap].rsplit_once('.') else { return true };
        let mut ends = from.into_iter().chain([to]).filter_map(|node| shape.nodes.get(node));
        ends.any(|node| is_within(&node.name, wiring))
    };
    let mut seen = HashMap::new();
    for (at, entry) in run.log.iter().enumerate() {
        let Entry::Tapped { tap, id, from, to } = *entry else { continue };
        let event = &run.events[&id];
        let holds = matches!(event.outcome, Outcome::Accepted | Outcome::Unknown)
            && event.from.node() == from
            && event.way_to(to).is_some()
            && is_in_view(tap, from, to)
            && seen.insert((tap, id, to), at).is_none();
        require!(findings, TapsSeeWhatIsDelivered, holds, "{at}: {entry:?} of {event:?}");
    }
    // A shutdown that is given up drops what handlers have yet to deliver.
    let is_complete = !run.is_overdue() && run.counts.is_some();
    for (&id, event) in &run.events {
        for to in event.receivers().filter(|&to| event.is_owed(to)) {
            for tap in (0..shape.taps.len()).filter(|&tap| is_in_view(tap, event.from.node(), to)) {
                let holds = match (seen.get(&(tap, id, to)), event.taken_at(to)) {
                    (Some(&at), taken_at) => taken_at.is_none_or(|taken_at| at < taken_at),
                    (None, taken_at) => taken_at.is_none() && !is_complete,
                };
                let (tap, to) = (&shape.taps[tap], run.name(to));
                require!(findings, TapsSeeWhatIsDelivered, holds, "`{tap}` missed {id} to {to}");
            }
        }
    }
}
