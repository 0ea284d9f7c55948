//! The one reactor that a wiring sees in place of a journaled one.

use std::fmt;

use super::Running;
use crate::event::Event;
use crate::event::message::{Message, Router};
use crate::event::name::TypeName;
use crate::journal::Journaled;
use crate::journal::boundary::{Boundary, Input, Output, Specs};
use crate::journal::inputs::Inputs;
use crate::journal::outputs::Outputs;
use crate::reactor::activity::Meter;
use crate::reactor::call::Outcome;
use crate::reactor::host::Host;
use crate::reactor::spec::ReactorSpec;
use crate::reactor::{Cx, Job, Reactor, SendReactor, Sends};

/// A journaled wiring that runs.
pub struct Node<W: Boundary>(pub(in crate::journal) Journaled<W>);

/// One of its outputs.
#[derive(Debug)]
pub struct Released<O>(pub(super) O);

impl<O: Send + 'static> Sends for Released<O> {
    type Own = ();
}

#[diagnostic::do_not_recommend]
impl<W: Boundary> Reactor for Node<W> {
    type Input = Input<W>;
    type Output = Released<Output<W>>;

    const SPEC: &'static ReactorSpec = Specs::<W>::REACTOR;
    const IS_HOST: bool = true;

    #[inline]
    fn as_host(node: &mut Self) -> Option<&mut dyn Host<Self::Output>> {
        let running: &mut dyn Running<W> = &mut *node.0.running;
        Some(running)
    }

    #[inline]
    fn accept<E: Event>(message: &mut Option<Message<E>>) -> Input<W> {
        W::Inputs::accept::<E>(message)
            .expect("it is routed only to a wiring that has it as an input")
    }

    fn event_name(input: &Input<W>) -> &'static TypeName {
        W::Inputs::name(input)
    }

    #[inline]
    fn route_output<R: Router>(output: &mut Option<Self::Output>, router: &mut R) {
        if let Some(Released(output)) = output.take() {
            W::Outputs::route(output, router);
        }
    }

    fn is_ask(_: &Self::Output) -> bool {
        false
    }

    fn from_own(_: &mut Option<()>) -> Input<W> {
        unreachable!("it has no agenda of its own")
    }

    #[inline]
    fn run(
        node: &mut Self,
        job: &mut Option<Job<Input<W>>>,
        cx: &mut Cx<Self::Output>,
        meter: Meter<'_>,
    ) -> Outcome {
        if let Some(Job::Event(input)) = job {
            meter.begin_handler(Self::handler_index(input));
        }
        node.0.running.run(job, cx);
        Ok(())
    }
}

#[diagnostic::do_not_recommend]
impl<W: Boundary> SendReactor for Node<W> {}

impl<W: Boundary> fmt::Debug for Node<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}
