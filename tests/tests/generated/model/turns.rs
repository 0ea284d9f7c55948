//! Whatever is ready gets its turn. Lateness is a number of other jobs, never a time.

use std::collections::HashMap;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Instant;

use super::room::certainly_queued;
use super::run::{Event, Run};
use super::{Findings, require};
use crate::log::{Entry, Id, Job, Origin};
use crate::plan::PERIOD;

/// Slow handlers that may begin while a timer is due or another task is ready. A few would do, but
/// a helper thread notices both, and the machine may be busy.
const SLOW_HANDLERS: usize = 15;
/// Other jobs that may run before ready mail or a ready source. That is two rounds of turns.
const OTHER_JOBS: usize = 8;
/// The longest run of a source's items, beside which a batch may go on.
const SOURCE_RUN: usize = 64;
const POLLS: usize = 10;

pub fn check(run: &Run, findings: &mut Findings) {
    let held_back = held_back(run);
    for node in 0..run.calls.len() {
        let held_back = while_leaving(run, node, held_back.clone());
        timers(run, node, &held_back, findings);
        sources(run, node, &held_back, findings);
        // An entity's mail may be behind that of other keys, which the log may never show.
        if !run.world.shape.is_entity(node) {
            mail(run, node, findings);
        }
        if run.world.shape.nodes[node].role.has_hooks {
            batches(run, node, findings);
        }
    }
    if run.shares_a_thread {
        other_tasks(run, findings);
    }
    let polls = run.world.most_polls.load(SeqCst);
    require!(findings, WorkCostsFewPolls, polls <= POLLS, "a piece was polled {polls} times");
    let at = run.position(|entry| matches!(entry, Entry::Expired));
    require!(
        findings,
        VirtualTimeWaitsForRealWork,
        at == run.log.len(),
        "{at}: a time-out expired"
    );
}

/// For each position before a shutdown, whether timers and sources may be waiting for a subscriber.
fn held_back(run: &Run) -> Vec<bool> {
    let mut unread = 0;
    let step = |entry: &Entry| {
        match entry {
            Entry::Sent { is_output: true, .. } => unread += 1,
            Entry::Read(_) => unread -= 1,
            _ => {}
        }
        run.world.is_inline && Some(unread) > run.world.shape.subscription
    };
    run.log[..run.closing_at].iter().map(step).collect()
}

/// Adds the times when an entity is on its way out, and has dropped its timers and sources.
fn while_leaving(run: &Run, entity: usize, mut held_back: Vec<bool>) -> Vec<bool> {
    let mut is_leaving = false;
    for (at, (entry, is_held)) in run.log.iter().zip(&mut held_back).enumerate() {
        match *entry {
            Entry::Leaves(node) | Entry::Began { node, job: Job::Stop, .. } if node == entity => {
                is_leaving = true;
            }
            Entry::Began { node, job: Job::Start, .. } if node == entity => {
                is_leaving &= run.life(node, at + 1).len() > 1;
            }
            _ => {}
        }
        *is_held |= is_leaving;
    }
    held_back
}

fn timers(run: &Run, reactor: usize, held_back: &[bool], findings: &mut Findings) {
    let has_hooks = run.world.shape.nodes[reactor].role.has_hooks;
    // When each is due, and how many slow handlers have begun since. `None` is the periodic hook.
    let mut timers: HashMap<Option<Id>, (Instant, usize)> = HashMap::new();
    for (at, (entry, &is_held)) in run.log.iter().zip(held_back).enumerate() {
        match *entry {
            Entry::Scheduled { node, origin: Origin::Timer { due, .. } } if node == reactor => {
                timers.insert(Some(at), (due, 0));
            }
            Entry::Cancelled(id) => _ = timers.remove(&Some(id)),
            Entry::Began { node, job, now, blocks, sleeps } if node == reactor => match job {
                Job::Start => timers.clear(),
                Job::Tick => _ = timers.insert(None, (now + PERIOD, 0)),
                Job::Timer(id) => match run.log[id] {
                    Entry::Scheduled { origin: Origin::Timer { repeats: true, .. }, .. } => {
                        timers.insert(Some(id), (now + PERIOD, 0));
                    }
                    _ => _ = timers.remove(&Some(id)),
                },
                _ if is_held || !(blocks || sleeps) => {}
                _ => {
                    if has_hooks {
                        timers.entry(None).or_insert((now + PERIOD, 0));
                    }
                    for (timer, (_, late)) in timers.iter_mut().filter(|(_, timer)| timer.0 <= now)
                    {
                        *late += 1;
                        let holds = *late <= SLOW_HANDLERS;
                        require!(
                            findings,
                            DueTimersRun,
                            holds,
                            "{at}: {timer:?} of {}",
                            run.name(node)
                        );
                    }
                }
            },
            _ => {}
        }
    }
}

