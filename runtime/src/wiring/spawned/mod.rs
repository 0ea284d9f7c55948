//! The runner that makes each reactor a task on an executor.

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

use std::sync::Arc;

use futures::future::BoxFuture;

use self::control::Control;
pub use self::handle::Handle;
use self::link::NodeLink;
pub use self::sender::Sender;
use super::Wiring;
use super::fields::{BuildSend, Fields, SendFields};
use super::layout::Layout;
use super::tree::Receiver;
use crate::executor::Executor;
use crate::reactor::failure::Stage;
use crate::reactor::instance::{Instance, Movable};
use crate::reactor::mailbox::{Gate, Mailbox};
use crate::reactor::task::Task;
use crate::reactor::{Cause, Failure, SendReactor, Supervision};
use crate::time::Clock;

/// What the handles and the tasks of one wiring share.
struct Network<W: Wiring> {
    tree: <W::Fields as Fields>::Mailboxes,
    control: Arc<Control>,
}

/// Makes a node's task, once the network that it sends to exists.
type Launch<W> = Box<dyn FnOnce(Arc<Network<W>>) -> BoxFuture<'static, ()>>;

/// Collects the nodes of a wiring, in field order.
struct Builder<W: Wiring> {
    layout: Layout,
    clock: Clock,
    gates: Vec<Arc<dyn Gate>>,
    launches: Vec<Launch<W>>,
}

impl<W: Wiring> BuildSend for Builder<W> {
    fn add<R: SendReactor>(
        &mut self,
        id: usize,
        state: R,
        supervision: Supervision<R>,
    ) -> Receiver<R> {
        let (field, shard) = self.layout.locate(id);
        let mailbox = Arc::new(Mailbox::new(field.mailbox.bounds()));
        let instance =
            Instance::<R, Movable<R>>::new(state, shard, supervision, self.clock.clone());
        let receiver = Receiver(mailbox.clone(), id);
        self.gates.push(mailbox.clone());
        self.launches.push(Box::new(move |network| {
            Box::pin(Task::new(instance, mailbox, NodeLink::new(network, id)).into_future())
        }));
        receiver
    }
}

impl<W: Wiring> Network<W> {
    fn start(wiring: W, executor: &dyn Executor) -> Result<Arc<Self>, Failure>
    where
        W::Fields: SendFields,
    {
        let (fields, host) = (W::into_wiring_fields(wiring), executor.eventwire_host());
        let (layout, clock) = (Layout::new::<W>(&fields)?, host.clock());
        let mut builder = Builder { layout, clock, gates: Vec::new(), launches: Vec::new() };
        let tree = fields.build_send(&mut 0, &mut builder);
        let Builder { layout, gates, launches, .. } = builder;
        let network =
            Arc::new(Self { tree, control: Arc::new(Control::new::<W>(layout, gates, host)) });

        // All are made first: a task that is dropped unstarted still closes its mailbox.
        let tasks: Vec<_> = launches.into_iter().map(|launch| launch(network.clone())).collect();
        for (node, task) in tasks.into_iter().enumerate() {
            let name = network.control.monitor.name(node);
            if let Err(error) = executor.execute(name, task) {
                return Err(Failure::new(name, Stage::Start, Cause::Error(error)));
            }
        }
        Ok(network)
    }
}
