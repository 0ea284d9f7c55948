//! A server on a port in memory, and its clients' ends. A test names each client by a number.

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use clap::Parser;
use eventwire::net::{Listener, MemoryPeer, MemoryPort, Udp};
use eventwire::prelude::*;
use eventwire::wiring::Inline;

use crate::Options;
use crate::auth::Accounts;
use crate::protocol::{Command, Hello, Login, Notice, Positions, Request, RoomId};
use crate::room::Headcount;
use crate::server::Server;
use crate::sockets::Sockets;

pub const TICK: Duration = Duration::from_millis(500);

/// The password says how it answers.
pub struct FakeAccounts;

impl Accounts for FakeAccounts {
    fn verify(&mut self, _: &str, password: &str) -> io::Result<bool> {
        match password {
            "outage" => Err(io::ErrorKind::TimedOut.into()),
            _ => Ok(password == "right"),
        }
    }
}

pub fn options(flags: &str) -> Result<Options, clap::Error> {
    Options::try_parse_from(["game"].into_iter().chain(flags.split(' ')))
}

pub fn address(client: u16) -> SocketAddr {
    ([127, 0, 0, 1], client).into()
}

pub struct Game {
    pub server: Inline<Server<FakeAccounts>>,
    pub port: MemoryPort,
    peers: HashMap<u16, MemoryPeer>,
}

impl Game {
    pub fn new() -> Self {
        let port = MemoryPort::new();
        let sockets = Sockets::limited(Listener::memory(&port), Udp::memory(&port));
        let server = Server::new(sockets, FakeAccounts, &options("--tick 500").unwrap());
        Self { server: server.inline().unwrap(), port, peers: HashMap::new() }
    }

    /// Clients 1 and 2 race in room 7.
    pub fn racing() -> Self {
        let mut game = Self::new();
        game.seat(1, 7);
        game.seat(2, 7);
        assert_eq!([game.heard(1), game.heard(2)], [[Notice::Started], [Notice::Started]]);
        game
    }

    /// Connects at the first call.
    pub fn peer(&mut self, client: u16) -> &MemoryPeer {
        self.peers.entry(client).or_insert_with(|| self.port.connect())
    }

    pub fn settle(&mut self) {
        self.server.settle().unwrap();
    }

    pub fn wait(&mut self, time: Duration) {
        self.server.advance(time).unwrap();
    }

    /// The server sees it at the next `settle`.
    pub fn write(&mut self, client: u16, request: &Request) {
        let packet = request.encode_to_vec().unwrap();
        let len = u16::try_from(packet.len()).unwrap().to_be_bytes();
        self.peer(client).write([&len[..], &packet].concat());
    }

    pub fn login(&mut self, client: u16, password: &str) {
        let (name, password) = (format!("p{client}"), password.into());
        self.write(client, &Request::Login(Login { name, password }));
        self.settle();
    }

    pub fn send(&mut self, client: u16, command: Command) {
        self.write(client, &Request::Command(command));
        self.settle();
    }

    /// Logs in, and expects to be welcome.
    pub fn admit(&mut self, client: u16) -> Hello {
        self.login(client, "right");
        match self.heard(client)[..] {
            [Notice::Welcome(hello)] => hello,
            ref other => panic!("not welcome: {other:?}"),
        }
    }

    pub fn greet(&mut self, from: u16, hello: Hello) {
        self.port.send_from(address(from), hello.encode_to_vec().unwrap());
        self.settle();
    }

    pub fn seat(&mut self, client: u16, room: RoomId) {
        let hello = self.admit(client);
        self.greet(client, hello);
        assert_eq!(self.heard(client), [Notice::Reachable]);
        self.send(client, Command::Join(room));
    }

    pub fn heard(&mut self, client: u16) -> Vec<Notice> {
        let (bytes, mut notices) = (self.peer(client).read(), Vec::new());
        let mut rest = &bytes[..];
        while let Some((&len, after)) = rest.split_first_chunk() {
            let (packet, after) = after.split_at(u16::from_be_bytes(len).into());
            notices.push(Notice::decode(packet).unwrap());
            rest = after;
        }
        notices
    }

    /// The positions in each datagram for `client`. Discards the other datagrams.
    pub fn seen(&self, client: u16) -> Vec<Vec<u32>> {
        let own = self.port.sent().into_iter().filter(|(to, _)| *to == address(client));
        let players = own.map(|(_, bytes)| Positions::decode(&bytes).unwrap().players);
        players.map(|players| players.into_iter().map(|(_, position)| position).collect()).collect()
    }

    pub fn headcounts(&mut self) -> Vec<usize> {
        let mut counts = self.server.ask_all(Headcount).unwrap();
        counts.sort_unstable();
        counts
    }
}
