//! The runner that makes each reactor a task on an executor, or all of them one task.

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
use super::fields::{BuildSend, Fields, Gates, SendFields};
use super::graph::Declaration;
use super::layout::Layout;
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

type Tasks = Vec<BoxFuture<'static, ()>>;

/// Makes a task of each node, in field order.
struct Builder<'a, W: Wiring>(&'a Arc<Network<W>>, Tasks);

impl<W: Wiring> BuildSend<()> for Builder<'_, W> {
    fn add<R: SendReactor>(&mut self, id: usize, state: R, supervision: Supervision<R>) {
        let Self(network, tasks) = self;
        let (control, link) = (&network.control, NodeLink::new(network.clone(), id));
        let shard = control.layout.locate(id).1;
        let instance =
            Instance::<R, Movable<R>>::new(state, shard, supervision, control.host.clock());
        tasks.push(Box::pin(Task::new(instance, control.mailbox::<R>(id), link).into_future()));
    }
}

impl<W: Wiring<Fields: SendFields>> Network<W> {
    /// A constant, so that only one of the two drivers is compiled.
    const MAKE_TASKS: fn(W::Fields, &Arc<Self>) -> Tasks = if W::GRAPH.declaration.together {
        |fields, network| vec![together::task::<W>(fields, &network.control)]
    } else {
        |fields, network| {
            let mut builder = Builder(network, Vec::new());
            fields.build_send(&mut 0, &mut builder);
            builder.1
        }
    };

    fn start(wiring: W, executor: &dyn Executor) -> Result<Arc<Self>, Failure> {
        let (fields, mut gates) = (W::into_wiring_fields(wiring), Gates::default());
        let layout = Layout::new::<W>(&fields)?;
        let tree = fields.open_mailboxes(W::GRAPH.declaration.fields, &mut gates);
        let control = Arc::new(Control::new::<W>(layout, gates.0, executor.eventwire_host()));
        let network = Arc::new(Self { tree, control: control.clone() });

        let names = task_names(&control, W::GRAPH.declaration, executor)?;
        // All are made first: a task that is dropped unstarted still closes its mailbox.
        for (name, task) in names.into_iter().zip(Self::MAKE_TASKS(fields, &network)) {
            executor
                .execute(name, task)
                .map_err(|error| Failure::new(name, Stage::Start, Cause::Error(error)))?;
        }
        Ok(network)
    }
}

/// Fails if the executor's pins do not fit the wiring.
fn task_names<'a>(
    control: &'a Control,
    wiring: &'a Declaration,
    executor: &dyn Executor,
) -> Result<Vec<&'a str>, Failure> {
    let names: Vec<_> = (0..control.nodes.len()).map(|node| control.monitor.name(node)).collect();
    let refuse = |(name, error): (&str, String)| {
        Failure::new(name, Stage::Start, Cause::Error(error.into()))
    };
    let pins = executor.eventwire_pins();
    if let Some(unknown) = pins::unknown(pins, &names) {
        return Err(refuse(unknown));
    }
    if wiring.together {
        Ok(vec![pins::shared(pins, &names).map_err(refuse)?.unwrap_or(wiring.name)])
    } else {
        Ok(names)
    }
}
