use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream, UdpSocket};

use eventwire::net::{Listener, MemoryPort, Received, Transmit, Udp};
use eventwire::packet::Line;
use eventwire::prelude::*;
use eventwire::wiring::{Handle, SendWiring};
use eventwire_tests::eventually;
use tokio::runtime::Runtime;

use crate::{NOISE, allocations, alone, growth};

#[derive(Event, Packet)]
pub struct Frame([u8; 16]);

#[reactor(emits(Transmit<Frame>, Transmit<Frame, SocketAddr>))]
mod echo {
    use super::*;

    #[state]
    pub struct Echo;

    #[on]
    fn frame(_: &Echo, Received(from, frame): Received<Frame>, cx: &mut Cx) {
        cx.emit(Transmit::to(from, frame));
    }

    #[on]
    fn datagram(_: &Echo, Received(from, frame): Received<Frame, SocketAddr>, cx: &mut Cx) {
        cx.emit(Transmit::to(from, frame));
    }
}

#[wiring]
struct Apart(Listener<Frame>, Udp<Frame>, echo::Echo);

#[wiring(together)]
struct Together(Listener<Frame>, Udp<Frame>, echo::Echo);

type Make<W> = fn(Listener<Frame>, Udp<Frame>, echo::Echo) -> W;

/// Also gives its addresses for TCP and for UDP.
fn start<W: SendWiring>(runtime: &Runtime, make: Make<W>) -> (Handle<W>, SocketAddr, SocketAddr) {
    let (listener, udp) =
        (Listener::tcp("127.0.0.1:0").unwrap(), Udp::bind("127.0.0.1:0").unwrap());
    let (streams, datagrams) = (listener.local_addr().unwrap(), udp.local_addr().unwrap());
    (make(listener, udp, echo::Echo).spawn(Tokio::from(runtime)).unwrap(), streams, datagrams)
}

fn exchange<const LEN: usize>(mut client: &TcpStream) {
    let mut answer = [0; LEN];
    client.write_all(&[7; LEN]).unwrap();
    client.read_exact(&mut answer).unwrap();
    assert_eq!(answer, [7; LEN]);
}

fn assert_echo_allocates_nothing<W: SendWiring>(make: Make<W>) {
    let (_alone, runtime) = (alone(), Runtime::new().unwrap());
    let (_server, streams, datagrams) = start(&runtime, make);
    let clients = [(); 10].map(|()| TcpStream::connect(streams).unwrap());
    let peer = UdpSocket::bind("127.0.0.1:0").unwrap();
    let echo_all = || {
        for client in clients.iter().cycle().take(2000) {
            exchange::<16>(client);
            exchange::<{ 16 * 20 }>(client);
            peer.send_to(&[7; 16], datagrams).unwrap();
            assert_eq!(peer.recv(&mut [0; 32]).unwrap(), 16);
        }
    };
    echo_all();
    let count = allocations(echo_all);
    assert!(count < NOISE, "{count} allocations");
}

#[test]
fn an_echo_between_tasks_allocates_nothing() {
    assert_echo_allocates_nothing(Apart);
}

#[test]
fn an_echo_in_one_task_allocates_nothing() {
    assert_echo_allocates_nothing(Together);
}

#[test]
fn an_idle_connection_takes_under_a_kilobyte_and_gives_it_back() {
    const COUNT: usize = 400;
    let (_alone, runtime) = (alone(), Runtime::new().unwrap());
    let (server, address, _) = start(&runtime, Together);
    let (monitor, mut clients) = (server.monitor(), Vec::with_capacity(COUNT));
    let mut come_and_go = || {
        let taken = growth(|| {
            clients.extend((0..COUNT).map(|_| TcpStream::connect(address).unwrap()));
            clients.iter().for_each(exchange::<16>);
        });
        // Closed with an answer unread, each is reset, and does not linger.
        for mut client in clients.drain(..) {
            client.write_all(&[7; 16]).and_then(|()| client.peek(&mut [0])).unwrap();
        }
        eventually(|| monitor.stats()[0].alive == 0);
        taken
    };
    come_and_go();
    let each = come_and_go() / COUNT;
    assert!(each < 1024, "{each} bytes");
    let kept = growth(|| (0..5).for_each(|_| _ = come_and_go()));
    assert!(kept < 4 * crate::NOISE_BYTES, "{kept} bytes");
}

#[wiring(inputs(Transmit<Line>), outputs(Received<Frame>))]
struct Speaker(Listener<Frame, Line>);

#[test]
fn a_peer_that_does_not_read_takes_little_more_than_its_queue() {
    let (_alone, port) = (alone(), MemoryPort::new());
    let mut server =
        Apart(Listener::memory(&port), Udp::memory(&port), echo::Echo).inline().unwrap();
    let peer = port.connect();
    peer.stall(true);
    let taken = growth(|| {
        for _ in 0..20_000 {
            peer.write([7; 16]);
            server.settle().unwrap();
        }
    });
    assert!(taken < 2 * 16 * 20_000, "{taken} bytes");
    peer.stall(false);
    server.settle().unwrap();
    assert_eq!(peer.read().len(), 16 * 20_000);
}

#[test]
fn a_short_packet_after_long_ones_takes_a_short_chunk() {
    let (_alone, port) = (alone(), MemoryPort::new());
    let mut server = Speaker(Listener::memory(&port)).inline().unwrap();
    let peers: Vec<_> = (0..500).map(|_| port.connect()).collect();
    server.settle().unwrap();
    let mut say = |len| server.fire(Transmit::to_all(Line("x".repeat(len)))).unwrap();
    say(60_000);
    assert!(peers.iter().all(|peer| peer.read().len() == 60_001));
    for peer in &peers {
        peer.stall(true);
    }
    let taken = growth(|| say(5));
    assert!(taken < 64 * 65_536 + 500 * 1024, "{taken} bytes");
}
