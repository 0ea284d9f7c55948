use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::error::Error;
use std::fmt;

pub use self::handlers::Dynamic;
use crate::reactor::Cx;
use crate::stream::Collector;

/// What the handlers of a [`Dynamic`] reactor, which has an example, schedule [`AnyEvent`]s through.
pub type DynamicCx = Cx<handlers::Output>;

type Outcome = Result<(), Box<dyn Error + Send + Sync>>;
type Handler<S> = Box<dyn FnMut(&mut Dynamic<S>, AnyEvent, &mut DynamicCx) -> Outcome + Send>;

/// A value of any type, on its way to a [`Dynamic`] reactor.
///
/// ```
/// let event = eventwire::actor::AnyEvent::new(7_u8);
/// let event = event.downcast::<String>().unwrap_err();
/// assert_eq!(event.downcast::<u8>().ok(), Some(7));
/// ```
#[derive(crate::Event)]
pub struct AnyEvent {
    value: Box<dyn Any + Send>,
    type_name: &'static str,
}

/// A change to a dynamic reactor, in the order of its events.
struct Change<S>(Box<dyn FnOnce(&mut Dynamic<S>) + Send>);

impl AnyEvent {
    /// Boxes `value`.
    pub fn new<E: Send + 'static>(value: E) -> Self {
        Self { value: Box::new(value), type_name: std::any::type_name::<E>() }
    }

    /// An event that makes a running reactor call `change` on itself, to add a handler, say.
    pub fn change<S: 'static>(change: impl FnOnce(&mut Dynamic<S>) + Send + 'static) -> Self {
        Self::new(Change(Box::new(change)))
    }

    /// The name of the value's type.
    #[must_use]
    pub const fn type_name(&self) -> &'static str {
        self.type_name
    }

    /// The value.
    ///
    /// # Errors
    ///
    /// Gives this back if the value is of another type.
    pub fn downcast<E: 'static>(self) -> Result<E, Self> {
        self.value.downcast().map(|value| *value).map_err(|value| Self { value, ..self })
    }
}

impl fmt::Debug for AnyEvent {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "AnyEvent({})", self.type_name)
    }
}

#[crate::reactor(own(AnyEvent))]
mod handlers {
    use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

    use super::{AnyEvent, Change, Handler, HashMap, Outcome, TypeId};

    /// A reactor whose handlers are added and removed at run time, by the type of their event.
    ///
    /// It runs wherever a reactor does, with the same order, timers and sources. The price is a box for
    /// each event, and that an event without a handler is found only at run time, where it is counted.
    ///
    /// ```
    /// use eventwire::actor::{AnyEvent, Dynamic, Harness};
    ///
    /// let mut plugins = Dynamic::new(Vec::new());
    /// plugins.on(|plugins, line: &str, _| {
    ///     plugins.state.push(line);
    ///     plugins.remove::<&str>();
    ///     Ok(())
    /// });
    /// let mut plugins = Harness::new(plugins);
    /// plugins.fire(AnyEvent::new("first"))?;
    /// plugins.fire(AnyEvent::new("second"))?;
    /// assert_eq!((&plugins.state().state[..], plugins.state().unhandled()), (&["first"][..], 1));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[state]
    pub struct Dynamic<S> {
        /// What its handlers share.
        pub state: S,
        /// A handler is `None` while it runs.
        pub(super) handlers: HashMap<TypeId, Option<Handler<S>>>,
        pub(super) unhandled: u64,
        pub(super) observer: Option<Box<dyn FnMut(AnyEvent) + Send>>,
    }

    #[on]
    fn event<S: 'static>(dynamic: &mut Dynamic<S>, event: AnyEvent, cx: &mut Cx) -> Outcome {
        let event = match event.downcast::<Change<S>>() {
            Ok(change) => {
                change.0(dynamic);
                return Ok(());
            }
            Err(event) => event,
        };
        let kind = super::Any::type_id(&*event.value);
        let Some(mut handler) = dynamic.handlers.get_mut(&kind).and_then(Option::take) else {
            dynamic.unhandled += 1;
            dynamic
                .observer
                .iter_mut()
                .zip(Some(event))
                .for_each(|(observer, event)| observer(event));
            return Ok(());
        };
        let outcome = catch_unwind(AssertUnwindSafe(|| handler(dynamic, event, cx)));
        // It may have removed or replaced itself.
        if let Some(place @ None) = dynamic.handlers.get_mut(&kind) {
            *place = Some(handler);
        }
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }
}

impl<S: 'static> Dynamic<S> {
    /// A reactor without handlers.
    pub fn new(state: S) -> Self {
        Self { state, handlers: HashMap::new(), unhandled: 0, observer: None }
    }

    /// Makes `handler` the one for events of type `E`. Returns whether it replaces another.
    pub fn on<E: 'static>(
        &mut self,
        mut handler: impl FnMut(
            &mut Self,
            E,
            &mut DynamicCx,
        ) -> Result<(), Box<dyn Error + Send + Sync>>
        + Send
        + 'static,
    ) -> bool {
        let handler: Handler<S> = Box::new(move |dynamic, event, cx| {
            event.downcast().map_or(Ok(()), |event| handler(dynamic, event, cx))
        });
        self.handlers.insert(TypeId::of::<E>(), Some(handler)).is_some()
    }

    /// Sends events of type `E` into `collector`. If that has stopped, they count as unhandled.
    pub fn collect<E: Into<T> + 'static, T: Send + 'static>(
        &mut self,
        collector: &Collector<T>,
    ) -> bool {
        let sender = collector.sender();
        self.on(move |dynamic, event: E, _| {
            dynamic.unhandled += u64::from(sender.try_send(event.into()).is_err());
            Ok(())
        })
    }

    /// Removes the handler for events of type `E`. Returns whether there was one.
    pub fn remove<E: 'static>(&mut self) -> bool {
        self.handlers.remove(&TypeId::of::<E>()).is_some()
    }

    /// Passes each event that has no handler to `observer`.
    pub fn on_unhandled(&mut self, observer: impl FnMut(AnyEvent) + Send + 'static) {
        self.observer = Some(Box::new(observer));
    }

    /// How many events have had no handler.
    pub const fn unhandled(&self) -> u64 {
        self.unhandled
    }
}

impl<S: fmt::Debug> fmt::Debug for Dynamic<S> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Dynamic").field("state", &self.state).finish_non_exhaustive()
    }
}
