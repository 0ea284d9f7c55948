//! What generated code needs for wirings.

pub use super::fields::{Nth, supervised};
pub use super::graph::{Declaration, FieldSpec, Graph, Index, MailboxSpec, Place, check};
pub use super::no_drop::{DropProbe, NoDrop, refuse_drop};
pub use super::outputs::Outputs;
