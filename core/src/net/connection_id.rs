//! What names a connection, and how the fields of one wiring keep their names apart.

use std::collections::HashMap;
use std::fmt;
use std::hash::{BuildHasherDefault, Hasher};

use crate::{Named, Packet};

/// Names one connection. No other connection of that wiring ever has the same id, so a late event cannot
/// reach the wrong peer. If the wiring has a journal, that holds across its runs.
///
/// It is the key of a connection's events. Ids count upwards, perhaps with gaps, and are easy to guess,
/// so one is no proof of who a peer is.
///
/// ```
/// use eventwire::net::ConnectionId;
///
/// let made_up_for_a_test = ConnectionId::from(7);
/// assert_eq!(format!("guest {made_up_for_a_test}"), "guest 7");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Named, Packet)]
pub struct ConnectionId(pub(super) u64);

impl From<u64> for ConnectionId {
    fn from(number: u64) -> Self {
        Self(number)
    }
}

impl From<ConnectionId> for u64 {
    fn from(id: ConnectionId) -> Self {
        id.0
    }
}

impl fmt::Display for ConnectionId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// The ids of one field. The remainder of an id, by the number of fields with connections, says whose it is.
pub(super) struct Ids {
    last: u64,
    /// For each of those fields: whether it is another one that writes the same type of packet.
    twins: Box<[bool]>,
}

impl Ids {
    /// A journaled state may hold ids of its earlier runs, so each run has a range of its own.
    pub(super) fn new(index: usize, twins: Box<[bool]>, earlier_runs: u64) -> Self {
        let first = (earlier_runs % (1 << 23)) << 40;
        Self { last: first.next_multiple_of(twins.len().max(1) as u64) + index as u64, twins }
    }

    pub(super) fn next(&mut self) -> ConnectionId {
        self.last += self.twins.len() as u64;
        ConnectionId(self.last)
    }

    /// Whether another field gets the same packets to send, and answers for this connection.
    pub(super) fn is_of_a_twin(&self, id: ConnectionId) -> bool {
        usize::try_from(id.0 % self.twins.len() as u64).is_ok_and(|index| self.twins[index])
    }
}

/// No peer chooses its id, so the hash needs no secret. Without one, the order is the same in every run.
pub(super) type IdMap<T> = HashMap<ConnectionId, T, BuildHasherDefault<IdHasher>>;

#[derive(Default)]
pub(super) struct IdHasher(u64);

impl Hasher for IdHasher {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, _: &[u8]) {
        unreachable!("an id is one number");
    }

    fn write_u64(&mut self, id: u64) {
        self.0 = id.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(26);
    }
}
