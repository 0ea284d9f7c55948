//! What stands in a wiring's field for one node.

use super::graph::Content;
use crate::reactor::spec::ReactorSpec;
use crate::reactor::{Reactor, Supervision};

/// A reactor's state, or something else that runs as one node.
pub trait Single: Sized + 'static {
    /// What runs.
    type Reactor: Reactor;
    /// The state that the field's `#[supervise(..)]` is about.
    type Supervised: 'static;
    /// What the checks know of it.
    const CONTENT: Content = Content::Reactor(Self::Reactor::SPEC);

    /// Why it cannot start, if the compiler could not tell.
    fn mistake(_single: &Self) -> Option<String> {
        None
    }

    /// What runs, and the policy for that.
    fn into_reactor(
        single: Self,
        supervision: Supervision<Self::Supervised>,
    ) -> (Self::Reactor, Supervision<Self::Reactor>);

    /// How many times its state has outlived a process.
    fn earlier_runs(_single: &Self) -> u64 {
        0
    }

    /// Tells it which of the wiring's `nodes` it is, and the most `earlier_runs` that any of them has.
    fn place(
        _reactor: &mut Self::Reactor,
        _node: usize,
        _nodes: impl Iterator<Item = &'static ReactorSpec>,
        _earlier_runs: u64,
    ) {
    }

    /// The reverse of `into_reactor`.
    fn from_reactor(reactor: Self::Reactor) -> Self;
}

#[diagnostic::do_not_recommend]
impl<R: Reactor> Single for R {
    type Reactor = R;
    type Supervised = R;

    fn into_reactor(state: R, supervision: Supervision<R>) -> (R, Supervision<R>) {
        (state, supervision)
    }

    fn from_reactor(state: R) -> R {
        state
    }
}
