//! What the task of a `together` wiring does in a poll.

use std::future::poll_fn;
use std::mem;
use std::sync::Arc;
use std::task::{Poll, Waker, ready};

use super::Restate;
use super::door::Lookout;
use super::placement::{DoorState, Together};
use crate::executor::{SpinBudget, Spinner, go_to_the_back};
use crate::reactor::Reactor;
use crate::reactor::instance::Standing;
use crate::reactor::life::Order;
use crate::reactor::task::polling;
use crate::wiring::Wiring;
use crate::wiring::group::{Door, Group, Node, Nodes, Placement, is_callable};
use crate::wiring::tree::{Select, Tree};

/// What follows from earlier inputs goes first, but may never end. Inputs wait for this many turns, and as
/// many again for each that is queued.
const PATIENCE: usize = 16;
/// While the task is busy, a door that has been empty for this many rounds goes to sleep.
const IDLE_ROUNDS: u8 = 64;

enum Pause {
    Yield,
    Idle,
    Over,
}

/// Dropping it, at any point, ends the reactors in good order.
pub(super) struct GroupTask<W: Wiring> {
    group: Group<W, Together>,
    /// For each member, until its state has been handed back.
    restates: Vec<Option<Restate>>,
    /// What it has heard of the shutdown.
    order: Order,
    /// From then on, the executor's waker and the one that stands in for it.
    rouser: Option<(Waker, Waker)>,
    spin: SpinBudget,
    has_slept: bool,
    /// The last slice was used up by turns, so the next begins at the doors.
    inputs_go_first: bool,
}

impl<W: Wiring> GroupTask<W> {
    pub(super) fn new(group: Group<W, Together>, restates: Vec<Restate>) -> Self {
        group.members().for_each(|member| member.nudge(&group.scheduler));
        group.scheduler.review(false);
        Self {
            group,
            restates: restates.into_iter().map(Some).collect(),
            order: Order::Run,
            rouser: None,
            spin: SpinBudget::new(),
            has_slept: false,
            inputs_go_first: false,
        }
    }

    /// It drops the task as soon as that is over, as an executor may keep a finished future.
    pub(super) fn into_future(self) -> impl Future<Output = ()> {
        let mut running = Some(self);
        poll_fn(move |executor| {
            ready!(running.as_mut().map_or(Poll::Ready(()), |task| task.poll(executor.waker())));
            running = None;
            Poll::Ready(())
        })
    }

    fn poll(&mut self, executor: &Waker) -> Poll<()> {
        let is_closing = self.group.placement.order.get() != Order::Run;
        if is_closing {
            self.begin_closing_poll(executor);
        } else {
            self.group.scheduler.listen(executor);
        }
        let Group { scheduler, placement, .. } = &self.group;
        scheduler.begin_run();
        scheduler.monitor.note_turn(placement.leader);
        placement.slice.restart();
        placement.must_yield.set(false);
        let first_mailbox = Arc::as_ptr(&placement.control.nodes[placement.leader].gate).cast();
        let pause = polling(first_mailbox, || self.run(executor));
        let group = &self.group;
        if !matches!(pause, Pause::Over) {
            group.tend_memory(Some(group.scheduler.waker()));
        }
        if let Some(culprit) = group.scheduler.is_closing().then(|| group.culprit()).flatten() {
            group.placement.begin_job(culprit);
        }
        match pause {
            Pause::Over => return Poll::Ready(()),
            Pause::Yield => go_to_the_back(executor),
            Pause::Idle if is_closing => return self.end_closing_poll(executor),
            // It can say how it stands only in a poll that began after the shutdown.
            Pause::Idle if self.order != Order::Run => executor.wake_by_ref(),
            Pause::Idle => {}
        }
        Poll::Pending
    }

    #[cold]
    fn begin_closing_poll(&mut self, executor: &Waker) {
        let Self { group, restates, order, rouser, .. } = self;
        rouser.take_if(|(known, _)| !known.will_wake(executor));
        let Together { control, leader, .. } = &group.placement;
        let new = || (executor.clone(), control.group_rouser(*leader, executor.clone()));
        group.scheduler.listen_to_every_wake(&rouser.get_or_insert_with(new).1);
        for (&id, _) in
            group.scheduler.members.iter().zip(restates).filter(|(_, left)| left.is_some())
        {
            if control.begin_poll(id) {
                group.member(id).give_up_replies();
            }
        }
        hear(group, None, order);
    }

