//! A game server without sockets, on which bots run races.
//!
//! Start with `server.rs`, the wiring, and `client.rs`, what comes from clients and goes to them.

mod auth;
mod bots;
mod client;
mod limiter;
mod room;
mod server;
mod session;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::error::Error;
use std::io::{self, Write};
use std::num::NonZero;

use clap::{Parser, value_parser};
use eventwire::prelude::*;

use crate::bots::Bot;
use crate::client::Notice;
use crate::room::Headcount;
use crate::server::Server;

const ACCOUNTS: [(&str, &str); 4] = [("ada", "a"), ("bob", "b"), ("cy", "c"), ("dee", "d")];
const BOTS: [Bot; 5] = [
    Bot { name: "ada", password: "a", room: 1, stride: 3 },
    Bot { name: "bob", password: "b", room: 1, stride: 2 },
    Bot { name: "cy", password: "c", room: 2, stride: 1 },
    Bot { name: "dee", password: "d", room: 2, stride: 2 },
    Bot { name: "eve", password: "?", room: 2, stride: 3 },
];

/// Lets bots run two races on a game server, and prints how each fared.
#[derive(Parser)]
#[command(name = "game", version)]
struct Options {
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

fn main() -> Result<(), Box<dyn Error>> {
    let (options, mut out) = (Options::parse(), io::stdout());
    if options.graph {
        return Ok(out.write_all(Server::<HashMap<_, _>>::diagram().mermaid().as_bytes())?);
    }
    let server = Server::new(HashMap::from(ACCOUNTS), &options).spawn(Threads::new())?;
    for (bot, result) in BOTS.iter().zip(bots::play(&server, &BOTS)?) {
        let result = match result {
            Notice::Over { winner: Some(winner) } if winner == bot.name => "won".into(),
            Notice::Over { winner: Some(winner) } => format!("lost to {winner}"),
            Notice::Refused(reason) => format!("was refused: {reason}"),
            _ => "finished without a winner".into(),
        };
        writeln!(out, "{} {result}", bot.name)?;
    }
    writeln!(out, "{} rooms are still open", server.ask_all_blocking(Headcount)?.len())?;
    server.shutdown_blocking()?;
    Ok(())
}
