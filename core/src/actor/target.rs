//! What can stand behind a [`Recipient`](super::Recipient).

use std::marker::PhantomData;
use std::sync::atomic::Ordering::Acquire;

use futures::future::BoxFuture;

use super::Address;
use crate::event::message::{Cloner, ReplyTo};
use crate::event::{Askable, Event, Fireable};
use crate::reactor::{Handles, Reactor};
use crate::stream::{ChannelSender, Refused};
use crate::wiring::error::{Full, Refusal};
use crate::wiring::{DeliveryError, Handle, HasInput, Wiring};

type Sent<E> = Result<(), DeliveryError<E>>;
type Replied<E> = Result<<E as Askable>::Reply, DeliveryError<E>>;

pub(super) trait Target<E>: Send + Sync {
    fn name(&self) -> &'static str;
    fn is_closed(&self) -> bool;
    fn try_fire(&self, event: E) -> Sent<E>
    where
        E: Fireable;
    fn fire(&self, event: E) -> BoxFuture<'_, Sent<E>>
    where
        E: Fireable;
    fn fire_blocking(&self, event: E) -> Sent<E>
    where
        E: Fireable;
    fn ask(&self, request: E) -> BoxFuture<'_, Replied<E>>
    where
        E: Askable;
    fn ask_blocking(&self, request: E) -> Replied<E>
    where
        E: Askable;
}

pub(super) struct ToActor<R: Reactor, Position>(
    pub(super) Address<R>,
    pub(super) PhantomData<fn() -> Position>,
);

impl<E: Event, R: Reactor + Handles<E, Position>, Position> Target<E> for ToActor<R, Position> {
    fn name(&self) -> &'static str {
        R::SPEC.name
    }

    fn is_closed(&self) -> bool {
        self.0.0.is_stopping.load(Acquire)
    }

    fn try_fire(&self, event: E) -> Sent<E>
    where
        E: Fireable,
    {
        self.0.try_fire(event)
    }

    fn fire(&self, event: E) -> BoxFuture<'_, Sent<E>>
    where
        E: Fireable,
    {
        Box::pin(self.0.fire(event))
    }

    fn fire_blocking(&self, event: E) -> Sent<E>
    where
        E: Fireable,
    {
        self.0.fire_blocking(event)
    }

    fn ask(&self, request: E) -> BoxFuture<'_, Replied<E>>
    where
        E: Askable,
    {
        Box::pin(self.0.ask(request))
    }

    fn ask_blocking(&self, request: E) -> Replied<E>
    where
        E: Askable,
    {
        self.0.ask_blocking(request)
    }
}

impl<E: Event, W: Wiring + HasInput<E>> Target<E> for Handle<W> {
    fn name(&self) -> &'static str {
        W::GRAPH.declaration.name
    }

    fn is_closed(&self) -> bool {
        self.is_closing()
    }

    fn try_fire(&self, event: E) -> Sent<E>
    where
        E: Fireable,
    {
        Self::try_fire(self, event)
    }

    fn fire(&self, event: E) -> BoxFuture<'_, Sent<E>>
    where
        E: Fireable,
    {
        Box::pin(Self::fire(self, event))
    }

    fn fire_blocking(&self, event: E) -> Sent<E>
    where
        E: Fireable,
    {
        Self::fire_blocking(self, event)
    }

    fn ask(&self, request: E) -> BoxFuture<'_, Replied<E>>
    where
        E: Askable,
    {
        Box::pin(Self::ask(self, request))
    }

    fn ask_blocking(&self, request: E) -> Replied<E>
    where
        E: Askable,
    {
        Self::ask_blocking(self, request)
    }
}

pub(super) struct Closure<F>(pub(super) F);

impl<E: Event, F: Fn(E) -> ReplyTo<E> + Send + Sync> Target<E> for Closure<F> {
    fn name(&self) -> &'static str {
        "closure"
    }

    fn is_closed(&self) -> bool {
        false
    }

    fn try_fire(&self, event: E) -> Sent<E>
    where
        E: Fireable,
    {
        self.0(event);
        Ok(())
    }

    fn fire(&self, event: E) -> BoxFuture<'_, Sent<E>>
    where
        E: Fireable,
    {
        Box::pin(async { self.try_fire(event) })
    }

    fn fire_blocking(&self, event: E) -> Sent<E>
    where
        E: Fireable,
    {
        self.try_fire(event)
    }

    fn ask(&self, request: E) -> BoxFuture<'_, Replied<E>>
    where
        E: Askable,
    {
        Box::pin(async { self.ask_blocking(request) })
    }

    fn ask_blocking(&self, request: E) -> Replied<E>
    where
        E: Askable,
    {
        Ok(self.0(request))
    }
}

const CHANNEL: &str = "channel";

fn give_back<E: Fireable>(refused: Refused<E>) -> DeliveryError<E> {
    let refusal = match refused {
        Refused::Full(_) => Refusal::Full(Full::Actor(CHANNEL)),
        Refused::Closed(_) => Refusal::Closed(None),
    };
    refusal.with::<(_, Cloner<E>)>(&mut (Some(refused.into_inner()), None))
}

impl<E: Event> Target<E> for ChannelSender<E> {
    fn name(&self) -> &'static str {
        CHANNEL
    }

    fn is_closed(&self) -> bool {
        Self::is_closed(self)
    }

    fn try_fire(&self, event: E) -> Sent<E>
    where
        E: Fireable,
    {
        self.try_send(event).map_err(give_back)
    }

    fn fire(&self, event: E) -> BoxFuture<'_, Sent<E>>
    where
        E: Fireable,
    {
        Box::pin(async { self.send(event).await.map_err(give_back) })
    }

    fn fire_blocking(&self, event: E) -> Sent<E>
    where
        E: Fireable,
    {
        self.send_blocking(event).map_err(give_back)
    }

    fn ask(&self, _: E) -> BoxFuture<'_, Replied<E>>
    where
        E: Askable,
    {
        unreachable!("a channel is a recipient only of events without a reply")
    }

    fn ask_blocking(&self, _: E) -> Replied<E>
    where
        E: Askable,
    {
        unreachable!("a channel is a recipient only of events without a reply")
    }
}
