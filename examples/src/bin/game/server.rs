//! The wiring of the whole server.

use std::time::Duration;

use eventwire::net::{ConnectionId, Listener, Opened, Received, Udp};
use eventwire::prelude::*;
use eventwire::wiring::{Entities, Tap};

use crate::Options;
use crate::auth::{Accounts, Admitted, Auth};
use crate::limiter::Limiter;
use crate::protocol::{Command, Hello, Notice, Positions, Request, RoomId};
use crate::relay::Relay;
use crate::room::{CloseRoom, Headcount, Room, Rules};
use crate::session::Session;
use crate::sockets::{IDLE_TIME, Sockets};
use crate::token::Issuer;

pub const COMMANDS_PER_SECOND: u32 = 100;
pub const TIME_LIMIT: Duration = Duration::from_secs(10);
const ROOM_TASKS: usize = 2;

#[wiring(inputs(CloseRoom, Headcount), capacity = |server| server.capacity)]
pub struct Server<A: Accounts> {
    #[config]
    capacity: usize,
    tcp: Listener<Request, Notice>,
    udp: Udp<Hello, Positions>,
    // `Closed` passes through `auth` and `limiter`, so that it reaches a session after all its packets.
    #[receives_from(tcp)]
    auth: Auth<A>,
    #[receives_from(tcp(Received<Command>), auth)]
    limiter: Limiter<Command>,
    relay: Relay,
    #[receives_from(tcp(Opened<Request>), auth(Admitted), limiter, relay)]
    sessions: Entities<ConnectionId, Session>,
    rooms: Vec<Entities<RoomId, Room>>,
    trace: Option<Tap>,
}

impl<A: Accounts> Server<A> {
    pub fn new(Sockets { tcp, udp }: Sockets, accounts: A, options: &Options) -> Self {
        let tick = Duration::from_millis(options.tick);
        let rules = Rules { seats: 2, goal: 30, tick, time_limit: TIME_LIMIT };
        let rooms = |_| Entities::new(move |&id| Room::new(id, rules)).idle_timeout(IDLE_TIME);
        let (capacity, issuer) = (options.capacity.get(), Issuer::default());
        Self {
            capacity,
            tcp,
            udp,
            auth: Auth::new(accounts, capacity),
            limiter: Limiter::new(COMMANDS_PER_SECOND),
            relay: Relay,
            sessions: Entities::new(move |&id| Session::new(id, issuer.token(id))),
            rooms: (0..ROOM_TASKS).map(rooms).collect(),
            trace: options.trace.then(|| Tap::new(|passage| eprintln!("{passage}"))),
        }
    }
}
