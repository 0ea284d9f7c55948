//! Which handlers get the events of a connection, and which connections get a packet.

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;

use eventwire::buffer::{Framing, LengthPrefix};
use eventwire::net::{
    Close, Closed, ConnectionId, Listener, MemoryPort, Opened, Received, Transmit,
};
use eventwire::packet::Line;
use eventwire::prelude::*;
use eventwire::wiring::{Entities, LossKind, Tap};
use eventwire_tests::{Log, Runner, on_every_runner};

use crate::server::{Echo, MOMENT, line};

#[derive(Event, Packet, Clone)]
pub struct Add(u8);

#[derive(Event, Packet)]
pub struct Total;

#[derive(Event, Packet)]
pub struct Name(#[packet(len = u8)] String);

#[derive(Event, Packet)]
#[event(split)]
pub enum Query {
    Total(Total),
    Name(Name),
}

#[derive(Event, Packet)]
#[event(split)]
pub enum Request {
    Add(Add),
    Query(Query),
}

#[reactor(emits(Transmit<u16>, Close))]
mod account {
    use super::*;

    #[state]
    pub struct Account(pub u16);

    #[on(create)]
    fn opened(_: &Account, _: Opened<Request>) {}

    #[on]
    fn add(account: &mut Account, Received(_, Add(amount)): Received<Add>) {
        account.0 += u16::from(amount);
    }

    #[on]
    fn total(account: &Account, Received(from, Total): Received<Total>, cx: &mut Cx) {
        cx.emit(Transmit::to(from, account.0));
    }

    #[on]
    fn closed(_: &Account, closed: Closed<Request>, cx: &mut Cx) {
        cx.emit(Close(closed.connection));
        cx.stop();
    }
}

#[reactor]
mod audit {
    use super::*;

    #[state]
    pub struct Audit(pub Log<String>);

    #[on]
    fn add(audit: &Audit, add: &Received<Add>) {
        audit.0.push(format!("{} adds {}", add.0, add.1.0));
    }

    #[on]
    fn name(audit: &Audit, Received(from, Name(name)): Received<Name>) {
        audit.0.push(format!("{from} is {name}"));
    }
}

#[wiring]
struct Bank {
    clients: Listener<Request, u16>,
    accounts: Vec<Entities<ConnectionId, account::Account>>,
    audit: audit::Audit,
}

fn bank(clients: Listener<Request, u16>, log: &Log<String>) -> Bank {
    let accounts = (0..3).map(|_| Entities::new(|_| account::Account(0))).collect();
    Bank { clients, accounts, audit: audit::Audit(log.clone()) }
}

fn variants_reach_their_handlers_and_connections_their_entities(runner: Runner) {
    let (port, log) = (MemoryPort::new(), Log::default());
    let mut bank = runner.start(bank(Listener::memory(&port), &log));
    let peers: Vec<_> = (1..=6).map(|_| port.connect()).collect();
    for (amount, peer) in (1..).zip(&peers) {
        peer.write([0, amount, 1, 1, 1, b'a' + amount, 0, 100, 1, 0]);
        peer.end();
    }
    let monitor = bank.monitor();
    bank.until(|| peers.iter().all(eventwire::net::MemoryPeer::is_closed));
    bank.until(|| monitor.stats().iter().all(|stats| stats.alive == 0));
    bank.shutdown().unwrap();
    (101..).zip(&peers).for_each(|(total, peer)| assert_eq!(peer.read(), [0, total]));
    let second: Vec<_> = log.entries().into_iter().filter(|entry| entry.starts_with('2')).collect();
    assert_eq!(second, ["2 adds 2", "2 is c", "2 adds 100"]);
    assert_eq!(monitor.losses(), []);
}

#[test]
fn frames_with_a_prefix_may_be_split_anywhere_and_one_cut_short_is_bad() {
    let bytes = [0, 2, 0, 9, 0, 5, 1, 1, 2, b'a', b'l', 0, 2, 1, 0, 0, 2, 0];
    for cut in 0..=bytes.len() {
        let (port, log, framing) =
            (MemoryPort::new(), Log::default(), Framing::new().prefix(LengthPrefix::U16));
        let mut bank = bank(Listener::memory(&port).framing(framing), &log).inline().unwrap();
        let peer = port.connect();
        for part in <[_; 2]>::from(bytes.split_at(cut)) {
            peer.write(part);
            bank.settle().unwrap();
        }
        peer.end();
        bank.settle().unwrap();
        assert_eq!((peer.read(), peer.is_closed()), (vec![0, 2, 0, 9], true));
        assert_eq!(log.entries(), ["1 adds 9", "1 is al"]);
    }
}

#[wiring(inputs(Transmit<Line>))]
struct TwoDoors(Listener<Line>, Listener<Line>, Echo);

fn two_listeners_of_one_type_keep_their_connections_apart(runner: Runner) {
    let (ports, echo) = ([MemoryPort::new(), MemoryPort::new()], Echo::default());
    let [front, back] = ports.each_ref().map(|port| Listener::memory(port).linger(MOMENT));
    let mut server = runner.start(TwoDoors(front, back, echo.clone()));
    let (peers, monitor) = (ports.each_ref().map(MemoryPort::connect), server.monitor());
    peers[0].write("front\n");
    peers[1].write("back\n");
    server.until(|| monitor.stats()[..2].iter().all(|stats| stats.handled == 2));
    server.fire(Transmit::to_all(line("all"))).unwrap();
    server.fire(Transmit::to(ConnectionId::from(1000), line("nobody"))).unwrap();
    server.shutdown().unwrap();
    assert_eq!(peers.map(|peer| peer.read()), [&b"front\nall\n"[..], b"back\nall\n"]);
    assert_eq!(monitor.lost(LossKind::Absent), 1);
}

on_every_runner!(
    variants_reach_their_handlers_and_connections_their_entities,
    two_listeners_of_one_type_keep_their_connections_apart,
);

static ENCODINGS: AtomicU8 = AtomicU8::new(0);

/// Each encoding of it differs.
#[derive(eventwire::Named, Packet)]
pub struct Serial(#[packet(value = ENCODINGS.fetch_add(1, Relaxed))] u8, #[packet(rest)] Vec<u8>);

#[reactor]
mod deaf {
    #[state]
    pub struct Deaf;

    #[on]
    fn name(_: &Deaf, _: super::Received<super::Name>) {}
}

#[wiring(inputs(Transmit<Serial>))]
struct Broadcast(Listener<Name, Serial>, deaf::Deaf);

#[test]
fn a_packet_for_many_is_encoded_once() {
    let port = MemoryPort::new();
    let mut server = Broadcast(Listener::memory(&port), deaf::Deaf).inline().unwrap();
    let peers = [(); 9].map(|()| port.connect());
    server.settle().unwrap();
    let mut serials = Vec::new();
    for len in [0, 100_000] {
        let packet = || Serial(0, vec![7; len]);
        for transmit in
            [Transmit::to_all(packet()), Transmit::to_many((1..=9).map(Into::into), packet())]
        {
            server.fire(transmit).unwrap();
            let received = peers.each_ref().map(eventwire::net::MemoryPeer::read);
            assert!(received.iter().all(|bytes| bytes.len() == 1 + len && *bytes == received[0]));
            serials.push(received[0][0]);
        }
    }
    assert!(serials.is_sorted_by(|earlier, later| earlier < later), "{serials:?}");
}

#[wiring]
struct Tapped(Listener<Line>, Echo, Tap);

#[test]
fn a_tap_sees_the_events_of_sockets() {
    let (port, seen) = (MemoryPort::new(), Log::default());
    let log = seen.clone();
    let tap = Tap::new(move |passage| log.push(passage.to_string()));
    let mut server = Tapped(Listener::memory(&port), Echo::default(), tap).inline().unwrap();
    let peer = port.connect();
    peer.write("quit\n");
    server.settle().unwrap();
    let events = ["Opened<Line>", "Received<Line>", "Transmit<Line>", "Close", "Closed<Line>"];
    assert_eq!(seen.entries().len(), events.len(), "{:?}", seen.entries());
    assert!(seen.entries().iter().zip(events).all(|(seen, event)| seen.contains(event)));
}
