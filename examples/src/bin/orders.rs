//! Two wirings in separate processes, joined by a `JetStream` stream.

use std::error::Error;
use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use clap::{Parser, Subcommand};
use eventwire::nats::{Bridge, Route};
use eventwire::prelude::*;

/// Sends orders through NATS, or books them. Start the server with `nats-server --jetstream`.
#[derive(Parser)]
#[command(name = "orders", version)]
struct Options {
    /// The NATS server
    #[arg(long, global = true, default_value = "127.0.0.1:4222")]
    server: String,
    #[command(subcommand)]
    role: Role,
}

#[derive(Subcommand)]
enum Role {
    /// Place this many orders
    Place { count: u32 },
    /// Print each order, until Ctrl-C. Several of these share the work
    Book,
}

/// A customer wants this order.
#[derive(Event)]
pub struct Wanted(u32);

/// What crosses the bridge.
#[derive(Event, Packet)]
pub struct Placed {
    #[event(key)]
    symbol: String,
    number: u32,
}

fn route() -> Route<Placed> {
    let route = Route::new("orders").partitions(4).stream("ORDERS").group("books");
    route.redeliver_after(Duration::from_secs(2))
}

#[reactor(emits(Placed))]
mod desk {
    use super::{Placed, Wanted};

    #[state]
    pub struct Desk;

    #[on]
    fn wanted(_: &Desk, Wanted(number): Wanted, cx: &mut Cx) {
        cx.emit(Placed { symbol: format!("S{}", number % 10), number });
    }
}

#[reactor]
mod book {
    use super::{Placed, Write, io};

    /// The lines that have not been printed yet.
    #[state]
    pub struct Book(pub Vec<u8>);

    #[on]
    fn placed(book: &mut Book, order: &Placed) -> io::Result<()> {
        writeln!(book.0, "{} {}", order.number, order.symbol)
    }

    /// No order is acknowledged until this has run for it.
    #[on(batch_end)]
    fn print(book: &mut Book) -> io::Result<()> {
        io::stdout().write_all(book.0.drain(..).as_slice())
    }
}

#[wiring(inputs(Wanted), outputs(Placed))]
struct Front(desk::Desk);

#[wiring(inputs(Placed))]
struct Back(book::Book);

async fn run(options: Options) -> Result<(), Box<dyn Error>> {
    let bridge = Bridge::connect(&options.server, |error| eprintln!("orders: {error}")).await?;
    let link = match options.role {
        Role::Place { count } => {
            let front = Front(desk::Desk).spawn(Tokio::new())?;
            let link = bridge.publish(&front, route()).await?;
            front.feed(futures::stream::iter((0..count).map(Wanted))).await?;
            front.shutdown().await?;
            link
        }
        Role::Book => {
            // Printing may block, so this wiring has a thread of its own.
            let back = Back(book::Book(Vec::new())).spawn(Threads::new())?;
            back.shutdown_on(&eventwire::sync::termination_token()?);
            let link = bridge.subscribe(&back, route()).await?;
            // It ends with the wiring, or when it cannot go on.
            let _ = link.ended().await;
            back.shutdown().await?;
            link
        }
    };
    let _ = link.ended().await;
    if let Some(cause) = link.failure() {
        return Err(cause.into());
    }
    eprintln!("orders: {} passed", link.passed());
    Ok(())
}

#[tokio::main]
async fn main() -> ExitCode {
    let Err(error) = run(Options::parse()).await else { return ExitCode::SUCCESS };
    eprintln!("orders: {error}");
    ExitCode::FAILURE
}
