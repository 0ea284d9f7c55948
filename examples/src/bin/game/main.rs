//! A game server on TCP and UDP, and bots that run races on it.
//!
//! Start with `server.rs`, the wiring, and `protocol.rs`, what comes from clients and goes to them.

mod auth;
mod bots;
mod limiter;
mod protocol;
mod relay;
mod room;
mod server;
mod session;
mod sockets;
#[cfg(test)]
mod tests;
mod token;

use std::collections::HashMap;
use std::error::Error;
use std::io::{self, Write};
use std::net::{IpAddr, SocketAddr};
use std::num::NonZero;
use std::process::ExitCode;

use clap::{Parser, value_parser};
use eventwire::prelude::*;
use eventwire::sync::termination_token;

use crate::bots::Script;
use crate::protocol::Notice;
use crate::room::Headcount;
use crate::server::Server;
use crate::sockets::Sockets;

const ACCOUNTS: [(&str, &str); 4] = [("ada", "a"), ("bob", "b"), ("cy", "c"), ("dee", "d")];
const BOTS: [Script; 5] = [
    Script { name: "ada", password: "a", room: 1, stride: 3 },
    Script { name: "bob", password: "b", room: 1, stride: 2 },
    Script { name: "cy", password: "c", room: 2, stride: 1 },
    Script { name: "dee", password: "d", room: 2, stride: 2 },
    Script { name: "eve", password: "?", room: 2, stride: 3 },
];

/// Lets bots run two races on a game server, and prints how each fared.
#[derive(Parser)]
#[command(name = "game", version)]
struct Options {
    /// Run no bots, and serve on this TCP and UDP port until Ctrl-C. With 0, on any free ones
    #[arg(long, value_name = "PORT")]
    serve: Option<u16>,
    /// The address to serve on. Nothing is encrypted, and the accounts are those of the bots
    #[arg(long, default_value = "127.0.0.1", requires = "serve")]
    host: IpAddr,
    /// Milliseconds between a room's ticks
    #[arg(long, value_name = "MS", default_value_t = 20, value_parser = value_parser!(u64).range(1..=1000))]
    tick: u64,
    /// How many events each mailbox holds
    #[arg(long, value_name = "N", default_value = "256")]
    capacity: NonZero<usize>,
    /// Print every event on standard error
    #[arg(long)]
    trace: bool,
    /// Print the wiring as a Mermaid flowchart, and play nothing
    #[arg(long, exclusive = true)]
    graph: bool,
}

#[tokio::main]
async fn main() -> ExitCode {
    let Err(error) = run(Options::parse()).await else { return ExitCode::SUCCESS };
    let _nobody_left_to_tell = writeln!(io::stderr(), "game: {error}");
    ExitCode::FAILURE
}

async fn run(options: Options) -> Result<(), Box<dyn Error>> {
    let mut out = io::stdout();
    if options.graph {
        return Ok(out.write_all(Server::<HashMap<_, _>>::diagram().mermaid().as_bytes())?);
    }
    let address = SocketAddr::new(options.host, options.serve.unwrap_or(0));
    let (sockets, addresses) =
        Sockets::bind(address).map_err(|error| format!("cannot listen on {address}: {error}"))?;
    let server = Server::new(sockets, HashMap::from(ACCOUNTS), &options).spawn(Tokio::new())?;
    if options.serve.is_some() {
        server.shutdown_on(&termination_token()?);
        writeln!(out, "listening on TCP {} and UDP {}", addresses.tcp, addresses.udp)?;
        return Ok(server.ended().await?);
    }
    for (bot, result) in BOTS.iter().zip(bots::play(addresses, &BOTS).await?) {
        writeln!(out, "{} {}", bot.name, describe(bot.name, result))?;
    }
    writeln!(out, "{} rooms are still open", server.ask_all(Headcount).await?.len())?;
    server.shutdown().await?;
    Ok(())
}

fn describe(name: &str, result: Notice) -> String {
    match result {
        Notice::Over { winner: Some(winner) } if winner == name => "won".into(),
        Notice::Over { winner: Some(winner) } => format!("lost to {winner}"),
        Notice::Refused(reason) => format!("was refused: {reason}"),
        _ => "finished without a winner".into(),
    }
}
