//! An entity lives from a create event to its stop hook or its last failure, and then may live again.
//!
//! Each key is a node. The nodes of one field share a mailbox and its counts.

use std::ops::Range;

use eventwire::reactor::ReactorStats;

use super::run::{Call, Remedy, Run};
use super::{Findings, require};
use crate::log::{Entry, Id, Job, Outcome};
use crate::shape::KEYS;

fn creates(run: &Run, id: Id, node: usize) -> bool {
    run.world.shape.nodes[node].role.handles.contains(&(run.events[&id].port, "create"))
}

/// Whether nothing but a shutdown can have led to this stop hook.
pub fn is_told_to_stop(run: &Run, node: usize, stop: &Call) -> bool {
    let began_at = run.life(node, stop.at)[0].at;
    let leaves = |entry: &Entry| matches!(*entry, Entry::Leaves(entity) if entity == node);
    !run.world.shape.entities_expire && !run.log[began_at..stop.at].iter().any(leaves)
}

pub fn lives(run: &Run, node: usize, findings: &mut Findings) {
    let name = run.name(node);
    for call in &run.calls[node] {
        let Call { job, at, .. } = *call;
        let life = run.life(node, at);
        let previous = life.last();
        let has_stopped = life.iter().any(|call| call.job == Job::Stop);
        let has_had_mail = life.iter().any(|call| matches!(call.job, Job::Mail(_)));
        let fits = match (previous.map_or(Some(Remedy::End), |call| call.remedy), job) {
            (Some(Remedy::End | Remedy::Restart | Remedy::RestartOrEnd), _) => job == Job::Start,
            _ if has_stopped => matches!(job, Job::Work(_) | Job::Batch | Job::Start),
            (_, Job::Start) => false,
            (_, Job::Mail(id)) => has_had_mail || creates(run, id, node),
            (_, Job::Stop) => at > run.closing_at || !is_told_to_stop(run, node, call),
            _ => true,
        };
        let holds = fits && previous.is_none_or(|previous| previous.ended_at.is_some());
        require!(
            findings,
            EntitiesComeAndGo,
            holds,
            "{at}: {job:?} of {name} follows {previous:?}"
        );

        if job == Job::Stop && holds && is_told_to_stop(run, node, call) {
            super::life::upstream_has_stopped(run, node, call, findings);
        }
    }
    let last = run.life(node, run.log.len());
    let has_ended = last.iter().any(|call| call.job == Job::Stop) || run.ended_early(node);
    require!(findings, EntitiesComeAndGo, last.is_empty() || has_ended, "{name} never stopped");
}

/// Whether the entity may have been absent at some time between the two positions.
fn may_be_absent(run: &Run, node: usize, time: Range<usize>) -> bool {
    let is_last = |call: &Call| {
        call.job == Job::Stop || matches!(call.remedy, Some(Remedy::End | Remedy::RestartOrEnd))
    };
    let life = run.life(node, time.start);
    let mut meanwhile = run.calls[node].iter().filter(|call| time.contains(&call.at));
    life.is_empty() || life.iter().any(is_last) || meanwhile.any(is_last)
}

/// Accounts for the field whose first node is `first`.
pub fn mail(run: &Run, first: usize, stats: &ReactorStats, findings: &mut Findings) {
    let (mut missing, mut perhaps_missing, mut handled, mut failed) = (0, 0, 0, 0);
    for node in first..first + usize::from(KEYS) {
        let calls = &run.calls[node];
        let events = || calls.iter().filter(|call| call.job.is_event());
        handled += events().count() as u64;
        failed +=
            events().filter(|call| call.remedy.is_some() || call.ended_at.is_none()).count() as u64;

        for (&id, event) in run.events.iter().filter(|(_, event)| event.way_to(node).is_some()) {
            if event.taken_at(node).is_some() {
                continue;
            }
            if !event.is_owed(node) {
                perhaps_missing +=
                    u64::from(matches!(event.outcome, Outcome::Accepted | Outcome::Unknown));
                continue;
            }
            missing += 1;
            let has_cause = if creates(run, id, node) {
                // The entity that it made never got as far as a handler.
                calls
                    .iter()
                    .any(|call| call.job == Job::Start && call.at > id && call.remedy.is_some())
            } else {
                // It had gone when a later event of its sender was taken. A stop at the end is no cause.
                let mut later = run.events.range(id..).filter(|later| later.1.from == event.from);
                let last_stop = calls.iter().rfind(|call| call.job == Job::Stop);
                let end = last_stop.filter(|stop| is_told_to_stop(run, node, stop));
                let gone_at =
                    later.find_map(|later| later.1.taken_at(node)).or(end.map(|stop| stop.at));
                may_be_absent(run, node, id..gone_at.unwrap_or(run.log.len()))
            };
            let holds = has_cause || run.is_overdue() || run.counts.is_none();
            require!(findings, NothingIsLostWithoutCause, holds, "{} lost {id}", run.name(node));
        }
    }
    let lost = missing + failed..=missing + failed + perhaps_missing;
    require!(
        findings,
        EveryEventIsHandledOrCounted,
        lost.contains(&(stats.dropped + stats.unhandled))
            && (stats.handled, stats.queued) == (handled, 0),
        "{} and the others handled {handled} and lost {lost:?}, but have {stats:?}",
        run.name(first)
    );
}
