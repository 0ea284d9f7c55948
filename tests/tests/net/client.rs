//! Connectors.

use std::time::Duration;

use eventwire::net::{Close, Connector, Listener, MemoryPort, Transmit};
use eventwire::packet::Line;
use eventwire::prelude::*;
use eventwire::wiring::{Inline, LossKind};

use crate::server::{Echo, MOMENT, Server, line, news, runtime};

#[wiring(inputs(Transmit<Line>, Close))]
pub struct Dialing(pub Connector<Line>, pub Echo);

fn start(port: &MemoryPort) -> (Inline<Dialing>, Echo) {
    let connector = Connector::memory(port).backoff(Duration::from_secs(1), Duration::from_secs(5));
    let echo = Echo::default();
    (Dialing(connector, echo.clone()).inline().unwrap(), echo)
}

/// The seconds, from now, in which something is recorded.
fn busy_seconds(client: &mut Inline<Dialing>, echo: &Echo, count: u64) -> Vec<u64> {
    let is_busy = |_: &u64| {
        let before = echo.log.entries().len();
        client.advance(Duration::from_secs(1)).unwrap();
        echo.log.entries().len() > before
    };
    (1..=count).filter(is_busy).collect()
}

#[test]
fn the_wait_doubles_up_to_the_longest_and_starts_over_after_a_lasting_connection() {
    let port = MemoryPort::new();
    port.refuse(true);
    let (mut client, echo) = start(&port);
    client.advance(Duration::ZERO).unwrap();
    assert_eq!(busy_seconds(&mut client, &echo, 18), [1, 3, 7, 12, 17]);
    assert_eq!(news(&echo), ["failed: ConnectionRefused"; 6]);

    port.refuse(false);
    client.advance(Duration::from_mins(1)).unwrap();
    port.refuse(true);
    port.accept().unwrap().cut();
    client.advance(Duration::ZERO).unwrap();
    assert_eq!(busy_seconds(&mut client, &echo, 8), [1, 3, 7]);
}

#[test]
fn a_server_that_accepts_and_hangs_up_is_not_hammered() {
    let port = MemoryPort::new();
    let ((mut client, _), mut accepted) = (start(&port), 0);
    for _ in 0..180 {
        client.advance(Duration::from_millis(100)).unwrap();
        accepted += port.accept().inspect(eventwire::net::MemoryPeer::cut).iter().count();
    }
    assert_eq!(accepted, 6);
}

#[test]
fn each_connection_has_a_new_id_and_what_is_sent_between_them_is_counted() {
    let port = MemoryPort::new();
    let (mut client, echo) = start(&port);
    client.advance(MOMENT).unwrap();
    let first = port.accept().unwrap();
    first.write("echoed\nquit\n");
    client.advance(MOMENT).unwrap();
    client.fire(Transmit::to_all(line("between"))).unwrap();
    client.advance(Duration::from_secs(1)).unwrap();
    client.fire(Transmit::to_all(line("again"))).unwrap();
    assert_eq!(first.read(), b"echoed\nquit\n");
    assert_eq!(port.accept().unwrap().read(), b"again\n");
    assert_eq!(echo.log.entries(), ["1 opened", "1 Requested", "2 opened"]);
    assert_eq!(client.monitor().lost(LossKind::Absent), 1);
}

#[test]
fn a_packet_for_all_goes_to_the_present_connection_alone() {
    let port = MemoryPort::new();
    let (mut client, _) = start(&port);
    client.advance(MOMENT).unwrap();
    let ended = port.accept().unwrap();
    ended.end();
    client.advance(Duration::from_secs(1)).unwrap();
    client.fire(Transmit::to_all(line("once"))).unwrap();
    assert!(!ended.is_closed());
    assert_eq!((ended.read(), port.accept().unwrap().read()), (vec![], b"once\n".to_vec()));
}

#[test]
fn a_shutdown_does_not_wait_for_an_attempt_or_a_back_off() {
    let port = MemoryPort::new();
    port.refuse(true);
    let never =
        Connector::dialing(std::future::pending::<std::io::Result<tokio::io::DuplexStream>>);
    for connector in [Connector::memory(&port), never] {
        let mut client = Dialing(connector, Echo::default()).inline().unwrap();
        client.advance(MOMENT).unwrap();
        client.shutdown_timeout(MOMENT).unwrap();
    }
}

#[test]
fn an_attempt_has_a_limit_of_time() {
    let never =
        Connector::dialing(std::future::pending::<std::io::Result<tokio::io::DuplexStream>>);
    let echo = Echo::default();
    let mut client = Dialing(never, echo.clone()).inline().unwrap();
    client.advance(Duration::from_secs(21)).unwrap();
    assert_eq!(news(&echo), ["failed: TimedOut"; 2]);
}

#[test]
fn an_address_without_a_port_fails_the_start() {
    for address in ["127.0.0.1", "localhost:http", "[::1]", "localhost:65536"] {
        let failure = Dialing(Connector::tcp(address), Echo::default()).inline().err().unwrap();
        assert!(failure.to_string().ends_with(&format!("{address:?} is not a host and a port")));
    }
}

#[test]
fn it_finds_a_tcp_server_again_after_that_has_restarted() {
    let serve = |clients| Server { clients, echo: Echo::default() }.spawn(Tokio::from(runtime()));
    let listener = Listener::tcp("127.0.0.1:0").unwrap();
    let (address, echo) = (listener.local_addr().unwrap(), Echo::default());
    let server = serve(listener).unwrap();
    let connector = Connector::tcp(address).backoff(MOMENT, 20 * MOMENT).linger(MOMENT);
    let client = Dialing(connector, echo.clone()).spawn(Tokio::from(runtime())).unwrap();
    eventwire_tests::eventually(|| server.monitor().stats()[0].alive == 1);
    server.shutdown_blocking().unwrap();
    echo.log.wait_for(3);
    assert_eq!(echo.log.entries()[..3], ["1 opened", "1 Ended", "failed: ConnectionRefused"]);

    let server = serve(Listener::tcp(address).unwrap()).unwrap();
    eventwire_tests::eventually(|| echo.log.entries().last().unwrap().ends_with("opened"));
    client.fire_blocking(Transmit::to_all(line("quit"))).unwrap();
    eventwire_tests::eventually(|| server.monitor().stats()[0].handled >= 2);
    client.shutdown_blocking().unwrap();
    server.shutdown_blocking().unwrap();
}
