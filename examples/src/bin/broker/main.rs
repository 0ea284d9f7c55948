//! An MQTT 3.1.1 broker.
//!
//! Start with the wiring below, and then `router.rs`, which gets the packets of all clients.

mod limits;
mod log;
mod retained;
mod router;
mod session;
mod subscriptions;
mod visits;

use std::error::Error;
use std::io::{self, Write};
use std::net::{IpAddr, SocketAddr};
use std::num::NonZero;
use std::process::ExitCode;

use clap::Parser;
use eventwire::net::Listener;
use eventwire::prelude::*;
use eventwire::sync::termination_token;
use eventwire_examples::mqtt::ControlPacket;

use crate::limits::Limits;
use crate::log::{Log, Note};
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

#[wiring(inputs(Note))]
struct Broker {
    clients: Vec<Listener<ControlPacket>>,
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

async fn run(Options { host, port, threads, limits }: Options) -> Result<(), Box<dyn Error>> {
    let address = SocketAddr::new(host, port);
    let listener =
        Listener::tcp(address).map_err(|error| format!("cannot listen on {address}: {error}"))?;
    let log = Log::new(&format!("listening on {}", listener.local_addr().unwrap_or(address)));
    let (clients, terminating) =
        (limits.apply(listener).shards(threads.get().into()), termination_token()?);
    let broker = Broker { clients, router: Router::new(limits), log }.spawn(Tokio::new())?;
    futures::future::select(Box::pin(terminating.cancelled()), broker.ended().into_future()).await;

    if let Some(lost @ 1..) = broker.monitor().stats().last().map(|log| log.dropped) {
        let _also_lost = broker.fire(Note(format!("{lost} lines of this log were dropped"))).await;
    }
    broker.shutdown_timeout(2 * limits::LINGER).await?;
    Ok(())
}
