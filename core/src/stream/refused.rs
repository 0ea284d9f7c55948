use std::error::Error;
use std::fmt;

/// An item that was not taken, and why.
///
/// ```
/// use eventwire::stream::{Publisher, Refused};
///
/// let publisher = Publisher::new();
/// publisher.close();
/// assert_eq!(publisher.try_add(7), Err(Refused::Closed(7)));
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refused<T> {
    /// There is no room now.
    Full(T),
    /// There never will be.
    Closed(T),
}

impl<T> Refused<T> {
    /// The item.
    pub fn into_inner(self) -> T {
        let (Self::Full(item) | Self::Closed(item)) = self;
        item
    }
}

impl<T> fmt::Debug for Refused<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if matches!(self, Self::Full(_)) { "Full(..)" } else { "Closed(..)" })
    }
}

impl<T> fmt::Display for Refused<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = if matches!(self, Self::Full(_)) { "full" } else { "closed" };
        write!(formatter, "the item was refused: its receiver is {state}")
    }
}

impl<T> Error for Refused<T> {}
