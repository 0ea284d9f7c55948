//! The wiring of the whole server.

use std::time::Duration;

use eventwire::prelude::*;
use eventwire::wiring::{Entities, Tap};

use crate::Options;
use crate::auth::{Accounts, Auth};
use crate::client::{Command, ConnectionId, Login, RoomId, ToClient};
use crate::limiter::Limiter;
use crate::room::{Close, Headcount, Room, Rules};
use crate::session::Session;

pub const COMMANDS_PER_SECOND: u32 = 100;
pub const IDLE_TIME: Duration = Duration::from_secs(30);
pub const TIME_LIMIT: Duration = Duration::from_secs(10);
const ROOM_TASKS: usize = 2;

#[wiring(
    inputs(Login, Command, Close, Headcount),
    outputs(ToClient),
    capacity = |server| server.capacity,
)]
pub struct Server<A: Accounts> {
    #[config]
    capacity: usize,
    auth: Auth<A>,
    #[receives_from(inputs)]
    limiter: Limiter<Command>,
    #[receives_from(auth, limiter)]
    sessions: Entities<ConnectionId, Session>,
    rooms: Vec<Entities<RoomId, Room>>,
    trace: Option<Tap>,
}

impl<A: Accounts> Server<A> {
    pub fn new(accounts: A, options: &Options) -> Self {
        let tick = Duration::from_millis(options.tick);
        let rules = Rules { seats: 2, goal: 30, tick, time_limit: TIME_LIMIT };
        let rooms = |_| Entities::new(move |_| Room::new(rules)).idle_timeout(IDLE_TIME);
        let capacity = options.capacity.get();
        Self {
            capacity,
            auth: Auth::new(accounts, capacity),
            limiter: Limiter::new(COMMANDS_PER_SECOND),
            sessions: Entities::new(|&connection| Session::new(connection)).idle_timeout(IDLE_TIME),
            rooms: (0..ROOM_TASKS).map(rooms).collect(),
            trace: options.trace.then(|| Tap::new(|passage| eprintln!("{passage}"))),
        }
    }
}
