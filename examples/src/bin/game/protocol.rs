//! The packets. TCP carries `Request` and `Notice`, and UDP carries `Hello` and `Positions`.

use std::fmt;

use eventwire::buffer::{Framing, LengthPrefix};
use eventwire::net::ConnectionId;
use eventwire::prelude::*;

use crate::token::Token;

pub const LONGEST_PACKET: usize = 256;

pub type RoomId = u32;

/// How packets follow each other on TCP, in both directions.
pub fn framing() -> Framing {
    Framing::new().prefix(LengthPrefix::U16).max_len(LONGEST_PACKET)
}

/// What a client sends. Each payload goes to its own handler.
#[derive(Event, Packet)]
#[event(split)]
pub enum Request {
    Login(Login),
    Command(Command),
}

#[derive(Event, Packet)]
pub struct Login {
    pub name: String,
    pub password: String,
}

#[derive(Event, Packet)]
pub enum Command {
    Join(RoomId),
    /// Moves this far at the next tick.
    Run(u32),
    Quit,
}

/// What a client must not miss.
#[derive(Event, Packet, Clone, Debug, PartialEq)]
pub enum Notice {
    /// The login is accepted. To get positions, send this datagram until `Reachable` comes.
    Welcome(Hello),
    Reachable,
    Refused(Refusal),
    /// A login or a command was dropped.
    SlowDown,
    Started,
    Over {
        winner: Option<String>,
    },
    Goodbye,
}

#[derive(Packet, Clone, Copy, Debug, PartialEq)]
pub enum Refusal {
    WrongPassword,
    AccountsUnavailable,
    NotLoggedIn,
    InNoRoom,
    RaceHasBegun,
}

impl fmt::Display for Refusal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::WrongPassword => "wrong name or password",
            Self::AccountsUnavailable => "accounts are unavailable",
            Self::NotLoggedIn => "not logged in",
            Self::InNoRoom => "in no room",
            Self::RaceHasBegun => "the race has begun",
        })
    }
}

/// Asks that a session's positions go to the address that this comes from.
#[derive(Event, Packet, Clone, Copy, Debug, PartialEq)]
pub struct Hello {
    pub connection: ConnectionId,
    pub token: Token,
}

/// Where all the players of a room are. Each makes the earlier ones needless, so any may be lost.
#[derive(Event, Packet)]
pub struct Positions {
    pub room: RoomId,
    /// Datagrams can overtake each other. The one with the higher tick is the newer.
    pub tick: u32,
    pub players: Vec<(ConnectionId, u32)>,
}
