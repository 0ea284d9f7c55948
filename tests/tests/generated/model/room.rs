//! A receiver keeps within its bound, and only a full one makes anyone wait, refuses or drops.
//!
//! The log does not show a mailbox. It shows what is certainly in one, which must be within the
//! bound, and what may be in one, which must fill it whenever it turns an event away.

use std::collections::{HashMap, HashSet};

use eventwire::reactor::Overflow;

use super::run::{Event, Run, Way};
use super::{Findings, require};
use crate::log::{Entry, Id, Job, Outcome, Sender};
use crate::shape::{Link, Spread};

pub fn check(run: &Run, findings: &mut Findings) {
    // What waits for an entity has left the mailbox.
    for node in (0..run.calls.len()).filter(|&node| !run.world.shape.is_entity(node)) {
        mailbox_bound(run, node, false, findings);
        mailbox_bound(run, node, true, findings);
    }
    if let Some(capacity) = run.world.shape.subscription {
        subscription_bound(run, capacity, findings);
    }
    only_when_full(run, findings);
    least_busy(run, findings);
}

/// How many events of some links are certainly with `receiver` at each position. Feedback does not count.
pub fn certainly_queued(run: &Run, receiver: usize, counts: impl Fn(&Link) -> bool) -> Vec<usize> {
    let (mut arrive, mut leave) = (vec![0; run.log.len()], vec![0; run.log.len()]);
    let counts = |way: Way| !way.link.is_feedback && counts(way.link);
    for event in run.events.values().filter(|event| event.way_to(receiver).is_some_and(counts)) {
        if let Some(taken_at) = event.taken_at(receiver).filter(|at| *at > event.delivered_at) {
            arrive[event.delivered_at] += 1;
            leave[taken_at] += 1;
        }
    }
    let mut queued = 0;
    let step = |(arrive, leave): (usize, usize)| {
        queued = queued + arrive - leave;
        queued
    };
    arrive.into_iter().zip(leave).map(step).collect()
}

/// Urgent events have the capacity again, which all their senders share.
fn mailbox_bound(run: &Run, node: usize, is_urgent: bool, findings: &mut Findings) {
    let shape = &run.world.shape;
    let mailbox = &shape.nodes[node];
    let counts = |link: &Link| link.is_urgent == is_urgent && !link.is_feedback;
    let mut links = shape.links_to(node).filter(|link| counts(link));
    let queues = if is_urgent { 1 } else { run.world.queues(node) };
    // One may have left the mailbox for a handler that has yet to write the log.
    let mut bound = mailbox.capacity * queues + usize::from(!run.world.is_inline);
    if mailbox.overflow == Overflow::Wait {
        let is_shared_input = |link: &Link| {
            link.from.is_none()
                && (link.spread == Spread::Every || shape.links_from(None, link.port).count() > 1)
        };
        bound += links.clone().filter_map(|link| link.from).collect::<HashSet<_>>().len();
        bound += usize::from(links.any(is_shared_input));
    }
    for (at, queued) in certainly_queued(run, node, counts).into_iter().enumerate() {
        let holds = queued <= bound;
        require!(
            findings,
            NoReceiverExceedsItsBound,
            holds,
            "{at}: {} holds {queued}",
            run.name(node)
        );
    }
}

fn subscription_bound(run: &Run, capacity: usize, findings: &mut Findings) {
    let emitters = run.world.shape.links_to(run.subscription());
    // One may have been read by a subscriber that has yet to write the log.
    let bound = capacity + emitters.count() + 1;
    let lifted_at = run.position(|entry| matches!(entry, Entry::ShutdownCalled));
    let queued = certainly_queued(run, run.subscription(), |_| true);
    let (mut is_asking, mut had_room_at) = (false, 0);
    for (at, (entry, &held)) in run.log.iter().zip(&queued).enumerate().take(lifted_at) {
        if !run.world.is_inline {
            require!(findings, NoReceiverExceedsItsBound, held <= bound, "{at}: {held} outputs");
            continue;
        }
        match *entry {
            Entry::Sent { from: Sender::Outside(_), port, .. } => is_asking = port.is_request(),
            Entry::Returned(..) => is_asking = false,
            _ => {}
        }
        if held <= capacity {
            had_room_at = at;
        }
        let goes_ahead = match *entry {
            // A reply, or the end of a shutdown, may depend on feedback.
            Entry::Began { node, job: Job::Mail(id), .. } if run.events[&id].is_feedback(node) => {
                id > had_room_at && !is_asking && at < run.closing_at
            }
            Entry::Began { job, .. } => job.is_unprompted(),
            Entry::Sent { from: Sender::Outside(_), .. } => {
                run.events[&at].outcome == Outcome::Accepted
            }
            _ => false,
        };
        require!(
            findings,
            AnOverfullSubscriptionHoldsInlineBack,
            !goes_ahead || held <= capacity,
            "{at}: {entry:?} with {held} outputs unread"
        );
    }
}

/// What may be taking a slot of one receiver, among those for ordinary or for urgent events.
#[derive(Default)]
struct Slots {
    capacity: usize,
    claims: HashSet<Id>,
    /// Inputs that may have waited here, and so may be granted a slot while they are not polled.
    waited: HashSet<Id>,
    /// The last time that there were more claims than slots.
    short_at: Option<usize>,
}

