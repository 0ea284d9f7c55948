//! What generated code needs for wirings.

pub use super::fields::{Fields, Same, Slot, Veil, supervised};
pub use super::graph::{
    Declaration, FieldSpec, Graph, Index, Keys, MailboxSpec, OutputSpec, Place, Source, Sources,
    check, keys_differ,
};
pub use super::kept::Config;
pub use super::layout::Sizes;
pub use super::no_drop::{DropProbe, NoDrop, refuse_drop};
pub use super::outputs::Outputs;
pub use super::parts::{AsWiring, Part};
