//! Finds a set of shards whose events have keys that cannot hash alike.
//!
//! That compiled in the first release, so it is a warning, and a constant can only give one by choosing
//! between an item that is deprecated and one that is not.

use crate::wiring::graph::{Graph, Link, ROOT, Role, Spread};

/// Its `CHECK` is deprecated if `DIFFER`.
#[derive(Debug)]
pub struct Keys<const DIFFER: bool>;

impl Keys<false> {
    /// Nothing to say.
    pub const CHECK: () = ();
}

impl Keys<true> {
    /// The warning.
    #[deprecated(
        note = "the events that reach these shards have keys that cannot hash alike, such as `[u8; 8]` \
                and `String`, so one key would go to different shards; give all their `#[event(key)]`s \
                one type"
    )]
    pub const CHECK: () = ();
}

/// Whether that is so for the field of the outermost wiring with this index.
#[must_use]
pub const fn keys_differ(graph: &Graph, index: usize) -> bool {
    let field = &graph.fields[graph.outermost[index]];
    if graph.broken || !field.spec.sharded {
        return false;
    }
    let (mut at, mut shape) = (field.mentions.0, 0);
    while at < graph.fields[field.end - 1].mentions.1 {
        let own = graph.mentions[at].event.key_shape;
        if own != 0 && is_routed_by_key(graph, at) {
            if shape != 0 && shape != own {
                return true;
            }
            shape = own;
        }
        at += 1;
    }
    false
}

const fn is_routed_by_key(graph: &Graph, at: usize) -> bool {
    let received = &graph.mentions[at];
    let Role::Handler(..) = received.role else { return false };
    let mut mentions = graph.mentions_of(received.event.name.id);
    while let Some((_, sent)) = mentions.next() {
        if let Some(link @ Link { via: ROOT, .. }) = graph.link(sent, received)
            && matches!(graph.spread(&link), Spread::ByKey)
        {
            return true;
        }
    }
    false
}
