//! Events come in the order sent, and a reactor's own come when they are due.

use std::collections::{HashMap, HashSet};

use super::run::Run;
use super::{Findings, require};
use crate::log::{Entry, Job, Origin};
use crate::plan::PERIOD;
use crate::shape::Port;

pub fn check(run: &Run, findings: &mut Findings) {
    let mut latest = HashMap::new();
    for (id, event) in &run.events {
        for &(receiver, at) in &event.taken {
            let before = latest.insert((event.from, receiver, event.port == Port::Back), at);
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