fn sources(run: &Run, reactor: usize, held_back: &[bool], findings: &mut Findings) {
    let mut items_left = HashMap::new();
    let (mut passed_over, mut pieces, mut urgent_in_a_row) = (0, 0, 0);
    for (at, (entry, &is_held)) in run.log.iter().zip(held_back).enumerate() {
        match *entry {
            Entry::Scheduled { node, origin: Origin::Source { items } } if node == reactor => {
                items_left.insert(at, items);
            }
            Entry::Scheduled { node, origin: Origin::Work } if node == reactor => pieces += 1,
            Entry::Cancelled(id) => _ = items_left.remove(&id),
            Entry::Began { node, job, .. } if node == reactor => {
                match job {
                    Job::Start => items_left.clear(),
                    Job::Work(_) => pieces -= 1,
                    Job::Item(id, _) => _ = items_left.entry(id).and_modify(|left| *left -= 1),
                    _ => {}
                }
                let is_ready = !is_held && items_left.values().any(|left| *left > 0);
                let is_urgent = matches!(job, Job::Mail(id) if run.events[&id].is_urgent(node));
                urgent_in_a_row = if is_urgent && is_ready { urgent_in_a_row + 1 } else { 0 };
                passed_over = match job {
                    Job::Timer(_) | Job::Tick if is_ready => passed_over,
                    // One may come before each other job.
                    Job::Mail(_) if urgent_in_a_row == 1 => passed_over,
                    Job::Mail(_) | Job::Batch | Job::Loop if is_ready => passed_over + 1,
                    _ => 0,
                };
                // A source shares its turn with work, which may use it up without a result.
                require!(
                    findings,
                    SourcesAndHooksGetTheirTurn,
                    passed_over <= OTHER_JOBS + pieces && urgent_in_a_row <= 2 * (1 + pieces),
                    "{at}: a source of {} waits",
                    run.name(node)
                );
            }
            _ => {}
        }
    }
}

fn mail(run: &Run, node: usize, findings: &mut Findings) {
    let queued = certainly_queued(run, node, |_| true);
    let mut passed_over = 0;
    for call in &run.calls[node] {
        passed_over = match call.job {
            _ if queued[call.at] == 0 => 0,
            Job::Mail(_) | Job::Start => 0,
            Job::Timer(_) | Job::Tick => passed_over,
            _ => passed_over + 1,
        };
        let holds = passed_over <= OTHER_JOBS;
        require!(findings, MailGetsItsTurn, holds, "{}: mail of {} waits", call.at, run.name(node));
    }
}

/// Mail that keeps coming does not put the batch hook off.
fn batches(run: &Run, node: usize, findings: &mut Findings) {
    let longest =
        run.world.shape.nodes[node].capacity * run.world.queues(node) + SOURCE_RUN + OTHER_JOBS;
    let is_ordinary = |event: &Event| !event.is_feedback(node) && !event.is_urgent(node);
    let mut batch = 0;
    for call in &run.calls[node] {
        match call.job {
            Job::Batch | Job::Start => batch = 0,
            Job::Mail(id) if is_ordinary(&run.events[&id]) => batch += 1,
            _ => {}
        }
        require!(
            findings,
            SourcesAndHooksGetTheirTurn,
            batch <= longest,
            "{}: the batch hook of {} waits",
            call.at,
            run.name(node)
        );
    }
}

fn other_tasks(run: &Run, findings: &mut Findings) {
    let mut in_a_row = vec![0; run.calls.len()];
    for (at, entry) in run.log.iter().enumerate() {
        match *entry {
            Entry::OtherTask => in_a_row.fill(0),
            Entry::Began { node, blocks: true, .. } => {
                in_a_row[node] += 1;
                let holds = in_a_row[node] <= SLOW_HANDLERS;
                require!(
                    findings,
                    OtherTasksGetTheirTurn,
                    holds,
                    "{at}: {} runs on",
                    run.name(node)
                );
            }
            _ => {}
        }
    }
}
