//! A wiring whose reactors are one group on one task.
//!
//! Each reactor has the mailbox that it would have had on its own, for its inputs: its door. So a
//! handle cannot tell the difference. The task takes the group's turns, and then a batch from each door.
//!
//! The group carries out its own shutdown. [`Control`] tells it when that begins, when no more inputs can
//! come and when the deadline has passed, and gets all states back at the end.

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
use crate::wiring::fields::{BuildSend, SendFields};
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
        let shard = scheduler.layout.locate(id).1;
        let instance = Instance::new(state, shard, supervision, scheduler.clock.clone());
        let door =
            Entrance::new(control.mailbox::<R>(id), scheduler.door_wakeup(id), control.clone(), id);
        control.register(id, Arc::new(scheduler.waker().clone()));
        restates.push(|state| Some(state.downcast::<R>().ok()?));
        let gauge = door.gauge();
        Node::new(id, instance, (door, gauge), scheduler)
    }
}

pub(super) fn task<W: Wiring<Fields: SendFields>>(
    fields: W::Fields,
    control: &Arc<Control>,
) -> BoxFuture<'static, ()> {
    let Control { layout, monitor, outputs, host, .. } = &**control;
    let scheduler = Scheduler::new(
        layout.clone(),
        monitor.clone(),
        outputs.clone(),
        host.clock(),
        Wakeups::new(),
        None,
    );
    let mut builder = Builder { control, scheduler, restates: Vec::new() };
    let tree = fields.build_send(&mut 0, &mut builder);
    let placement = Together::new(control.clone());
    let group = Group::<W, _>::new(tree, builder.scheduler, placement);
    Box::pin(GroupTask::new(group, builder.restates).into_future())
}
