//! What enters and leaves a `together` wiring, and how that makes it one reactor to the wiring around it.
//!
//! Its macro lists the inputs and the outputs as types: `()`, a [`One`], or a pair of lists. A value of one of
//! them is a nest of [`Either`]s of the same shape, so nothing is boxed.

use std::marker::PhantomData;

use super::inputs::{Inputs, RecordedInputs};
use super::outputs::{Outputs, RecordedOutputs};
use super::states::StoredFields;
use crate::event::spec::EventSpec;
use crate::reactor::spec::{HandlerSpec, ReactorSpec};
use crate::wiring::Wiring;
use crate::wiring::graph::{Declaration, FieldSpec, Graph, OutputSpec, ROOT, Role, Sources};

/// A list of one event.
#[derive(Debug)]
pub struct One<E>(PhantomData<E>);

/// A value of a pair of lists.
#[derive(Debug)]
pub enum Either<A, B> {
    Left(A),
    Right(B),
}

/// A `#[wiring(together)]`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot have a journal, because it is not a `together` wiring",
    label = "its reactors do not run in one order",
    note = "add the option: `#[wiring(together, ..)]`"
)]
pub trait Together {
    /// The list of `inputs(..)`.
    type Inputs;
    /// The list of `outputs(..)`.
    type Outputs;
}

/// All that is needed to be a field. The encodings are asked for once, where the journal is started.
pub trait Boundary: Wiring + Together<Inputs: Inputs, Outputs: Outputs<Self>> {}

impl<W: Wiring + Together<Inputs: Inputs, Outputs: Outputs<W>>> Boundary for W {}

pub(super) type Input<W> = <<W as Together>::Inputs as Inputs>::Input;
pub(super) type Output<W> = <<W as Together>::Outputs as Outputs<W>>::Output;
pub(super) type Reply<W> = <<W as Together>::Inputs as RecordedInputs<W>>::Reply;

/// A wiring that can have a journal.
///
/// It is `together`, and can be spawned. Its states, inputs, outputs and replies, and the events in each
/// reactor's `own(..)`, have `#[derive(Packet)]`. Its sockets are in the wiring around it.
///
/// ```
/// # eventwire::__bank_example!();
/// use eventwire::journal::{Journal, JournalError, JournalWiring};
///
/// fn last_position<W: JournalWiring + Default>(journal: &Journal) -> Result<u64, JournalError> {
///     journal.replay(W::default())?.run_to(u64::MAX)
/// }
/// # fn main() { assert!(last_position::<Bank>(&Journal::folder(Folder::new("absent"))).is_err()); }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot have a journal, because it is not a `together` wiring",
    label = "its reactors do not run in one order",
    note = "add the option: `#[wiring(together, ..)]`"
)]
pub trait JournalWiring:
    Wiring<Fields: StoredFields>
    + Together<Inputs: RecordedInputs<Self>, Outputs: RecordedOutputs<Self>>
{
}

impl<W> JournalWiring for W where
    W: Wiring<Fields: StoredFields>
        + Together<Inputs: RecordedInputs<W>, Outputs: RecordedOutputs<W>>
{
}

/// The constants of `W` as a reactor. The length of an array cannot be computed from a type parameter, so there are a
/// few sizes to choose from.
pub(super) struct Specs<W, const N: usize = 0>(PhantomData<W>);

macro_rules! of_fitting_size {
    ($table:ident, $len:expr) => {
        match $len {
            len @ ..=32 => Specs::<W, 32>::$table.split_at(len).0,
            len @ ..=256 => Specs::<W, 256>::$table.split_at(len).0,
            len @ ..=2048 => Specs::<W, 2048>::$table.split_at(len).0,
            _ => panic!("a journaled wiring can have at most 2,048 inputs, and as many outputs"),
        }
    };
}

impl<W: Wiring> Specs<W> {
    const OWN: &'static Declaration = W::GRAPH.declaration;

    pub(super) const REACTOR: &'static ReactorSpec = &ReactorSpec {
        name: Self::OWN.name,
        handlers: of_fitting_size!(HANDLERS, EventSpec::leaves(Self::OWN.inputs)),
        sends: of_fitting_size!(SENDS, Self::OWN.outputs.len()),
        has_stop: has_stop_hook(W::GRAPH),
        has_start: false,
        has_batch_end: true,
        has_agenda: true,
        has_async: false,
        has_sockets: false,
        broken: Self::OWN.broken,
    };

    /// That of a wiring which has `W`'s inputs and outputs, and this field alone.
    pub(super) const fn alone(field: &'static [FieldSpec; 1]) -> Declaration {
        let outputs = of_fitting_size!(OUTPUTS, Self::OWN.outputs.len());
        Declaration { fields: field, outputs, feedback: &[], together: false, ..*Self::OWN }
    }
}

#[allow(long_running_const_eval, reason = "it grows with the wiring")]
impl<W: Wiring, const N: usize> Specs<W, N> {
    const HANDLERS: &'static [HandlerSpec; N] = &{
        let (mut handlers, mut at) = ([const { handler(&EventSpec::FILLER) }; N], 0);
        // The inputs are mentioned first, each payload of a split enum by itself.
        while at < N
            && at < W::GRAPH.mentions.len()
            && let Role::Input(_) = W::GRAPH.mentions[at].role
        {
            handlers[at] = handler_for(W::GRAPH, at);
            at += 1;
        }
        handlers
    };

    const SENDS: &'static [EventSpec; N] = &{
        let (mut sends, outputs, mut at) =
            ([EventSpec::FILLER; N], W::GRAPH.declaration.outputs, 0);
        while at < N && at < outputs.len() {
            sends[at] = outputs[at].event;
            at += 1;
        }
        sends
    };

    /// Without the fields that they come from, which are hidden.
    const OUTPUTS: &'static [OutputSpec; N] = &{
        const FILLER: OutputSpec =
            OutputSpec { event: EventSpec::FILLER, sources: Sources(None), optional: false };
        let (mut outputs, mut at) = ([FILLER; N], 0);
        while at < N {
            outputs[at].event = Self::SENDS[at];
            at += 1;
        }
        outputs
    };
}

const fn handler(event: &EventSpec) -> HandlerSpec {
    let (every_shard, any_shard, urgent, create, own) = (false, false, false, false, false);
    let (name, event, observe, optional) = ("journal", *event, true, true);
    HandlerSpec { name, event, every_shard, any_shard, observe, urgent, create, own, optional }
}

/// One handler that stands for all that the input at the mention `at` reaches.
const fn handler_for(graph: &Graph, at: usize) -> HandlerSpec {
    let (mut all, mut links) =
        (handler(graph.mentions[at].event), graph.links(&graph.mentions[at]));
    all.any_shard = true;
    while let Some(link) = links.next() {
        if let Some(inner) = link.handler {
            all.every_shard |= inner.every_shard;
            all.any_shard &= inner.any_shard;
            all.urgent |= inner.urgent;
            all.optional &= inner.optional || inner.own;
            all.event.gathered |= link.event.request && !inner.observe && graph.fans_out(&link);
        }
        // An input that is an output too is passed on.
        all.observe &= link.observes();
        all.any_shard &= link.to != ROOT;
    }
    all
}

const fn has_stop_hook(graph: &Graph) -> bool {
    let mut fields = graph.fields;
    while let [field, rest @ ..] = fields
        && !matches!(field.spec.reactor(), Some(reactor) if reactor.has_stop)
    {
        fields = rest;
    }
    !fields.is_empty()
}
