//! A packet that is to go out.

use std::hash::Hasher;

use smallvec::SmallVec;

use super::ConnectionId;
use super::received::{Address, spelled};
use crate::event::message::Fired;
use crate::event::name::TypeName;
use crate::event::{Event, Fireable, Named};

/// Sends a packet: to connections, or with a `SocketAddr` as `A`, in datagrams.
///
/// However many it goes to, it is encoded once. Emitting it never waits for a peer.
///
/// ```
/// use eventwire::net::{ConnectionId, Transmit};
/// use eventwire::packet::Line;
///
/// let players = [1, 2].map(ConnectionId::from);
/// let position = Transmit::to_many(players, Line("x=3".into())).droppable();
/// assert_eq!(position.recipients(), Some(&players[..]));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transmit<P, A = ConnectionId> {
    /// What is sent.
    pub packet: P,
    pub(super) recipients: Recipients<A>,
    pub(crate) is_droppable: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Recipients<A> {
    One(A),
    Many(SmallVec<[A; 4]>),
    All,
}

impl<A> Recipients<A> {
    pub(super) fn listed(&self) -> Option<&[A]> {
        match self {
            Self::One(one) => Some(std::slice::from_ref(one)),
            Self::Many(many) => Some(many),
            Self::All => None,
        }
    }
}

impl<P, A> Transmit<P, A> {
    /// Sends `packet` to one.
    pub const fn to(recipient: A, packet: P) -> Self {
        Self { packet, recipients: Recipients::One(recipient), is_droppable: false }
    }

    /// Sends `packet` to each of `recipients`. A list of more than four allocates.
    pub fn to_many(recipients: impl IntoIterator<Item = A>, packet: P) -> Self {
        let recipients = Recipients::Many(recipients.into_iter().collect());
        Self { packet, recipients, is_droppable: false }
    }

    /// Whom it goes to, or `None` if it goes to all.
    pub fn recipients(&self) -> Option<&[A]> {
        self.recipients.listed()
    }
}

impl<P> Transmit<P> {
    /// Sends `packet` to every connection of a listener that can still be sent to, or to the present
    /// connection of a connector. That may include one whose [`Opened`](super::Opened) has not been handled yet.
    pub const fn to_all(packet: P) -> Self {
        Self { packet, recipients: Recipients::All, is_droppable: false }
    }

    /// Lets a connection that is [behind](super::Backlog) miss this packet, which is then counted. Any other
    /// packet is queued, until the queue's limit closes the connection.
    #[must_use]
    pub const fn droppable(mut self) -> Self {
        self.is_droppable = true;
        self
    }
}

#[diagnostic::do_not_recommend]
impl<P: Named, A: Named> Named for Transmit<P, A> {
    const TYPE_NAME: &'static TypeName = &{
        let arguments: &'static [_] = &[P::TYPE_NAME, A::TYPE_NAME];
        TypeName::new("eventwire::net", "", "Transmit", arguments.split_at(spelled::<A>()).0)
    };
}

#[diagnostic::do_not_recommend]
impl<P: Named + Send + 'static, A: Address> Event for Transmit<P, A> {
    type Kind = Fired;
    const KEYED: bool = true;

    /// Among shards of `Udp`, the datagrams for one peer stay in order.
    #[inline]
    fn hash_event_key<H: Hasher>(&self, hasher: &mut H) {
        if let Some([first, ..]) = self.recipients() {
            first.hash(hasher);
        }
    }
}

#[diagnostic::do_not_recommend]
impl<P: Named + Send + 'static, A: Address> Fireable for Transmit<P, A> {}