    /// Hands back the states of those that have ended, and says how the others stand.
    #[cold]
    fn end_closing_poll(&mut self, executor: &Waker) -> Poll<()> {
        let (group, mut standings) = (&self.group, Vec::new());
        for (&id, restate) in group.scheduler.members.iter().zip(&mut self.restates) {
            if group.member(id).has_ended() {
                hand_back(group, id, restate);
            } else if group.member(id).is_being_woken() {
                standings.push((id, Standing::Busy));
            } else {
                standings.push((id, group.member(id).standing(group)));
            }
        }
        if standings.is_empty() {
            return Poll::Ready(());
        }
        if !group.placement.control.end_poll(&standings) {
            executor.wake_by_ref();
        }
        Poll::Pending
    }

    fn run(&mut self, executor: &Waker) -> Pause {
        loop {
            if !mem::take(&mut self.inputs_go_first)
                && let Some(pause) = self.take_turns()
            {
                self.inputs_go_first = true;
                return pause;
            }
            let had_inputs = self.take_inputs();
            let Group { scheduler, placement, .. } = &self.group;
            if had_inputs && placement.is_slice_over() {
                return Pause::Yield;
            }
            // A watch must follow a look that has found nothing, and begins with one.
            if scheduler.has_turns() || (had_inputs && self.order != Order::Run) {
                continue;
            }
            if !self.wait_for_inputs(executor) && !self.group.scheduler.has_turns() {
                return Pause::Idle;
            }
        }
    }

    /// Returns `None` when it is the doors' turn.
    #[inline]
    fn take_turns(&mut self) -> Option<Pause> {
        let Self { group, order, .. } = self;
        for _ in 0..PATIENCE.saturating_mul(group.scheduler.queued() + 1) {
            let turn = group.scheduler.next_turn(|door| hear(group, door, order));
            if *order == Order::Abort {
                return Some(Pause::Over);
            }
            let (turn, id) = turn?;
            group.take_turn(turn, id);
            nudge_deferred(group);
            if !group.placement.has_time() || group.placement.must_yield.get() {
                return Some(Pause::Yield);
            }
        }
        None
    }

    /// Gives each door that is awake a turn, while there is time. Returns whether any had inputs.
    #[inline]
    fn take_inputs(&mut self) -> bool {
        let (group, mut had_inputs) = (&self.group, false);
        let Together { awake, doors, .. } = &group.placement;
        let round = awake.borrow().len();
        for _ in 0..round {
            let Some(id) = awake.borrow_mut().pop_front() else { break };
            let (state, inputs) = group.tree.at(id, TakeInputs(group, doors[id].get()));
            doors[id].set(state);
            if let DoorState::Awake(_) = state {
                awake.borrow_mut().push_back(id);
            }
            if inputs > 0 {
                had_inputs = true;
                self.spin.earn(inputs, mem::take(&mut self.has_slept));
                nudge_deferred(group);
                if group.placement.is_slice_over() || group.scheduler.may_have_urgent_turn() {
                    break;
                }
            }
        }
        had_inputs
    }

    /// Returns whether there are inputs. If not, the next one wakes the task.
    #[inline]
    fn wait_for_inputs(&mut self, executor: &Waker) -> bool {
        let Self { group, spin, has_slept, order, .. } = self;
        let (Together { awake, doors, slice, .. }, scheduler) =
            (&group.placement, &group.scheduler);
        let (mut awake, door) = (awake.borrow_mut(), |id: &usize| group.tree.at(*id, AsLookout));
        let note_turn = || scheduler.monitor.note_turn(group.placement.leader);
        note_turn();
        if *order == Order::Run {
            let has_lanes = || awake.iter().any(|id| door(id).has_lanes());
            if let Some(spinner) = Spinner::of(executor)
                && has_lanes()
            {
                group.tend_memory(Some(scheduler.waker()));
                if awake.iter().any(|id| door(id).begin_watch()) {
                    return true;
                }
                slice.restart();
                return !scheduler.is_woken()
                    && spinner.wait(|| awake.iter().any(|id| door(id).watch()), note_turn);
            }
            let is_due = || scheduler.is_woken() || awake.iter().any(|id| door(id).look());
            if !*has_slept
                && spin.spin_for_mail(executor, has_lanes(), || is_due().then_some(())).is_some()
            {
                return true;
            }
        }
        while let Some(id) = awake.front() {
            if door(id).sleep() {
                return true;
            }
            doors[*id].set(DoorState::Asleep);
            awake.pop_front();
        }
        *has_slept = true;
        false
    }
}

