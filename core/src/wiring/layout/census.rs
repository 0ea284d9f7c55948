//! A wiring's struct, taken apart field by field.

use std::any::Any;

/// A field's `#[supervise(..)]`, without its type.
pub type Policy = Option<fn() -> Box<dyn Any>>;

/// The options of a mailbox that are read when the wiring starts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sizes {
    /// `capacity = |wiring| ..`.
    pub capacity: Option<usize>,
    /// `feedback_limit = |wiring| ..`.
    pub feedback_limit: Option<usize>,
}

/// What has been found of each field of the graph.
pub struct Census(pub(in crate::wiring) Vec<Column>);

/// One field, in every copy of the wiring that it belongs to.
#[derive(Default)]
pub(in crate::wiring) struct Column {
    /// How many copies of it each of those has, or `None` for an empty `Option`.
    pub(in crate::wiring) counts: Vec<Option<usize>>,
    /// For each copy, if it is a reactor.
    pub(in crate::wiring) states: Vec<(Box<dyn Any>, Policy)>,
    /// Why it cannot start.
    pub(in crate::wiring) mistake: Option<String>,
    /// The most that any copy has, as in `Single`.
    pub(in crate::wiring) earlier_runs: u64,
    /// For each copy, if it is a wiring: nothing, or those of each of its fields and then its own.
    pub(in crate::wiring) sizes: Vec<Vec<Sizes>>,
    /// For each copy, if it is a tap or a `#[config]`.
    pub(in crate::wiring) kept: Vec<Box<dyn Any + Send + Sync>>,
}
