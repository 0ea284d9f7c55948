//! The method of [`Cx`] that asks every shard.

use super::Cx;
use super::lists::{AsksAll, Sends};
use crate::event::gather;
use crate::event::reply::{Answer, Origin};

impl<O: Sends> Cx<O> {
    /// Sends a clone of `request` to every shard, and returns their replies in the order of the shards.
    ///
    /// The request must be listed in the reactor's `asks_all(..)`, and its handler is marked
    /// `#[on(every_shard)]`. A responder that has no shards gives a list of one. The future is used as
    /// that of [`ask`](Self::ask) is.
    ///
    /// # Errors
    ///
    /// As soon as one shard drops the request unanswered, as when its handler fails.
    pub fn ask_all<E, T, Position>(&mut self, request: E) -> Answer<Vec<T>>
    where
        O: AsksAll<E, Position, Reply = T>,
        T: Send + 'static,
    {
        let (responder, mut answer) = gather::channel(Origin::Reactor);
        answer.note_request(<O as AsksAll<E, Position>>::__INDEX);
        let output = &mut Some(O::wrap(request, responder));
        match &mut self.relay {
            Some(relay) => relay.push(output),
            None => self.outbox.push(output),
        }
        answer
    }
}
