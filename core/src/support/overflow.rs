//! The policy of a full buffer.

/// What a full mailbox, or the full buffer of a broadcast's receiver, does with another item.
///
/// On a wiring's field it is written `#[mailbox(overflow = drop_oldest)]`. Only `Wait` can be part of
/// a cycle of waits.
///
/// ```
/// use eventwire::stream::{Overflow, Publisher};
///
/// let prices = Publisher::new();
/// let mut latest = prices.broadcast().subscribe_with(1, Overflow::DropOldest);
/// (1..=3).for_each(|price| prices.try_add(price).unwrap());
/// assert_eq!((latest.try_recv(), latest.dropped()), (Some(3), 2));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Overflow {
    /// Its sender waits, and nothing is lost.
    #[default]
    Wait,
    /// Whoever fires or asks from outside gets the event back in an error. What a reactor emits or a
    /// publisher adds is dropped, and counted.
    Refuse,
    /// The new item is dropped, and counted.
    DropNewest,
    /// The oldest item is dropped, and counted. Feedback is treated like any other event.
    DropOldest,
}

impl Overflow {
    pub(crate) const fn waits(self) -> bool {
        matches!(self, Self::Wait)
    }

    /// Whether an input gets in only if there is room.
    pub(crate) const fn needs_room(self) -> bool {
        matches!(self, Self::Wait | Self::Refuse)
    }
}
