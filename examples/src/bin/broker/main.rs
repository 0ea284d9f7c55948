//! An MQTT 3.1.1 broker.
//!
//! Start with `connection.rs`, the actor for each socket, and `router.rs`, which they all send to.

mod connection;
mod events;
mod limits;
mod line;
mod log;
mod retained;
mod router;
mod session;
mod subscriptions;

use std::error::Error;
use std::io::{self, Write};
use std::net::{IpAddr, SocketAddr};
use std::num::NonZero;
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use eventwire::actor::Actor;
use eventwire::prelude::*;
use eventwire::sync::{Semaphore, termination_token};
use eventwire::wiring::Handle;
use futures::future::join_all;
use tokio::net::{TcpListener, TcpSocket};

use crate::connection::{Connection, LINGER};
use crate::events::{Closed, Connected, ConnectionId, Note, Received, Written};
use crate::limits::Limits;
use crate::log::Log;
use crate::router::Router;

/// An MQTT 3.1.1 broker. It has no authentication and no TLS, and keeps nothing on disk: anyone who
/// can connect can read and send everything, and sessions and retained messages end with the process.
/// Ctrl-C sends clients what is queued for them, and exits.
#[derive(Parser)]
#[command(name = "broker", version, after_help = limits::fixed())]
struct Options {
    /// The address to listen on
    #[arg(long, default_value = "127.0.0.1")]
    host: IpAddr,
    /// The port to listen on, or 0 for any
    #[arg(long, default_value_t = 1883)]
    port: u16,
    /// More threads share the work on sockets, and add the time to wake each other to every message
    #[arg(long, value_name = "N", default_value = "1")]
    threads: NonZero<u8>,
    #[command(flatten)]
    limits: Limits,
}

#[wiring(inputs(Connected, Received, Written, Closed, Note))]
struct Broker {
    router: Router,
    // Standard error may be slow, and must hold nobody up.
    #[mailbox(overflow = drop_newest)]
    log: Log,
}

fn main() -> ExitCode {
    let Err(error) = start(Options::parse()) else { return ExitCode::SUCCESS };
    let _nobody_left_to_tell = writeln!(io::stderr(), "broker: {error}");
    ExitCode::FAILURE
}

fn start(options: Options) -> Result<(), Box<dyn Error>> {
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    runtime
        .worker_threads(options.threads.get().into())
        .enable_all()
        .build()?
        .block_on(run(options))
}

async fn run(Options { host, port, limits, .. }: Options) -> Result<(), Box<dyn Error>> {
    let address = SocketAddr::new(host, port);
    let listener =
        listen(address).map_err(|error| format!("cannot listen on {address}: {error}"))?;
    let broker = Broker { router: Router::new(limits), log: Log::new() }.spawn(Tokio::new())?;
    let terminating = termination_token()?;
    broker.fire(Note(format!("listening on {}", listener.local_addr()?))).await?;
    tokio::select! {
        result = accept(listener, &broker, limits) => result?,
        _ = terminating.cancelled() => {}
        _ = broker.ended().into_future() => {}
    }

    let lost = broker.monitor().stats()[1].dropped;
    if lost > 0 {
        let _also_lost = broker.fire(Note(format!("{lost} lines of this log were dropped"))).await;
    }
    let closing = broker.shutdown_timeout(LINGER).await?.router.closing;
    join_all(closing.iter().map(|connection| connection.ended().into_future())).await;
    Ok(())
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // On Windows this option would let another process take the port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(4096)
}

async fn accept(
    listener: TcpListener,
    broker: &Handle<Broker>,
    limits: Limits,
) -> Result<(), Box<dyn Error>> {
    let seats = Semaphore::new(limits.max_connections.get());
    for id in (0..).map(ConnectionId) {
        let (socket, peer) = match listener.accept().await {
            Ok(accepted) => accepted,
            Err(error) => {
                // Most likely no file descriptor is free, which only time can change.
                broker.fire(Note(format!("cannot accept a connection: {error}"))).await?;
                eventwire::time::sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        let Ok(seat) = seats.try_acquire(1) else {
            broker.fire(Note(format!("{peer} refused: --max-connections is reached"))).await?;
            continue;
        };
        let connection = |own| Connection::new(id, (socket, peer), seat, limits, own);
        Actor::new().outputs_to(broker).spawn_with(Tokio::new(), connection).await?.detach();
    }
    Ok(())
}
