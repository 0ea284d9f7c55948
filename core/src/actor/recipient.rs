//! The way to send one type of event, whoever takes it.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::Address;
use super::target::{Closure, Target, ToActor};
use crate::event::message::ReplyTo;
use crate::event::{Askable, Event, Fireable};
use crate::executor::{turn_is_over, yield_now};
use crate::reactor::{Handles, Reactor};
use crate::stream::ChannelSender;
use crate::wiring::{DeliveryError, DeliveryErrorKind, Handle, HasInput, Wiring};

/// The way to send an `E`, without knowing which actor or wiring takes it.
///
/// It comes from [`Address::recipient`] or [`Handle::recipient`], and its methods behave as theirs do. Like
/// those, it keeps its target running. A test can make one [from a closure](Self::from_fn), or from a
/// [`ChannelSender`] with `into`. Cloning it allocates nothing, and nor does firing where there is room.
///
/// ```
/// # eventwire::__counter_example!();
/// use eventwire::actor::{Actor, Recipient};
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let app = App::default().spawn(Threads::new())?;
/// let actor = Actor::new().outputs_with(drop);
/// let actor = actor.spawn_blocking(Threads::new(), counter::Counter::default())?;
///
/// let counters: [Recipient<Add>; 2] = [app.recipient(), actor.recipient()];
/// for counter in &counters {
///     counter.fire_blocking(Add(2))?;
/// }
/// assert_eq!((app.ask_blocking(Total)?, actor.ask_blocking(Total)?), (2, 2));
/// # Ok(()) }
/// ```
pub struct Recipient<E>(Arc<dyn Target<E>>);

impl<R: Reactor> Address<R> {
    /// This address for one event or request, as a type that does not name the reactor.
    #[must_use]
    pub fn recipient<E: Event, Position: 'static>(&self) -> Recipient<E>
    where
        R: Handles<E, Position>,
    {
        Recipient(Arc::new(ToActor::<R, Position>(self.clone(), PhantomData)))
    }
}

impl<W: Wiring> Handle<W> {
    /// This handle for one input, as a type that does not name the wiring.
    #[must_use]
    pub fn recipient<E: Event>(&self) -> Recipient<E>
    where
        W: HasInput<E>,
    {
        Recipient(Arc::new(self.clone()))
    }
}

impl<E: Event> Recipient<E> {
    /// A recipient that calls `take` on the sender's thread, and is never full or closed. For a request,
    /// `take` returns the reply.
    ///
    /// ```
    /// # eventwire::__counter_example!();
    /// # fn main() {
    /// let fake = eventwire::actor::Recipient::from_fn(|_: Total| 7);
    /// assert_eq!(fake.ask_blocking(Total).ok(), Some(7));
    /// # }
    /// ```
    pub fn from_fn(take: impl Fn(E) -> ReplyTo<E> + Send + Sync + 'static) -> Self {
        Self(Arc::new(Closure(take)))
    }

    /// Whether it is known to refuse every event from now on.
    ///
    /// An actor or a wiring is closed as soon as it begins to stop.
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.0.is_closed()
    }

    /// Sends an event, waiting for room. Cancel-safe: a dropped future has sent nothing.
    ///
    /// # Errors
    ///
    /// Gives the event back if the target is stopping or has failed, or its full mailbox refuses.
    #[expect(clippy::missing_panics_doc, reason = "a refused event always comes back")]
    pub async fn fire(&self, event: E) -> Result<(), DeliveryError<E>>
    where
        E: Fireable,
    {
        if turn_is_over() {
            yield_now().await;
        }
        // The target's own future must be boxed, so it is made only for a wait.
        let waiting = match self.0.try_fire(event) {
            Err(full) if full.kind() == DeliveryErrorKind::Full => {
                self.0.fire(full.into_event().expect("a refused event comes back"))
            }
            sent => return sent,
        };
        waiting.await
    }

    /// [`fire`](Self::fire), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `fire`, or if the target is full and needs this very thread.
    pub fn fire_blocking(&self, event: E) -> Result<(), DeliveryError<E>>
    where
        E: Fireable,
    {
        self.0.fire_blocking(event)
    }

    /// Sends an event if there is room now.
    ///
    /// # Errors
    ///
    /// As for [`fire`](Self::fire), or if the target is full.
    pub fn try_fire(&self, event: E) -> Result<(), DeliveryError<E>>
    where
        E: Fireable,
    {
        self.0.try_fire(event)
    }

    /// Sends a request, and waits for its reply. If the future is dropped, the request is either handled
    /// and its reply discarded, or not sent at all. Each call allocates once.
    ///
    /// # Errors
    ///
    /// As for [`fire`](Self::fire), or if the request was accepted but will never be answered.
    pub async fn ask(&self, request: E) -> Result<E::Reply, DeliveryError<E>>
    where
        E: Askable,
    {
        self.0.ask(request).await
    }

    /// [`ask`](Self::ask), blocking this thread while it waits. It does not allocate.
    ///
    /// # Errors
    ///
    /// As for `ask`, or if the target needs this very thread.
    pub fn ask_blocking(&self, request: E) -> Result<E::Reply, DeliveryError<E>>
    where
        E: Askable,
    {
        self.0.ask_blocking(request)
    }
}

/// A recipient that is full or closed when the channel is.
impl<E: Fireable> From<ChannelSender<E>> for Recipient<E> {
    fn from(channel: ChannelSender<E>) -> Self {
        Self(Arc::new(channel))
    }
}

impl<E> Clone for Recipient<E> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<E: Event> fmt::Debug for Recipient<E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Recipient<{}>({})", E::TYPE_NAME, self.0.name())
    }
}