impl<W: Wiring> Drop for GroupTask<W> {
    fn drop(&mut self) {
        let group = &self.group;
        group.scheduler.close();
        group.flow_order().for_each(|id| group.member(id).end(group));
        for (&id, restate) in group.scheduler.members.iter().zip(&mut self.restates) {
            hand_back(group, id, restate);
        }
    }
}

fn hand_back<W: Wiring>(group: &Group<W, Together>, id: usize, restate: &mut Option<Restate>) {
    if let Some(state) = restate.take().and_then(|restate| restate(group.member(id).take_state()?))
    {
        group.placement.control.hand_back(id, state);
    }
}

/// Acts on the wake-up of a door, or else of the task itself.
#[cold]
fn hear<W: Wiring>(group: &Group<W, Together>, door: Option<usize>, heard: &mut Order) {
    let Group { scheduler, placement, .. } = group;
    if let Some(id) = door {
        return placement.wake_door(id, DoorState::Asleep);
    }
    *heard = placement.order.get();
    if *heard > Order::Run {
        scheduler.close();
    }
    for &id in &scheduler.members {
        let node = &placement.control.nodes[id];
        if *heard > Order::Run {
            group.member(id).tell(node.order.get().clamp(Order::Drain, Order::Stop), scheduler);
            // The last sender may not have come round to waking it.
            placement.wake_door(id, DoorState::Asleep);
        }
        if node.progress.is_watched() {
            group.member(id).nudge(scheduler);
        }
    }
}

#[inline]
fn nudge_deferred<W: Wiring>(group: &Group<W, Together>) {
    let mut deferred = group.placement.deferred.borrow_mut();
    if !deferred.is_empty() {
        deferred.drain(..).for_each(|id| group.member(id).nudge(&group.scheduler));
    }
}

/// Gives a node the batch at its door, which is in this state. The result is the next state, and how many
/// inputs there were.
struct TakeInputs<'a, W: Wiring>(&'a Group<W, Together>, DoorState);

impl<W: Wiring> Select<'_, Nodes<Together>> for TakeInputs<'_, W> {
    type Output = (DoorState, usize);

    #[inline]
    fn select<R: Reactor>(self, node: &Node<R, Together>) -> Self::Output {
        let (Self(group, state), door) = (self, &node.door);
        if node.is_waiting.get() {
            return (DoorState::Stalled, 0);
        }
        if node.has_older_mail() {
            return (state, 0);
        }
        if !door.look() {
            match state {
                DoorState::Awake(misses @ ..IDLE_ROUNDS) => {
                    return (DoorState::Awake(misses + 1), 0);
                }
                _ if !door.sleep() => return (DoorState::Asleep, 0),
                _ => {}
            }
        }
        let Group { scheduler, placement, .. } = group;
        let inputs =
            if placement.order(scheduler) == Order::Abort { 0 } else { door.queued(false) };
        placement.slice.expect(inputs);
        for _ in 0..inputs {
            let resting = if const { is_callable::<R>() && !R::SPEC.has_batch_end } {
                node.take_resting()
            } else {
                None
            };
            let Some(resting) = resting else {
                node.take_batch(group);
                placement.slice.count_job();
                break;
            };
            node.handle(resting, door.pop().expect("it was counted as queued"), group);
            if !placement.has_time() || scheduler.is_woken() {
                break;
            }
        }
        if door.is_oversize() {
            scheduler.note_oversize();
        }
        (DoorState::Awake(0), inputs)
    }
}

struct AsLookout;

impl<'a> Select<'a, Nodes<Together>> for AsLookout {
    type Output = &'a dyn Lookout;

    #[inline]
    fn select<R: Reactor>(self, node: &'a Node<R, Together>) -> &'a dyn Lookout {
        &node.door
    }
}
