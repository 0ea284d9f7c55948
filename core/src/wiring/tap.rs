//! A look at every event of a wiring.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use crate::event::Event;

/// A field of a wiring that is shown every event on its way, with its sender and its receiver.
///
/// It is called once for each receiver, on the sender's thread and before that receiver has the event. So it
/// needs no `Clone` of the event, and holds the sender up while it runs; a panic in it is the sender's. In a
/// nested wiring it sees what that wiring's reactors send and get. A reactor's `own` events are not shown.
///
/// ```
/// # eventwire::__counter_example!();
/// use eventwire::wiring::Tap;
///
/// #[wiring(inputs(Add, Total), outputs(Changed))]
/// struct Traced {
///     counter: counter::Counter,
///     tap: Option<Tap>,
/// }
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let (log, lines) = std::sync::mpsc::channel();
/// let tap = Tap::new(move |passage| drop(log.send(passage.to_string())));
/// Traced { counter: Default::default(), tap: Some(tap) }.inline()?.fire(Add(2))?;
///
/// let lines: Vec<_> = lines.try_iter().collect();
/// assert_eq!(lines, ["inputs -> counter: Add", "counter -> outputs: Changed"]);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Tap(Arc<dyn Fn(Passage<'_>) + Send + Sync>);

impl Tap {
    /// A tap that calls `see`.
    pub fn new(see: impl Fn(Passage<'_>) + Send + Sync + 'static) -> Self {
        Self(Arc::new(see))
    }

    pub(crate) fn see(&self, passage: Passage<'_>) {
        self.0(passage);
    }
}

impl fmt::Debug for Tap {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Tap")
    }
}

/// One event on its way to one receiver, as a [`Tap`] sees it. It prints as `sender -> receiver: Event`.
///
/// ```
/// # eventwire::__counter_example!();
/// use eventwire::wiring::Tap;
///
/// # fn main() {
/// let tap = Tap::new(|passage| {
///     if let Some(Add(amount)) = passage.downcast_ref() {
///         println!("{:?} gets {amount}", passage.receiver());
///     }
/// });
/// # }
/// ```
#[derive(Clone, Copy)]
pub struct Passage<'a> {
    event: &'a dyn Any,
    name: &'a str,
    sender: Option<&'a str>,
    receiver: Option<&'a str>,
}

impl<'a> Passage<'a> {
    pub(crate) const fn new(
        event: &'a dyn Any,
        name: &'a str,
        sender: Option<&'a str>,
        receiver: Option<&'a str>,
    ) -> Self {
        Self { event, name, sender, receiver }
    }

    /// The name of the event's type.
    #[must_use]
    pub const fn event(&self) -> &'a str {
        self.name
    }

    /// The event itself, if it is an `E`.
    #[must_use]
    pub fn downcast_ref<E: Event>(&self) -> Option<&'a E> {
        self.event.downcast_ref()
    }

    /// The reactor that sent it, such as `auth.checks[1]`. `None` for an input.
    #[must_use]
    pub const fn sender(&self) -> Option<&'a str> {
        self.sender
    }

    /// The reactor that gets it. `None` for the subscribers of an output.
    #[must_use]
    pub const fn receiver(&self) -> Option<&'a str> {
        self.receiver
    }
}

impl fmt::Display for Passage<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sender, receiver) =
            (self.sender.unwrap_or("inputs"), self.receiver.unwrap_or("outputs"));
        write!(formatter, "{sender} -> {receiver}: {}", self.name)
    }
}

impl fmt::Debug for Passage<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Passage({self})")
    }
}
