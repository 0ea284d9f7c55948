//! What the compile-time checks know about a reactor.

use crate::event::name::Id;
use crate::event::spec::EventSpec;

/// The declarations of a `#[reactor]` module.
#[derive(Debug)]
#[expect(clippy::struct_excessive_bools, reason = "independent facts")]
pub struct ReactorSpec {
    /// The name of the state type.
    pub name: &'static str,
    /// Its handlers, in source order.
    pub handlers: &'static [HandlerSpec],
    /// The events in `emits(..)`, then the requests in `asks(..)` and `asks_all(..)`.
    pub sends: &'static [EventSpec],
    /// Whether it has an `#[on(stop)]` hook.
    pub has_stop: bool,
    /// Whether it has an `#[on(start)]` hook.
    pub has_start: bool,
    /// Whether it has an `#[on(batch_end)]` hook.
    pub has_batch_end: bool,
    /// Whether it has `own(..)` events, or a periodic or a loop hook.
    pub has_agenda: bool,
    /// Whether any handler or hook is async.
    pub has_async: bool,
    /// Whether it is a field of the `net` module. Such a host takes its mail even while a receiver of its
    /// events is full, so it can be on no cycle of waits.
    pub has_sockets: bool,
    /// The macro reported a mistake, so the wiring checks would only add noise.
    pub broken: bool,
}

/// One `#[on]` function.
#[derive(Debug)]
#[expect(clippy::struct_excessive_bools, reason = "one for each option")]
pub struct HandlerSpec {
    /// The function's name.
    pub name: &'static str,
    /// What it handles.
    pub event: EventSpec,
    /// `#[on(every_shard)]`.
    pub every_shard: bool,
    /// `#[on(any_shard)]`.
    pub any_shard: bool,
    /// `#[on(observe)]`.
    pub observe: bool,
    /// `#[on(urgent)]`.
    pub urgent: bool,
    /// `#[on(create)]`.
    pub create: bool,
    /// Listed in `own(..)`.
    pub own: bool,
    /// `#[on(optional)]`.
    pub optional: bool,
}

impl ReactorSpec {
    /// Whether it has `asks(..)` or `asks_all(..)`.
    pub(crate) const fn asks(&self) -> bool {
        matches!(self.sends, [.., last] if last.request)
    }

    /// Whether any handler is `any_shard`.
    pub(crate) const fn has_any_shard(&self) -> bool {
        let mut handlers = self.handlers;
        while let [HandlerSpec { any_shard: false, .. }, rest @ ..] = handlers {
            handlers = rest;
        }
        !handlers.is_empty()
    }

    /// Whether any handler is urgent.
    pub(crate) const fn has_urgent(&self) -> bool {
        let mut handlers = self.handlers;
        while let [HandlerSpec { urgent: false, .. }, rest @ ..] = handlers {
            handlers = rest;
        }
        !handlers.is_empty()
    }

    /// Whether it has an urgent handler for `event`.
    pub(crate) const fn is_urgent(&self, event: Id) -> bool {
        let mut handlers = self.handlers;
        while let [handler, rest @ ..] = handlers {
            if handler.urgent && handler.event.name.id == event {
                return true;
            }
            handlers = rest;
        }
        false
    }

    /// The first place of `event` among all that it sends, with each split enum counted as its payloads.
    pub(crate) const fn sent_index(&self, event: Id) -> Option<usize> {
        let mut index = 0;
        while let Some(sent) = EventSpec::leaf(self.sends, index) {
            if sent.name.id == event {
                return Some(index);
            }
            index += 1;
        }
        None
    }

    /// Whether it can have an agenda at all. A reply that is put off needs one too.
    pub(crate) const fn may_have_agenda(&self) -> bool {
        let mut handlers = self.handlers;
        while let [handler, rest @ ..] = handlers {
            if handler.event.request && !handler.observe {
                return true;
            }
            handlers = rest;
        }
        self.has_agenda
    }
}
