//! What was accepted is handled once, or is counted as lost for a reason.

use std::collections::HashSet;

use eventwire::reactor::{Overflow, ReactorStats};

use super::run::{Remedy, Run};
use super::{Findings, entities, require};
use crate::interpret::digest;
use crate::log::{Entry, Job, Origin, Outcome, Sender};
use crate::shape::{Port, Spread};

pub fn check(run: &Run, findings: &mut Findings) {
    for (id, event) in &run.events {
        let mut receivers: Vec<_> = event.receivers().collect();
        for &(receiver, at) in &event.taken {
            let is_accepted = matches!(event.outcome, Outcome::Accepted | Outcome::Unknown);
            let holds = is_accepted && receivers.contains(&receiver);
            require!(findings, OnlyAcceptedEventsAreHandledAndOnce, holds, "{at}: {id}, {event:?}");
            receivers.retain(|other| *other != receiver);
        }
    }
    let Some(counts) = &run.counts else { return };
    let nodes = &run.world.shape.nodes;
    let is_actor = run.world.shape.subscription.is_none();
    let named = |name: &str| counts.stats.iter().find(|stats| is_actor || stats.name == name);
    let stats: Vec<_> = nodes.iter().filter_map(|node| named(&node.name)).collect();
    let mailboxes = nodes.iter().filter(|node| node.key.is_none_or(|key| key == 0)).count();
    let holds = stats.len() == nodes.len() && counts.stats.len() == mailboxes;
    require!(findings, EveryEventIsHandledOrCounted, holds, "the stats are {:?}", counts.stats);
    if holds {
        for (node, stats) in stats.into_iter().enumerate() {
            match nodes[node].key {
                None => mail(run, node, stats, findings),
                Some(0) => entities::mail(run, node, stats, findings),
                Some(_) => {}
            }
        }
        total(run, &counts.stats, findings);
    }
    outputs(run, counts.unsubscribed, findings);
    replies(run, findings);
    work(run, findings);
}

fn mail(run: &Run, node: usize, stats: &ReactorStats, findings: &mut Findings) {
    let (name, overflow) = (run.name(node), run.world.shape.nodes[node].overflow);
    let (mut missing, mut perhaps_missing, mut too_late) = (0, 0, 0);
    for (&id, event) in &run.events {
        if event.taken_at(node).is_some() || event.way_to(node).is_none() {
            continue;
        }
        if event.is_owed(node) {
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

/// An event is also counted if the log does not show for which shard it was.
fn total(run: &Run, stats: &[ReactorStats], findings: &mut Findings) {
    let mut lost = 0;
    for event in run.events.values().filter(|event| event.is_accepted()) {
        let links = run.world.shape.links_from(event.from.node(), event.port);
        for link in links.filter(|link| link.to != [run.subscription()]) {
            let due = if link.spread == Spread::Every { link.to.len() } else { 1 };
            let taken = link.to.iter().filter(|&&to| event.taken_at(to).is_some()).count();
            lost += due.saturating_sub(taken) as u64;
        }
    }
    let counted: u64 = stats.iter().map(|stats| stats.dropped + stats.unhandled).sum();
    require!(
        findings,
        EveryEventIsHandledOrCounted,
        counted >= lost,
        "{counted} of {lost} counted"
    );
}

fn outputs(run: &Run, unsubscribed: u64, findings: &mut Findings) {
    let outputs = || run.events.iter().filter(|(_, event)| event.is_owed(run.subscription()));
    let unread = outputs().filter(|(_, event)| event.taken_at(run.subscription()).is_none());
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
        let request = &run.events[&id];
        let responders = || request.ways.iter().filter(|way| !way.link.observes).map(|way| way.to);
        let has_excuse = |responder: usize| {
            let may_drop = run.world.shape.nodes[responder].overflow != Overflow::Wait
                || run.world.shape.is_entity(responder);
            // The reply may depend on the responder, and on any reactor that it sends to.
            let has_failed = |node: usize| {
                (node == responder || run.world.shape.is_upstream(responder, node))
                    && run.calls[node].iter().any(|call| call.remedy.is_some() && call.at < at)
            };
            // An inline call fails with whichever reactor ends during it.
            let is_inline_call = run.world.is_inline && matches!(request.from, Sender::Outside(_));
            (withheld.contains(&id) && at > run.closing_at)
                || (may_drop && request.taken_at(responder).is_none())
                || (is_inline_call && (0..run.calls.len()).any(|node| run.has_failed(node)))
                || run.is_overdue()
                || (0..run.calls.len()).any(has_failed)
        };
        let expected = match request.port {
            Port::Survey => digest(responders().map(|node| id + node)),
            _ => id,
        };
        let holds = reply.map_or_else(|| responders().any(has_excuse), |reply| reply == expected);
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
