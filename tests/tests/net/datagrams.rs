//! UDP.

use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4, UdpSocket};
use std::time::Duration;

use eventwire::net::{MemoryPort, Received, Transmit, Udp};
use eventwire::prelude::*;
use eventwire::wiring::{Handle, LossKind};
use eventwire_tests::{Log, Runner, eventually, on_every_runner};

use crate::server::runtime;

#[derive(Event, Packet, Clone, Debug, PartialEq)]
pub struct Tick(u16, #[packet(len = u16)] Vec<u8>);

#[reactor(emits(Transmit<u16, SocketAddr>))]
mod feed {
    use super::*;

    #[state]
    pub struct Feed(pub Log<u16>);

    #[on]
    fn tick(feed: &Feed, Received(from, tick): Received<Tick, SocketAddr>, cx: &mut Cx) {
        feed.0.push(tick.0);
        cx.emit(Transmit::to(from, tick.0));
    }
}

#[wiring(inputs(Transmit<u16, SocketAddr>))]
struct Handler(Udp<Tick, u16>, #[mailbox(capacity = 4)] feed::Feed);

fn tick(number: u16, len: usize) -> Vec<u8> {
    Tick(number, vec![7; len]).encode_to_vec().unwrap()
}

fn start(udp: Udp<Tick, u16>) -> (Handle<Handler>, SocketAddr, Log<u16>) {
    let (address, log) = (udp.local_addr().unwrap(), Log::default());
    (Handler(udp, feed::Feed(log.clone())).spawn(Tokio::from(runtime())).unwrap(), address, log)
}

fn peer() -> UdpSocket {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    socket
}

fn next(socket: &UdpSocket) -> u16 {
    let mut bytes = [0; 8];
    assert_eq!(socket.recv(&mut bytes).unwrap(), 2);
    u16::from_be_bytes([bytes[0], bytes[1]])
}

fn a_bad_datagram_is_only_counted(runner: Runner) {
    let (port, log, from) = (MemoryPort::new(), Log::default(), "192.0.2.1:9".parse().unwrap());
    let mut handler =
        runner.start(Handler(Udp::memory(&port).max_len(10), feed::Feed(log.clone())));
    let (short, trailing) = (tick(2, 3)[..6].to_vec(), [tick(3, 0), vec![0]].concat());
    for datagram in [tick(1, 6), vec![], short, trailing, tick(4, 7), tick(5, 0)] {
        port.send_from(from, datagram);
    }
    handler.until(|| log.entries().len() == 2);
    let monitor = handler.monitor();
    handler.shutdown().unwrap();
    assert_eq!(port.sent(), [(from, vec![0, 1]), (from, vec![0, 5])]);
    assert_eq!((monitor.lost(LossKind::Malformed), monitor.recent_failures().len()), (4, 0));
}

on_every_runner!(a_bad_datagram_is_only_counted);

#[test]
fn a_burst_is_answered_in_order_and_each_sender_gets_its_own() {
    let (udp, peers) = (Udp::bind("127.0.0.1:0").unwrap(), [peer(), peer()]);
    for number in 0..100 {
        let peer = &peers[usize::from(number % 2)];
        peer.send_to(&tick(number, number.into()), udp.local_addr().unwrap()).unwrap();
    }
    let _handler = start(udp);
    (0..100).for_each(|number| assert_eq!(next(&peers[usize::from(number % 2)]), number));
}

#[test]
fn the_longest_datagram_passes_and_one_past_the_limit_is_not_cut_to_fit() {
    let (_handler, address, _) = start(Udp::bind("127.0.0.1:0").unwrap());
    let peer = peer();
    peer.send_to(&tick(1, 65_503), address).unwrap();
    assert_eq!(next(&peer), 1);

    let (handler, address, _) = start(Udp::bind("127.0.0.1:0").unwrap().max_len(10));
    for datagram in [[tick(2, 6), vec![0; 5000]].concat(), tick(3, 6)] {
        peer.send_to(&datagram, address).unwrap();
    }
    assert_eq!(next(&peer), 3);
    eventually(|| handler.monitor().lost(LossKind::Malformed) == 1);
}

#[test]
fn a_recipient_that_cannot_be_reached_costs_the_others_nothing() {
    let (handler, ..) = start(Udp::bind("127.0.0.1:0").unwrap());
    let (peers, monitor) = ([peer(), peer()], handler.monitor());
    let [first, second] = peers.each_ref().map(|peer| peer.local_addr().unwrap());
    let other_family = "[::1]:9".parse().unwrap();
    handler.fire_blocking(Transmit::to_many([first, other_family, second], 7_u16)).unwrap();
    assert_eq!(peers.each_ref().map(next), [7, 7]);
    eventually(|| monitor.lost(LossKind::Dropped) == 1 && monitor.recent_failures().len() == 1);
    assert!(monitor.recent_failures()[0].to_string().contains("cannot send to [::1]:9"));
}

#[test]
fn each_member_of_a_multicast_group_gets_every_datagram_and_no_other_groups() {
    let join = |last, port| {
        let group = SocketAddrV4::new(Ipv4Addr::new(239, 255, 77, last), port);
        start(Udp::multicast_v4(group, Ipv4Addr::LOCALHOST).unwrap())
    };
    let (_first, group, first) = join(1, 0);
    let (_second, _, second) = join(1, group.port());
    let (_other, other_group, other) = join(2, group.port());
    // Bound to loopback, it sends to groups there.
    let publisher = peer();
    for (number, group) in [(1, group), (2, other_group), (3, group)] {
        publisher.send_to(&tick(number, 0), group).unwrap();
    }
    let mut answers = [(); 5].map(|()| next(&publisher));
    answers.sort_unstable();
    assert_eq!(answers, [1, 1, 2, 3, 3]);
    assert_eq!([first, second, other].map(|log| log.entries()), [vec![1, 3], vec![1, 3], vec![2]]);
}

#[test]
fn an_address_that_is_no_group_is_refused_by_name() {
    let error = Udp::<Tick>::multicast_v4("127.0.0.1:0".parse().unwrap(), Ipv4Addr::LOCALHOST);
    assert_eq!(error.unwrap_err().to_string(), "127.0.0.1 is not a multicast address");
    let error = Udp::<Tick>::multicast_v6("[::1]:0".parse().unwrap(), 0);
    assert_eq!(error.unwrap_err().to_string(), "::1 is not a multicast address");
}
