use std::fmt;
use std::sync::Arc;

use async_nats::{Client, ConnectOptions};

use super::connection::Connection;
use super::intake::Intake;
use super::jetstream::{consume, store};
use super::{BridgeError, BridgeErrorKind, Link, Portable, Remote, Route, publish, request};
use crate::event::{Askable, Fireable};
use crate::wiring::{Handle, HasInput, HasOutput, Wiring};

/// A connection to NATS, which reconnects by itself.
///
/// The compiler checks that a bridged event is an input or an output, and has an encoding. It cannot
/// see the other side, so whether anything handles the event there is found only at run time.
///
/// ```no_run
/// use eventwire::nats::{Bridge, Route};
/// use eventwire::prelude::*;
///
/// #[derive(Event, Packet)]
/// pub struct Placed(u32);
/// # #[reactor]
/// # mod book {
/// #     #[state]
/// #     pub struct Book;
/// #     #[on]
/// #     fn placed(_: &Book, _: super::Placed) {}
/// # }
///
/// #[wiring(inputs(Placed))]
/// struct Worker(book::Book);
///
/// async fn work() -> Result<(), Box<dyn std::error::Error>> {
///     let worker = Worker(book::Book).spawn(Tokio::new())?;
///     let bridge = Bridge::connect("127.0.0.1:4222", |error| eprintln!("{error}")).await?;
///     bridge.subscribe(&worker, Route::<Placed>::new("orders").group("workers")).await?;
///     Ok(worker.ended().await?)
/// }
/// # fn main() {}
/// ```
#[derive(Clone)]
pub struct Bridge {
    connection: Connection,
}

impl Bridge {
    /// Connects to `servers`, which are addresses joined by commas. An address may hold credentials, as
    /// `nats://user:password@host` or `nats://token@host`, with `%2C` for a comma and `%25` for `%`.
    ///
    /// Whatever goes wrong later is passed to `on_error`, on a tokio task. A link passes on up to eight
    /// errors of a kind in a second, and merges the rest into one with their [count](BridgeError::count).
    ///
    /// # Errors
    ///
    /// If no server can be reached, or this is not called on a tokio runtime.
    pub async fn connect(
        servers: &str,
        on_error: impl Fn(BridgeError) + Send + Sync + 'static,
    ) -> Result<Self, BridgeError> {
        Self::connect_with(servers, ConnectOptions::new(), on_error).await
    }

    /// [`connect`](Self::connect) with credentials, TLS or other options. It replaces their event
    /// callback, which is how it learns of drops and lost connections.
    ///
    /// # Errors
    ///
    /// As for `connect`.
    pub async fn connect_with(
        servers: &str,
        options: ConnectOptions,
        on_error: impl Fn(BridgeError) + Send + Sync + 'static,
    ) -> Result<Self, BridgeError> {
        Ok(Self { connection: Connection::open(servers, options, Arc::new(on_error)).await? })
    }

    /// Publishes an output of `wiring`, in order. While the server is slow or away, the wiring waits.
    ///
    /// # Errors
    ///
    /// If the route is not valid, its stream cannot be made or would lose messages, or the output cannot
    /// have another subscriber.
    pub async fn publish<W, E>(
        &self,
        wiring: &Handle<W>,
        route: Route<E>,
    ) -> Result<Link, BridgeError>
    where
        W: Wiring + HasOutput<E>,
        E: Fireable + Portable,
    {
        let options = &route.options;
        options.check()?;
        let events =
            wiring.subscribe().map_err(|cause| options.error(BridgeErrorKind::Route, cause))?;
        let (subject, connection) = (options.subject.clone(), &self.connection);
        let link = match options.stream.clone() {
            Some(name) => store::open(connection, route, &name, events).await,
            None => Ok(publish::open(connection, route, events).await),
        };
        link.map_err(|setback| setback.into_error(&subject))
    }

    /// Fires what arrives as an input of `wiring`. When this returns, the server knows of it.
    ///
    /// From a stream, a message is acknowledged once the wiring has [caught up](Handle::caught_up) with
    /// it, and has lost no event meanwhile.
    ///
    /// # Errors
    ///
    /// If the route is not valid, the server refuses the subscription, or the route's stream or consumer
    /// cannot be made or would lose messages.
    pub async fn subscribe<W, E>(
        &self,
        wiring: &Handle<W>,
        route: Route<E>,
    ) -> Result<Link, BridgeError>
    where
        W: Wiring + HasInput<E>,
        E: Fireable + Portable,
    {
        let (options, connection) = (&route.options, &self.connection);
        options.check()?;
        let link = match &options.stream {
            Some(name) => consume::open(connection, wiring, &route, name).await,
            None => Intake::open(connection, &route, wiring.closing()).await.map(|intake| {
                Link::spawn(intake.context.clone(), |_| intake.fire_into(wiring.clone()))
            }),
        };
        link.map_err(|setback| setback.into_error(&options.subject))
    }

    /// Asks `wiring` each request that arrives, and sends back the reply or the failure.
    ///
    /// # Errors
    ///
    /// If the route is not valid or has a stream, or the server refuses the subscription.
    pub async fn serve<W, E>(
        &self,
        wiring: &Handle<W>,
        route: Route<E>,
    ) -> Result<Link, BridgeError>
    where
        W: Wiring + HasInput<E>,
        E: Askable<Reply: Portable> + Portable,
    {
        request::check(&route.options)?;
        let link = request::serve(&self.connection, &route, wiring.clone()).await;
        link.map_err(|setback| setback.into_error(&route.options.subject))
    }

    /// The stand-in for whatever [serves](Self::serve) `route`.
    ///
    /// # Errors
    ///
    /// If the route is not valid, or has a stream.
    pub fn remote<E>(&self, route: Route<E>) -> Result<Remote<E>, BridgeError>
    where
        E: Askable<Reply: Portable> + Portable,
    {
        request::check(&route.options)?;
        Ok(Remote::spawn(&self.connection, route))
    }

    /// The client underneath, for all that the bridge does not do.
    #[must_use]
    pub const fn client(&self) -> &Client {
        &self.connection.client
    }
}

impl fmt::Debug for Bridge {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Bridge({})", self.client().connection_state())
    }
}
