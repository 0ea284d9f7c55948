//! What comes from clients and goes to them. A transport only has to carry these.

use eventwire::Event;

pub type ConnectionId = u64;
pub type RoomId = u32;

#[derive(Event)]
pub struct Login {
    #[event(key)]
    pub connection: ConnectionId,
    pub name: String,
    pub password: String,
}

#[derive(Event)]
pub struct Command(#[event(key)] pub ConnectionId, pub Action);

#[derive(Clone, Copy)]
pub enum Action {
    Join(RoomId),
    /// Moves this far at the next tick.
    Run(u32),
    Quit,
}

#[derive(Event, Clone, Debug)]
pub struct ToClient(#[event(key)] pub ConnectionId, pub Notice);

#[derive(Clone, Debug, PartialEq)]
pub enum Notice {
    Welcome,
    Refused(&'static str),
    /// A login or a command was dropped.
    SlowDown,
    Started,
    /// The client's own position, at each tick.
    At(u32),
    Over {
        winner: Option<String>,
    },
    Goodbye,
}

pub trait FromClient: Event {
    fn connection(&self) -> ConnectionId;
}

impl FromClient for Login {
    fn connection(&self) -> ConnectionId {
        self.connection
    }
}

impl FromClient for Command {
    fn connection(&self) -> ConnectionId {
        self.0
    }
}
