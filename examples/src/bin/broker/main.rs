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
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use eventwire::journal::Journal;
use eventwire::net::{
    Backlog, Close, Closed, Listener, MaxSilence, OpenFailed, Opened, Received, Transmit,
};
use eventwire::prelude::*;
use eventwire::sync::termination_token;
use eventwire::wiring::{HasInput, SendWiring, StatusPage};
use eventwire_examples::mqtt::ControlPacket;

use crate::limits::Limits;
use crate::log::{Log, Note};
use crate::router::Router;

/// An MQTT 3.1.1 broker. It has no authentication and no TLS: anyone who can connect can read and send
/// everything. Without --journal, sessions and retained messages end with the process.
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
    /// Keeps lasting sessions and retained messages in this folder, and acknowledges only what is on the disk
    #[arg(long, value_name = "DIR")]
    journal: Option<PathBuf>,
    /// How much the journal records between two snapshots, and so has to replay after a crash
    #[arg(long, value_name = "BYTES", default_value = "67108864", requires = "journal")]
    snapshot_every: NonZero<u64>,
    /// Serves a live web page of the broker on this port of 127.0.0.1, or with 0 on any
    #[arg(long, value_name = "PORT")]
    status: Option<u16>,
    #[command(flatten)]
    limits: Limits,
}

/// All that a journal keeps.
#[wiring(
    together,
    inputs(
        Limits,
        Opened<ControlPacket>,
        Received<ControlPacket>,
        Backlog<ControlPacket>,
        Closed<ControlPacket>,
        OpenFailed<ControlPacket>
    ),
    outputs(Transmit<ControlPacket>, MaxSilence, Close, Note)
)]
struct Sessions {
    router: Router,
}

/// `R` is a `Router`, or `Journaled<Sessions>`.
#[wiring(inputs(Limits, Note))]
struct Broker<R> {
    clients: Vec<Listener<ControlPacket>>,
    router: R,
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

async fn run(options: Options) -> Result<(), Box<dyn Error>> {
    let Options { host, port, threads, journal, snapshot_every, status, limits } = options;
    let (address, router) = (SocketAddr::new(host, port), Router::new(limits));
    let listener =
        Listener::tcp(address).map_err(|error| format!("cannot listen on {address}: {error}"))?;
    let greeting = format!("listening on {}", listener.local_addr().unwrap_or(address));
    let clients = limits.apply(listener).shards(threads.get().into());
    let Some(folder) = journal else {
        return serve(Broker { clients, router, log: Log::new(&[greeting]) }, limits, status).await;
    };
    let router = Journal::folder(folder)
        .snapshot_after_bytes(snapshot_every.get())
        .start(Sessions { router })?;
    let log = Log::new(&[greeting, router.recovery().to_string()]);
    serve(Broker { clients, router, log }, limits, status).await
}

async fn serve(
    broker: impl SendWiring + HasInput<Limits> + HasInput<Note>,
    limits: Limits,
    status: Option<u16>,
) -> Result<(), Box<dyn Error>> {
    let (terminating, broker) = (termination_token()?, broker.spawn(Tokio::new())?);
    // As an input they are on record, so that a replay has the limits that each packet met.
    let _reported_by_the_shutdown = broker.fire(limits).await;
    let page = status.map(|port| StatusPage::serve(broker.monitor(), port)).transpose()?;
    if let Some(address) = page.as_ref().map(StatusPage::local_addr) {
        let _reported_by_the_shutdown =
            broker.fire(Note(format!("status at http://{address}"))).await;
    }
    futures::future::select(Box::pin(terminating.cancelled()), broker.ended().into_future()).await;

    if let Some(lost @ 1..) = broker.monitor().stats().last().map(|log| log.dropped) {
        let _also_lost = broker.fire(Note(format!("{lost} lines of this log were dropped"))).await;
    }
    broker.shutdown_timeout(2 * limits::LINGER).await?;
    Ok(())
}
