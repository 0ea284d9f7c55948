//! The runner that makes each reactor a task on an executor.

mod admission;
mod control;
mod ending;
mod handle;
pub(crate) mod link;
mod progress;
mod service;

use std::future::{pending, poll_fn};
use std::marker::PhantomData;
use std::sync::Arc;
use std::task::{Poll, Waker};

use futures::FutureExt;
use futures::future::{AbortHandle, AbortRegistration, Abortable, BoxFuture};

use self::control::Control;
pub use self::handle::Handle;
use self::link::NodeLink;
use super::Wiring;
use super::fields::{Fields, SendFields};
use super::layout::Layout;
use super::tree::Storage;
use crate::executor::Executor;
use crate::reactor::failure::Stage;
use crate::reactor::mailbox::{Activity, Gate, Inbox, Mailbox};
use crate::reactor::task::Task;
use crate::reactor::trace::Letter;
use crate::reactor::{Cause, Failure, Reactor, SendReactor, Supervision};

/// This runner's [`Storage`].
#[derive(Debug)]
pub enum Nodes {}

impl Storage for Nodes {
    type Node<R: Reactor> = Node<R>;
}

/// The sending side of one reactor or shard.
pub struct Node<R: Reactor> {
    id: usize,
    mailbox: Arc<Mailbox<Letter<R::Input>>>,
    reactor: PhantomData<fn() -> R>,
}

/// What the handles and the tasks of one wiring share.
struct Network<W: Wiring> {
    tree: <W::Fields as Fields>::Spawned,
    control: Control,
}

/// Makes a node's task, once the network that it sends to exists.
type Launch<W> = Box<dyn FnOnce(Arc<Network<W>>) -> BoxFuture<'static, ()>>;

/// Collects the nodes of a wiring, in field order.
pub struct Builder<W: Wiring> {
    layout: Layout,
    activity: Arc<Activity>,
    gates: Vec<Arc<dyn Gate>>,
    aborts: Vec<AbortHandle>,
    launches: Vec<Launch<W>>,
}

impl<W: Wiring> Builder<W> {
    pub(crate) fn add<R: SendReactor>(&mut self, state: R, supervision: Supervision<R>) -> Node<R> {
        let id = self.gates.len();
        let (field, shard) = self.layout.locate(id);
        let mailbox = Arc::new(Mailbox::new(field.mailbox.bounds(), Some(self.activity.clone())));
        let inbox = Inbox::new(mailbox.clone());
        self.gates.push(mailbox.clone());
        let (abort, abortable) = AbortHandle::new_pair();
        self.aborts.push(abort);
        self.launches.push(Box::new(move |network| {
            let task = Task::new(state, shard, supervision, inbox, NodeLink::new(network, id));
            until_aborted(task.into_future(), abortable)
        }));
        Node { id, mailbox, reactor: PhantomData }
    }
}

/// `Abortable` registers its waker at every poll, which is two atomic writes. This does so when it changes.
fn until_aborted(
    mut task: BoxFuture<'static, ()>,
    abort: AbortRegistration,
) -> BoxFuture<'static, ()> {
    let (mut abort, mut registered) = (Abortable::new(pending::<()>(), abort), None::<Waker>);
    Box::pin(poll_fn(move |context| {
        if !registered.as_ref().is_some_and(|waker| waker.will_wake(context.waker())) {
            registered = Some(context.waker().clone());
            let _seen_below = abort.poll_unpin(context);
        }
        if abort.is_aborted() { Poll::Ready(()) } else { task.poll_unpin(context) }
    }))
}

impl<W: Wiring> Network<W> {
    fn start(wiring: W, executor: &dyn Executor) -> Result<Arc<Self>, Failure>
    where
        W::Fields: SendFields,
    {
        let fields = W::into_wiring_fields(wiring);
        let mut builder = Builder {
            layout: Layout::new::<W>(&fields)?,
            activity: Arc::new(Activity::new()),
            gates: Vec::new(),
            aborts: Vec::new(),
            launches: Vec::new(),
        };
        let tree = fields.spawn(&mut builder);
        let Builder { layout, activity, gates, aborts, launches } = builder;
        let network =
            Arc::new(Self { tree, control: Control::new::<W>(layout, activity, gates, aborts) });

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
