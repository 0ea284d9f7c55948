//! A wiring whose reactors are one group on one task.
//!
//! Each reactor has the mailbox that it would have had on its own, for its inputs: its door. So a
//! handle cannot tell the difference. The task takes the group's turns, and then a batch from each door.
//!
//! The wiring may be nested in one that has other tasks. Its group then has only its own nodes, and reaches
//! the others through their mailboxes.

mod door;
mod placement;
mod task;

use std::any::Any;
use std::sync::Arc;

use futures::future::BoxFuture;

use self::door::Entrance;
pub(in crate::wiring) use self::placement::Together;
use self::task::GroupTask;
use super::control::Control;
use crate::reactor::instance::Instance;
use crate::reactor::{SendReactor, Supervision};
use crate::support::wakeups::Wakeups;
use crate::wiring::Wiring;
use crate::wiring::fields::{BuildSend, SendFields, Stock, Wanted};
use crate::wiring::graph::ROOT;
use crate::wiring::group::{Group, Node, Nodes, Scheduler};

/// Gives a state back the `Send` that its type has.
type Restate = fn(Box<dyn Any>) -> Option<Box<dyn Any + Send>>;

struct Builder<'a> {
    control: &'a Arc<Control>,
    scheduler: Scheduler,
    restates: Vec<Restate>,
}

impl BuildSend<Nodes<Together>> for Builder<'_> {
    fn add<R: SendReactor>(
        &mut self,
        id: usize,
        state: R,
        supervision: Supervision<R>,
    ) -> Node<R, Together> {
        let Self { control, scheduler, restates } = self;
        let shard = scheduler.layout.shard(id);
        let instance = Instance::new(state, shard, supervision, scheduler.clock.clone());
        let door =
            Entrance::new(control.mailbox::<R>(id), scheduler.door_wakeup(id), control.clone(), id);
        control.register(id, Arc::new(scheduler.waker().clone()));
        restates.push(|state| Some(state.downcast::<R>().ok()?));
        let gauge = door.gauge();
        Node::new(id, instance, (door, gauge), scheduler)
    }
}

/// The task whose first node is `leader`.
pub(super) fn task<W: Wiring<Fields: SendFields>>(
    stock: &mut Stock,
    control: &Arc<Control>,
    leader: usize,
) -> BoxFuture<'static, ()> {
    let Control { layout, monitor, outputs, host, .. } = &**control;
    let scheduler = Scheduler::new(
        (layout.clone(), control.members(leader).collect()),
        monitor.clone(),
        outputs.clone(),
        host.clock(),
        Wakeups::new(),
        None,
    );
    let mut builder = Builder { control, scheduler, restates: Vec::new() };
    stock.wanted = Wanted::In(layout.shared_task(leader));
    let tree = W::Fields::build_send(ROOT + 1, stock, &mut builder);
    let placement = Together::new(control.clone(), leader);
    let group = Group::<W, _>::new(tree, builder.scheduler, placement);
    Box::pin(GroupTask::new(group, builder.restates).into_future())
}
