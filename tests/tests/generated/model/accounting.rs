//! What was accepted is handled once, or is counted as lost for a reason.

use std::collections::HashSet;

use eventwire::reactor::{Overflow, ReactorStats};

use super::run::{Remedy, Run};
use super::{Findings, require};
use crate::log::{Entry, Job, Origin, Outcome, Sender};
use crate::shape::Port;

pub fn check(run: &Run, findings: &mut Findings) {
    for (id, event) in &run.events {
        let mut receivers = run.receivers(event);
        for &(receiver, at) in &event.taken {
            let is_accepted = matches!(event.outcome, Outcome::Accepted | Outcome::Unknown);
            let holds = is_accepted && receivers.contains(&receiver);
            require!(findings, OnlyAcceptedEventsAreHandledAndOnce, holds, "{at}: {id}, {event:?}");
            receivers.retain(|other| *other != receiver);
        }
    }
    let Some(counts) = &run.counts else { return };
    for (node, stats) in counts.stats.iter().enumerate() {
        mail(run, node, stats, findings);
    }
    outputs(run, counts.unsubscribed, findings);
    replies(run, findings);
    work(run, findings);
}

fn mail(run: &Run, node: usize, stats: &ReactorStats, findings: &mut Findings) {
    let (name, overflow) = (run.name(node), run.world.shape.nodes[node].overflow);
    let (mut missing, mut perhaps_missing, mut too_late) = (0, 0, 0);
    for (&id, event) in &run.events {
        if event.taken_at(node).is_some() || !run.receivers(event).contains(&node) {
            continue;
        }
        if run.is_owed(event, node) {
            let is_input = matches!(event.from, Sender::Outside(_));
            let is_due_back = is_input && overflow == Overflow::Refuse && !run.ended_early(node);
            require!(findings, NothingIsLostWithoutCause, !is_due_back, "{name} dropped {id}");
            missing += 1;
            too_late += u64::from(run.missed_stop(id, node));
        } else if matches!(event.outcome, Outcome::Accepted | Outcome::Unknown) {
            perhaps_missing += 1;
        }
    }
    let events = || run.calls[node].iter().filter(|call| call.job.is_event());
    let failed = events().filter(|call| call.remedy.is_some() || call.ended_at.is_none());
    let (handled, failed) = (events().count() as u64, failed.count() as u64);
    let lives = run.calls[node].iter().filter(|call| call.job == Job::Start).count() as u64;

    let lost = missing + failed..=missing + failed + perhaps_missing;
    require!(
        findings,
        EveryEventIsHandledOrCounted,
        lost.contains(&(stats.dropped + stats.unhandled))
            && (stats.handled, stats.queued) == (handled, 0)
            && (stats.restarts == lives.saturating_sub(1) || run.is_overdue()),
        "{name} handled {handled}, lost {lost:?} and started {lives} times, but has {stats:?}"
    );
    require!(
        findings,
        NothingIsLostWithoutCause,
        (stats.dropped == 0 || overflow != Overflow::Wait)
            && (stats.unhandled == failed + too_late || run.ended_early(node)),
        "{name} failed on {failed} and had stopped for {too_late}, but has {stats:?}"
    );
}

fn outputs(run: &Run, unsubscribed: u64, findings: &mut Findings) {
    let outputs = || run.events.iter().filter(|(_, event)| event.port == Port::Out);
    let unread = outputs().filter(|(_, event)| event.taken.is_empty());
    let count = unread.clone().count() as u64;
    require!(
        findings,
        EveryEventIsHandledOrCounted,
        count == unsubscribed,
        "{count} outputs were never read, and {unsubscribed} counted"
    );
    let subscribed_at = run.position(|entry| matches!(entry, Entry::Subscribed));
    for (&id, _) in unread {
        require!(findings, NothingIsLostWithoutCause, id < subscribed_at, "output {id} was lost");
    }
}

fn replies(run: &Run, findings: &mut Findings) {
    let withheld = run.log.iter().filter_map(|entry| match entry {
        Entry::Withheld(id) => Some(*id),
        _ => None,
    });
    let withheld: HashSet<_> = withheld.collect();
    for (at, entry) in run.log.iter().enumerate() {
        let Entry::Replied(id, reply) = *entry else { continue };
        let has_excuse = || {
            let request = &run.events[&id];
            let responder = run.receivers(request)[0];
            let may_drop = run.world.shape.nodes[responder].overflow != Overflow::Wait;
            // The reply may depend on the responder, and on any reactor that it sends to.
            let has_failed = |node: usize| {
                (node == responder || run.world.shape.is_upstream(responder, node))
                    && run.calls[node].iter().any(|call| call.remedy.is_some() && call.at < at)
            };
            // An inline call fails with whichever reactor ends during it.
            let is_inline_call = run.world.is_inline && matches!(request.from, Sender::Outside(_));
            (withheld.contains(&id) && at > run.closing_at)
                || (may_drop && request.taken.is_empty())
                || (is_inline_call && (0..run.calls.len()).any(|node| run.has_failed(node)))
                || run.is_overdue()
                || (0..run.calls.len()).any(has_failed)
        };
        let holds = reply.map_or_else(has_excuse, |reply| reply == id);
        require!(findings, RepliesArrive, holds, "{at}: request {id} got {reply:?}");
    }
}

fn work(run: &Run, findings: &mut Findings) {
    let settled = run.log.iter().filter_map(|entry| match entry {
        Entry::Began { job: Job::Work(id), .. } | Entry::Cancelled(id) => Some(*id),
        _ => None,
    });
    let settled: HashSet<_> = settled.collect();
    for (id, entry) in run.log.iter().enumerate() {
        let Entry::Scheduled { node, origin: Origin::Work } = *entry else { continue };
        let lost_to_failure = || {
            let mut later = run.calls[node].iter().filter(|call| call.ended_at > Some(id));
            later.any(|call| call.remedy.is_some_and(|remedy| remedy != Remedy::Resume))
        };
        let holds = settled.contains(&id) || run.is_overdue() || lost_to_failure();
        require!(findings, WorkComesBack, holds, "work {id} of {} never did", run.name(node));
    }
}
