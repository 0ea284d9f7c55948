//! A wiring with its journal: one node of the wiring around it, or else a wiring of that one node.

use std::fmt;
use std::marker::PhantomData;

use super::boundary::{Boundary, JournalWiring, Specs};
use super::error::Result;
use super::live::{Live, Node, Running};
use super::player::Player;
use super::{Recovery, Snapshotter};
use crate::event::Event;
use crate::event::message::Cloner;
use crate::reactor::Supervision;
use crate::wiring::fields::Slot;
use crate::wiring::graph::{Content, Declaration, FieldSpec, Graph, Index, Sources};
use crate::wiring::layout::Sizes;
use crate::wiring::outputs::Outputs;
use crate::wiring::single::Single;
use crate::wiring::{HasInput, HasOutput, Wiring};

/// A `together` wiring that has been started from its [`Journal`](super::Journal).
///
/// It has the inputs and outputs of `W`. Run it with `spawn` or `inline`, or make it a field of a wiring that has
/// sockets or other reactors. To that it is one reactor, with one mailbox.
///
/// ```
/// # eventwire::__bank_example!();
/// use eventwire::journal::{Journal, Journaled};
///
/// #[wiring(inputs(Deposit, Balance))]
/// struct Branch {
///     bank: Journaled<Bank>,
/// }
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = Folder::new("journaled");
/// let branch = Branch { bank: Journal::folder(&folder).start(Bank::default())? }.spawn(Threads::new())?;
/// branch.fire_blocking(Deposit(5))?;
/// assert_eq!(branch.shutdown_blocking()?.bank.into_wiring().ledger.0, 5);
/// # Ok(()) }
/// ```
pub struct Journaled<W: Boundary> {
    pub(super) running: Box<dyn Running<W>>,
    recovery: Recovery,
    /// Those of the wiring's own options that are read when it starts.
    sizes: Option<Sizes>,
}

impl<W: Boundary> Journaled<W> {
    pub(super) fn new(wiring: W, recover: impl FnOnce(W) -> Result<Player<W>>) -> Result<Self>
    where
        W: JournalWiring,
    {
        let () = W::CHECKED;
        let sizes = W::read_wiring_sizes(&wiring).pop();
        let player = recover(wiring)?;
        let recovery = player.run.report.clone();
        Ok(Self { running: Box::new(Live::new(player)?), recovery, sizes })
    }

    /// What its start has found.
    #[must_use]
    pub const fn recovery(&self) -> &Recovery {
        &self.recovery
    }

    /// The way to ask for a snapshot while it runs.
    #[must_use]
    pub fn snapshotter(&self) -> Snapshotter {
        self.running.snapshotter()
    }

    /// The states, after a shutdown or as they have been recovered. It lets go of the journal.
    #[must_use]
    pub fn into_wiring(self) -> W {
        self.running.into_wiring()
    }
}

#[diagnostic::do_not_recommend]
impl<W: Boundary> Single for Journaled<W> {
    type Reactor = Node<W>;
    type Supervised = W;
    const CONTENT: Content = Content::Journal(Specs::<W>::REACTOR);

    fn mistake(journaled: &Self) -> Option<String> {
        journaled
            .running
            .has_ended()
            .then(|| "it has been shut down; start it from its journal again".into())
    }

    fn earlier_runs(journaled: &Self) -> u64 {
        journaled.running.earlier_runs()
    }

    fn into_reactor(journaled: Self, policy: Supervision<W>) -> (Node<W>, Supervision<Node<W>>) {
        (Node(journaled), policy.for_host())
    }

    fn from_reactor(node: Node<W>) -> Self {
        node.0
    }
}

/// The constants of a `Journaled<W>` that is no field. They are made as those of any generic wiring are.
struct Alone<W, const MENTIONS: usize = 0>(PhantomData<W>);

impl<W: Boundary> Alone<W> {
    const DECLARATION: &'static Declaration = &Specs::<W>::alone(Self::FIELDS);

    const FIELDS: &'static [FieldSpec; 1] = &{
        let Declaration { name, mailbox, .. } = *W::GRAPH.declaration;
        [FieldSpec::of::<Journaled<W>>(name, mailbox, Sources(None), false)]
    };
}

#[allow(long_running_const_eval, reason = "it grows with the wiring")]
impl<W: Boundary, const MENTIONS: usize> Alone<W, MENTIONS> {
    const INDEX: Option<&'static Index<MENTIONS, 2>> = {
        let slots = Alone::<W>::DECLARATION.slots();
        let is_smallest = slots <= MENTIONS && (MENTIONS == 64 || slots > MENTIONS / 16);
        if is_smallest { Some(&Index::new(Alone::<W>::DECLARATION)) } else { None }
    };
}

impl<W: Boundary> Wiring for Journaled<W> {
    type Fields = Slot<Self>;

    const GRAPH: &'static Graph = &{
        let larger = Index::graph_or(
            Alone::<W, 1024>::INDEX,
            Index::graph_or(Alone::<W, 16_384>::INDEX, None),
        );
        Index::graph_or(Alone::<W, 64>::INDEX, larger).expect("one size fits")
    };

    fn read_wiring_sizes(journaled: &Self) -> Vec<Sizes> {
        journaled.sizes.map(|sizes| vec![sizes; 2]).unwrap_or_default()
    }

    fn into_wiring_fields(mut journaled: Self) -> Slot<Self> {
        journaled.running.stand_alone();
        Slot(journaled, None)
    }

    fn from_wiring_fields(Slot(journaled, _): Slot<Self>) -> Self {
        journaled
    }

    fn declare_wiring_outputs(outputs: &mut Outputs) {
        W::declare_wiring_outputs(outputs);
    }
}

#[diagnostic::do_not_recommend]
impl<W: Boundary + HasInput<E>, E: Event> HasInput<E> for Journaled<W> {
    const INPUT_CLONER: Cloner<E> = W::INPUT_CLONER;
}

#[diagnostic::do_not_recommend]
impl<W: Boundary + HasOutput<E>, E: Event> HasOutput<E> for Journaled<W> {
    const OUTPUT_CLONER: Cloner<E> = W::OUTPUT_CLONER;
}

impl<W: Boundary> fmt::Debug for Journaled<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Journaled<{}>", W::GRAPH.declaration.name)
    }
}
