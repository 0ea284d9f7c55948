//! Events come in the order sent, and a reactor's own come when they are due.

use std::collections::{HashMap, HashSet};

use super::run::{Call, Run};
use super::{Findings, require};
use crate::log::{Entry, Job, Origin, Sender};
use crate::plan::PERIOD;

pub fn check(run: &Run, findings: &mut Findings) {
    let mut latest = HashMap::new();
    for (id, event) in &run.events {
        for &(receiver, at) in &event.taken {
            let queue = (receiver, event.is_feedback(receiver), event.is_urgent(receiver));
            let before = latest.get(&(event.from, queue)).copied();
            // A request goes through the handle, and nobody waits for its observer, so a lane may overtake it there.
            let is_laned =
                matches!(event.from, Sender::Outside(sender) if run.world.has_lanes(sender));
            let is_observed = event.way_to(receiver).is_some_and(|way| way.link.observes);
            if !(is_laned && is_observed && event.port.is_request()) {
                latest.insert((event.from, queue), at);
            }
            require!(
                findings,
                EventsKeepTheirSendersOrder,
                before < Some(at),
                "{at}: {} took {id} before an earlier event of {:?}",
                run.name(receiver),
                event.from
            );
        }
    }
    own_events(run, findings);
    urgent_events(run, findings);
}

fn urgent_events(run: &Run, findings: &mut Findings) {
    // On an executor, a job may have been chosen just before.
    let racing = usize::from(!run.world.is_inline);
    for (id, event) in &run.events {
        for &(node, taken_at) in event.taken.iter().filter(|taken| event.is_urgent(taken.0)) {
            let meanwhile = |call: &&Call| (event.delivered_at..taken_at).contains(&call.at);
            let is_ordinary = |call: &&Call| matches!(call.job, Job::Mail(id) if !run.events[&id].is_urgent(node));
            let ahead = run.calls[node].iter().filter(meanwhile).filter(is_ordinary).count();
            require!(
                findings,
                UrgentEventsOvertake,
                ahead <= racing,
                "{taken_at}: {} took {ahead} ordinary events before {id}",
                run.name(node)
            );
        }
    }
}

fn own_events(run: &Run, findings: &mut Findings) {
    let mut cancelled = HashSet::new();
    let mut seen = HashMap::new();
    let mut restarted_at = vec![0; run.calls.len()];
    for (at, entry) in run.log.iter().enumerate() {
        match *entry {
            Entry::Cancelled(id) => _ = cancelled.insert(id),
            Entry::Began { node, job: Job::Start, .. } => restarted_at[node] = at,
            Entry::Began { node, job, now, .. } => {
                let (Job::Timer(id) | Job::Item(id, _) | Job::Work(id)) = job else { continue };
                let Entry::Scheduled { origin, .. } = run.log[id] else { unreachable!() };
                let earlier: &mut u32 = seen.entry(id).or_default();
                let is_next = match origin {
                    Origin::Timer { due, repeats } => {
                        (repeats || *earlier == 0) && now >= due + PERIOD * *earlier
                    }
                    Origin::Source { .. } => job == Job::Item(id, *earlier as usize),
                    Origin::Work => *earlier == 0,
                };
                *earlier += 1;
                require!(
                    findings,
                    TimersAndSourcesKeepToTheirSchedule,
                    is_next && !cancelled.contains(&id) && id > restarted_at[node],
                    "{at}: {job:?} came early, twice, cancelled or from before a restart"
                );
            }
            _ => {}
        }
    }
}
