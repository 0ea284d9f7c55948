//! The one reactor that a wiring sees in place of all the entities.
//!
//! ```text
//!               a create event            an async job, a timer, a failure, `stop`, ..
//!   (absent) ------------------> bare  ----------------------------------------------> active
//!      ^                         state <----------------------------------------------   |
//!      |                                           nothing left going on                 |
//!      +---------------------------------------------------------------------------------+
//!        it has ended; the first create event in its mail makes the next one in its place
//! ```
//!
//! A bare state's sync handlers run at once, with the node's context. An active entity has an
//! [`Instance`](crate::reactor::instance::Instance), and so the same life as any reactor. `mail` takes events to
//! entities, `turns` runs the active ones, and `serve` does what the node's own instance asks for.

use std::collections::VecDeque;
use std::hash::Hash;
use std::sync::Arc;

use super::Entities;
use super::active::Active;
use super::idle::IdleList;
use super::report::Report;
use super::table::Index;
use crate::event::Event;
use crate::event::message::{Message, Router};
use crate::event::name::TypeName;
use crate::reactor::activity::Meter;
use crate::reactor::agenda::Scope;
use crate::reactor::call::Outcome;
use crate::reactor::counts::Census;
use crate::reactor::driver::OrderWatch;
use crate::reactor::failure::Fault;
use crate::reactor::host::Host;
use crate::reactor::instance::SpareAgenda;
use crate::reactor::life::Order;
use crate::reactor::spec::ReactorSpec;
use crate::reactor::timing::Probe;
use crate::reactor::{Cx, Job, Reactor, SendReactor, Sends, StopReason, Supervision};
use crate::support::lock::guard;
use crate::support::wakeups::Wakeups;
use crate::wiring::graph::Content;
use crate::wiring::single::Single;

/// What the key of an entity must be.
pub trait Identity: Clone + Eq + Hash + 'static {}

impl<K: Clone + Eq + Hash + 'static> Identity for K {}

/// Entities that run.
pub struct Node<K, R: Reactor> {
    pub(super) entities: Entities<K, R>,
    pub(super) policy: Supervision<R>,
    pub(super) name: String,
    pub(super) order: Order,
    pub(super) order_watch: Option<OrderWatch>,
    /// Once it has been told to stop: the entities below this index have been told so too.
    pub(super) stopped: Option<Index>,
    pub(super) stop_reason: StopReason,

    pub(super) active: Vec<Index>,
    /// What entities have left when they became bare again.
    #[expect(clippy::vec_box, reason = "the box is what is reused")]
    pub(super) spares: Vec<Box<Active<R>>>,
    pub(super) spare_agenda: SpareAgenda<R>,
    /// How many events are in the mail of the active ones, and how many of those entities are behind.
    pub(super) held: usize,
    pub(super) behind: usize,

    // An index in these may be stale. The entity's own marks decide.
    pub(super) wakeups: Wakeups,
    pub(super) ready: VecDeque<Index>,
    /// Those whose agendas have something beyond the scope of their last turns, and the narrowest such scope.
    pub(super) held_back: Vec<Index>,
    pub(super) held_back_at: Scope,
    pub(super) looping: Vec<Index>,
    /// The bare ones whose batch hooks are still to run.
    pub(super) unflushed: Vec<Index>,
    pub(super) idle: Option<IdleList>,

    pub(super) reports: Vec<Report>,
    pub(super) census: Arc<Census>,
    /// The entities' own events, restarts and vain polls that the node's counts have yet to get.
    pub(super) uncounted: Uncounted,
}

#[derive(Default)]
pub(super) struct Uncounted {
    pub(super) own: u64,
    pub(super) restarts: u64,
    pub(super) misses: u64,
}

#[diagnostic::do_not_recommend]
impl<K: Identity, R: Reactor> Single for Entities<K, R> {
    type Reactor = Node<K, R>;
    type Supervised = R;
    const CONTENT: Content = Content::Entities(R::SPEC);

    fn mistake(entities: &Self) -> Option<String> {
        let (event, other) = (entities.inputs.misfit)()?;
        let own = std::any::type_name::<K>();
        Some(format!(
            "the key of `{event}` is a `{other}`, but that of these entities is a `{own}`"
        ))
    }

    fn into_reactor(
        entities: Self,
        policy: Supervision<R>,
    ) -> (Node<K, R>, Supervision<Node<K, R>>) {
        let own_policy = policy.for_host();
        let node = Node {
            entities,
            policy,
            name: String::new(),
            order: Order::Run,
            order_watch: None,
            stopped: None,
            stop_reason: StopReason::Shutdown,
            active: Vec::new(),
            spares: Vec::new(),
            spare_agenda: SpareAgenda::new(),
            held: 0,
            behind: 0,
            wakeups: Wakeups::new(),
            ready: VecDeque::new(),
            held_back: Vec::new(),
            held_back_at: Scope::Everything,
            looping: Vec::new(),
            unflushed: Vec::new(),
            idle: None,
            reports: Vec::new(),
            census: Arc::new(Census::new(Probe::for_entities(R::SPEC))),
            uncounted: Uncounted::default(),
        };
        (node, own_policy)
    }

    fn from_reactor(node: Node<K, R>) -> Self {
        node.entities
    }
}

#[diagnostic::do_not_recommend]
impl<K: Identity, R: Reactor> Reactor for Node<K, R> {
    type Input = R::Input;
    type Output = R::Output;

    const SPEC: &'static ReactorSpec = R::SPEC;
    const IS_HOST: bool = true;

    #[inline]
    fn as_host(node: &mut Self) -> Option<&mut dyn Host<R::Output>> {
        Some(node)
    }

    #[inline]
    fn accept<E: Event>(message: &mut Option<Message<E>>) -> R::Input {
        R::accept::<E>(message)
    }

    fn event_name(input: &R::Input) -> &'static TypeName {
        R::event_name(input)
    }

    #[inline]
    fn handler_index(input: &R::Input) -> usize {
        R::handler_index(input)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn route_output<T: Router>(output: &mut Option<R::Output>, router: &mut T) {
        R::route_output(output, router);
    }

    fn is_ask(output: &R::Output) -> bool {
        R::is_ask(output)
    }

    fn from_own(own: &mut Option<<R::Output as Sends>::Own>) -> R::Input {
        R::from_own(own)
    }

    /// What goes wrong in here is an entity's failure, or an event's, and never the node's.
    #[inline]
    fn run(
        node: &mut Self,
        job: &mut Option<Job<R::Input>>,
        cx: &mut Cx<R::Output>,
        _: Meter<'_>,
    ) -> Outcome {
        if !matches!(job, Some(Job::Event(_))) {
            node.run_hook(job.as_ref(), cx);
        } else if let Err(panic) = guard(|| node.receive(job, cx)) {
            node.fail_event(Fault::from_payload(panic), job, cx);
        }
        Ok(())
    }
}

#[diagnostic::do_not_recommend]
impl<K: Identity + Send, R: SendReactor> SendReactor for Node<K, R> {}