/// The index of the [`Slots`] that an event needs at `receiver`.
fn room(run: &Run, event: &Event, receiver: usize) -> usize {
    let key = run.world.shape.nodes.get(receiver).and_then(|node| node.key);
    2 * (receiver - usize::from(key.unwrap_or(0))) + usize::from(event.is_urgent(receiver))
}

fn rooms(run: &Run, event: &Event) -> Vec<usize> {
    event.receivers().filter(|&to| !event.is_feedback(to)).map(|to| room(run, event, to)).collect()
}

fn only_when_full(run: &Run, findings: &mut Findings) {
    let shape = &run.world.shape;
    let capacities =
        shape.nodes.iter().map(|node| node.capacity).chain(shape.subscription.or(Some(0)));
    let subscription = 2 * run.subscription();
    let mut slots: Vec<_> = capacities
        .flat_map(|capacity| [capacity; 2])
        .map(|capacity| Slots { capacity, ..Slots::default() })
        .collect();
    let mut tried_at = HashMap::new();
    let drops = drops(run);
    for (at, entry) in run.log.iter().enumerate() {
        for &(id, node) in drops.get(&at).into_iter().flatten() {
            let slots = &mut slots[room(run, &run.events[&id], node)];
            require!(
                findings,
                OnlyAFullReceiverHoldsUpOrDrops,
                slots.short_at >= Some(id),
                "{} dropped {id}",
                run.name(node)
            );
            slots.claims.remove(&id);
        }
        let id = if let Entry::Retries(id) = *entry { id } else { at };
        match *entry {
            Entry::Sent { .. } | Entry::Retries(_) => {
                tried_at.insert(id, at);
                for receiver in rooms(run, &run.events[&id]) {
                    slots[receiver].claims.insert(id);
                }
            }
            Entry::Began { node, job: Job::Mail(id), .. } => {
                slots[room(run, &run.events[&id], node)].claims.remove(&id);
            }
            Entry::Read(id) => _ = slots[subscription].claims.remove(&id),
            Entry::Waits(id) | Entry::Returned(id, Outcome::Full) => {
                let was_short = |slots: &Slots| slots.short_at >= Some(tried_at[&id]);
                let receivers = rooms(run, &run.events[&id]);
                let is_full = receivers.iter().any(|&receiver| was_short(&slots[receiver]))
                    || (run.world.is_inline && was_short(&slots[subscription]));
                // A closing mailbox may hold a sender up for a moment before it refuses.
                let holds = is_full || at > run.closing_at;
                require!(findings, OnlyAFullReceiverHoldsUpOrDrops, holds, "{at}: {entry:?}");
                for receiver in receivers {
                    let slots = &mut slots[receiver];
                    if was_short(slots) {
                        slots.waited.insert(id);
                    }
                    if !matches!(entry, Entry::Waits(_)) || !slots.waited.contains(&id) {
                        slots.claims.remove(&id);
                    }
                }
            }
            Entry::Returned(id, Outcome::Closed | Outcome::Cancelled) => {
                slots.iter_mut().for_each(|slots| _ = slots.claims.remove(&id));
            }
            _ => {}
        }
        for slots in slots.iter_mut().filter(|slots| slots.claims.len() > slots.capacity) {
            slots.short_at = Some(at);
        }
    }
}

/// The events that a mailbox dropped, by the position at which it certainly had.
fn drops(run: &Run) -> HashMap<usize, Vec<(Id, usize)>> {
    let mut drops = HashMap::<_, Vec<_>>::new();
    for (&id, event) in &run.events {
        for node in event.receivers().filter(|&to| to != run.subscription()) {
            if event.taken_at(node).is_some() || !event.is_owed(node) || run.ended_early(node) {
                continue;
            }
            let at = match run.world.shape.nodes[node].overflow {
                Overflow::Wait => continue,
                // It was queued, and had gone when a later event of its sender was taken.
                Overflow::DropOldest => {
                    let mut later =
                        run.events.range(id..).filter(|later| later.1.from == event.from);
                    later.find_map(|later| later.1.taken_at(node)).unwrap_or(usize::MAX)
                }
                _ => event.delivered_at,
            };
            drops.entry(at.min(run.log.len() - 1)).or_default().push((id, node));
        }
    }
    drops
}

/// A job for any shard does not join a queue while another shard has nothing to take.
fn least_busy(run: &Run, findings: &mut Findings) {
    // The other may be at work, and on an executor one event may have left the queue unseen.
    let long = 2 + usize::from(!run.world.is_inline);
    let mut lengths = HashMap::new();
    for (&id, event) in &run.events {
        for way in event.ways.iter().filter(|way| way.link.spread == Spread::Any && way.is_certain)
        {
            // The choice was made somewhere in here.
            let choosing = id..event.delivered_at;
            let queued =
                lengths.entry(way.to).or_insert_with(|| certainly_queued(run, way.to, |_| true));
            if queued[choosing.clone()].iter().any(|queued| *queued < long) {
                continue;
            }
            let may_have_mail = |node: usize| {
                let mut earlier = run.events.range(..choosing.end).map(|(_, other)| other);
                earlier.any(|other| {
                    let is_refused = !matches!(other.outcome, Outcome::Accepted | Outcome::Unknown);
                    !is_refused
                        && other.way_to(node).is_some()
                        && other.taken_at(node).is_none_or(|at| at > id)
                })
            };
            let holds = way.link.to.iter().all(|&node| may_have_mail(node));
            require!(
                findings,
                JobsGoToTheLeastBusyShard,
                holds,
                "{id} went to {}",
                run.name(way.to)
            );
        }
    }
}
