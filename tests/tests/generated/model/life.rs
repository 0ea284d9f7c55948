//! A reactor starts, runs one job at a time, fails as its policy says, and stops when it is told.

use std::time::Duration;

use super::run::{Call, Event, IDLE_RESTARTS, Remedy, Run};
use super::{Findings, entities, require};
use crate::log::{Ending, Entry, Job, Outcome};
use crate::plan::SLOW;

pub fn check(run: &Run, findings: &mut Findings) {
    for node in 0..run.calls.len() {
        if run.world.shape.is_entity(node) {
            entities::lives(run, node, findings);
        } else {
            jobs(run, node, findings);
            stop(run, node, findings);
        }
        after_shutdown(run, node, findings);
    }
    inputs(run, findings);

    let nodes = || 0..run.calls.len();
    let is_late =
        |(&id, event): (_, &Event)| event.receivers().any(|node| run.missed_stop(id, node));
    let is_entity = |node: &usize| run.world.shape.is_entity(*node);
    // Of an entity, only a stop hook that fails during the shutdown is the wiring's failure.
    let failed_stops = nodes().filter(is_entity).flat_map(|node| {
        let is_late = |call: &&Call| call.ended_at > Some(run.closing_at) && call.remedy.is_some();
        let stops = run.calls[node].iter().filter(|call| call.job == Job::Stop).filter(is_late);
        stops.map(move |stop| entities::is_told_to_stop(run, node, stop))
    });
    let failed_stops: Vec<_> = failed_stops.collect();
    let has_failure = nodes().any(|node| !is_entity(&node) && run.has_failed(node))
        || run.events.iter().any(is_late)
        || failed_stops.contains(&true);
    let holds = match run.ending {
        Some(Ending::Clean) => !has_failure,
        Some(Ending::Failed) | None => has_failure || !failed_stops.is_empty(),
        Some(Ending::Overdue) => run.world.plan.deadline.is_some(),
    };
    require!(findings, ShutdownReportsFailures, holds, "it ended as {:?}", run.ending);
}

fn jobs(run: &Run, node: usize, findings: &mut Findings) {
    let mut previous: Option<&Call> = None;
    let mut has_stopped = false;
    for call in &run.calls[node] {
        let Call { job, at, .. } = *call;
        let fits = match previous.map_or(Some(Remedy::Restart), |previous| previous.remedy) {
            Some(Remedy::End) => false,
            Some(Remedy::Restart | Remedy::RestartOrEnd) => job == Job::Start,
            _ if has_stopped => matches!(job, Job::Work(_) | Job::Batch),
            _ => job != Job::Start && (job != Job::Stop || at > run.closing_at),
        };
        require!(
            findings,
            JobsFollowTheLifeOfAReactor,
            fits && previous.is_none_or(|previous| previous.ended_at.is_some()),
            "{at}: {job:?} of {} follows {previous:?}",
            run.name(node)
        );
        has_stopped |= job == Job::Stop;
        previous = Some(call);
    }
}

fn stop(run: &Run, node: usize, findings: &mut Findings) {
    let name = run.name(node);
    let Some(stop) = run.stop_hook(node) else {
        require!(
            findings,
            JobsFollowTheLifeOfAReactor,
            run.ended_early(node),
            "{name} never stopped"
        );
        return;
    };
    if run.world.shape.nodes[node].role.has_hooks {
        let before = run.calls[node].iter().rev().filter(|call| call.at < stop.at);
        let mut open = before.take_while(|call| !matches!(call.job, Job::Batch | Job::Start));
        let holds = !open.any(|call| matches!(call.job, Job::Mail(_)) && call.remedy.is_none());
        require!(findings, JobsFollowTheLifeOfAReactor, holds, "{name} stopped within a batch");
    }
    upstream_has_stopped(run, node, stop, findings);
}

pub fn upstream_has_stopped(run: &Run, node: usize, stop: &Call, findings: &mut Findings) {
    let name = run.name(node);
    for upstream in (0..run.calls.len()).filter(|&other| run.world.shape.is_upstream(other, node)) {
        let holds = run.calls[upstream].last().is_none_or(|call| call.at < stop.at);
        let upstream = run.name(upstream);
        require!(findings, StopHooksRunUpstreamFirst, holds, "{name} stopped before {upstream}");
    }
}

fn after_shutdown(run: &Run, node: usize, findings: &mut Findings) {
    let name = run.name(node);
    let after = |at| run.calls[node].iter().filter(move |call| call.at > at);
    // On an executor, a job may have been chosen just before.
    let racing = usize::from(!run.world.is_inline);

    let began_at = run.position(|entry| matches!(entry, Entry::ShutdownBegan));
    let unprompted = after(began_at).filter(|call| call.job.is_unprompted()).count();
    require!(
        findings,
        ShutdownClosesInputsAndTimers,
        unprompted <= racing,
        "{name} ran {unprompted} timers, sources or loop hooks after {began_at}"
    );

    let mut restarts = 0;
    for call in after(began_at) {
        match call.job {
            // An entity that has ended makes way for the next.
            Job::Start
                if run.world.shape.is_entity(node)
                    && (call.remedy.is_none() || run.life(node, call.at + 1).len() == 1) =>
            {
                restarts = 0;
            }
            Job::Start => restarts += 1,
            Job::Mail(_) => restarts = 0,
            _ => {}
        }
        let holds = restarts <= IDLE_RESTARTS + 1;
        require!(findings, ShutdownEnds, holds, "{}: {name} restarts on and on", call.at);
    }

    let ended_at = run.position(|entry| matches!(entry, Entry::ShutdownEnded(_)));
    let late = after(ended_at).count();
    let holds = late <= if run.is_overdue() { racing } else { 0 };
    require!(
        findings,
        NoHandlerBeginsAfterTheDeadline,
        holds,
        "{name} began {late} after {ended_at}"
    );

    if let Some(deadline) = run.world.plan.deadline {
        // An inline wiring allows at least 50 ms, and as much again is for noticing.
        let allowed = (deadline + Duration::from_millis(100)).div_duration_f32(SLOW);
        let blocks = |call: &&Call| matches!(run.log[call.at], Entry::Began { blocks: true, .. });
        let slow = after(began_at).filter(blocks).map(|_| 1.0).sum::<f32>();
        require!(findings, DeadlineIsNoticed, slow <= allowed, "{name} ran {slow} slow handlers");
    }
}

fn inputs(run: &Run, findings: &mut Findings) {
    let began_at = run.position(|entry| matches!(entry, Entry::ShutdownBegan));
    for (at, entry) in run.log.iter().enumerate() {
        let Entry::Returned(id, outcome) = *entry else { continue };
        let holds = match outcome {
            Outcome::Closed => at > run.closing_at,
            Outcome::Accepted | Outcome::Full => id < began_at,
            Outcome::Cancelled | Outcome::Unknown => true,
        };
        require!(
            findings,
            ShutdownClosesInputsAndTimers,
            holds,
            "{at}: input {id} was {outcome:?}"
        );
    }
}
