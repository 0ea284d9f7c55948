//! The runner that makes each reactor a task on an executor, or those of a `together` wiring one task.

mod admission;
mod control;
mod ending;
mod handle;
mod lanes;
pub(crate) mod link;
mod presence;
mod progress;
mod sender;
mod senders;
mod service;
mod together;

use std::sync::Arc;

use futures::future::BoxFuture;

use self::control::Control;
pub use self::handle::Handle;
use self::link::NodeLink;
pub use self::sender::Sender;
pub(super) use self::together::Together;
use super::Wiring;
use super::fields::{BuildSend, Fields, Gates, SendFields, Stock, Wanted};
use super::graph::ROOT;
use super::layout::Layout;
use super::routed::Start;
use crate::executor::{Executor, pins};
use crate::reactor::failure::Stage;
use crate::reactor::instance::{Instance, Movable};
use crate::reactor::task::Task;
use crate::reactor::{Cause, Failure, SendReactor, Supervision};

/// What the handles and the tasks of one wiring share.
struct Network<W: Wiring> {
    tree: <W::Fields as Fields>::Mailboxes,
    control: Arc<Control>,
}

/// Each task, and the first of its nodes.
type Tasks = Vec<(usize, BoxFuture<'static, ()>)>;

/// Adds the tasks of one of the two drivers.
type Driver<W> = fn(&mut Stock, &Arc<Network<W>>, &mut Tasks);

/// Makes a task of each node.
struct Builder<'a, W: Wiring>(&'a Arc<Network<W>>, &'a mut Tasks);

impl<W: Wiring> BuildSend<()> for Builder<'_, W> {
    fn add<R: SendReactor>(&mut self, id: usize, state: R, supervision: Supervision<R>) {
        let Self(network, tasks) = self;
        let (control, link) = (&network.control, NodeLink::new(network.clone(), id));
        let shard = control.layout.shard(id);
        let instance =
            Instance::<R, Movable<R>>::new(state, shard, supervision, control.host.clock());
        tasks.push((
            id,
            Box::pin(Task::new(instance, control.mailbox::<R>(id), link).into_future()),
        ));
    }
}

impl<W: Wiring> Network<W> {
    #[inline]
    fn start(&self, from: Option<usize>) -> Start<'_, <W::Fields as Fields>::Mailboxes> {
        Start { tree: &self.tree, layout: &self.control.layout, from, known: None }
    }
}

impl<W: Wiring<Fields: SendFields>> Network<W> {
    // Constants, so that a driver is only compiled if it is used.
    const ALONE: Driver<W> = if W::GRAPH.declaration.together {
        |_, _, _| {}
    } else {
        |stock, network, tasks| {
            stock.wanted = Wanted::In(None);
            W::Fields::build_send(ROOT + 1, stock, &mut Builder(network, tasks));
        }
    };
    const TOGETHER: Driver<W> = if W::GRAPH.declaration.together || W::GRAPH.has_nested_tasks {
        |stock, network, tasks| {
            for (first, node) in network.control.nodes.iter().enumerate() {
                if node.suspect.is_some() && node.leader == first {
                    tasks.push((first, together::task::<W>(stock, &network.control, first)));
                }
            }
        }
    } else {
        |_, _, _| {}
    };

    fn spawn(wiring: W, executor: &dyn Executor) -> Result<Arc<Self>, Failure> {
        let ((layout, mut stock), mut gates) = (Layout::new(wiring)?, Gates::default());
        let tree = W::Fields::open_mailboxes(ROOT + 1, &layout, &mut gates);
        let control = Arc::new(Control::new::<W>(layout, gates.0, executor.eventwire_host()));
        let network = Arc::new(Self { tree, control: control.clone() });

        let (names, mut tasks) = (task_names(&control, executor)?, Vec::new());
        // All are made first: a task that is dropped unstarted still closes its mailbox.
        Self::ALONE(&mut stock, &network, &mut tasks);
        Self::TOGETHER(&mut stock, &network, &mut tasks);
        tasks.sort_by_key(|(first, _)| *first);
        for (first, task) in tasks {
            executor
                .execute(names[first], task)
                .map_err(|error| Failure::new(names[first], Stage::Start, Cause::Error(error)))?;
        }
        Ok(network)
    }
}

/// The name of each task, at the number of its first node. Fails if the executor's pins do not fit the wiring.
fn task_names<'a>(control: &'a Control, executor: &dyn Executor) -> Result<Vec<&'a str>, Failure> {
    let layout = &control.layout;
    let mut names: Vec<_> = (0..layout.len()).map(|node| layout.name(node)).collect();
    let refuse = |(name, error): (&str, String)| {
        Failure::new(name, Stage::Start, Cause::Error(error.into()))
    };
    let pins = executor.eventwire_pins();
    if let Some(unknown) = pins::unknown(pins, &names) {
        return Err(refuse(unknown));
    }
    for first in (0..layout.len()).filter(|&node| control.nodes[node].leader == node) {
        if let Some(task) = layout.shared_task(first) {
            let members: Vec<_> = control.members(first).map(|node| layout.name(node)).collect();
            names[first] =
                pins::shared(pins, &members).map_err(refuse)?.unwrap_or(layout.task_name(task));
        }
    }
    Ok(names)
}
