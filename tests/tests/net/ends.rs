//! How connections end, and what their peers still get.

use std::time::Duration;

use eventwire::buffer::Framing;
use eventwire::net::{Close, Listener, MemoryPort, Received, Transmit};
use eventwire::packet::Line;
use eventwire::prelude::*;
use eventwire::wiring::LossKind;

use crate::server::{Bench, LINGER, MOMENT, Server, line, news, to};

#[test]
fn a_half_closed_peer_gets_its_replies_however_slow_they_are() {
    let mut bench = Bench::new(|listener| listener);
    let peer = bench.connect();
    peer.write("sleep\nsleep\nlast\n");
    peer.end();
    bench.pass(Duration::from_mins(2));
    assert_eq!(bench.read(&peer), "sleep\nsleep\nlast\n");
    assert_eq!(bench.news(), ["1 Ended"]);
    bench.pass(LINGER.saturating_sub(MOMENT));
    assert!(!peer.is_closed());
    bench.pass(MOMENT);
    assert!(peer.is_closed());
    assert_eq!(bench.server.monitor().stats()[0].alive, 0);
}

#[test]
fn a_half_closed_peer_stays_for_as_long_as_replies_keep_coming() {
    let mut bench = Bench::new(|listener| listener);
    let peer = bench.connect();
    peer.end();
    for _ in 0..5 {
        bench.pass(LINGER.saturating_sub(MOMENT));
        bench.server.fire(Transmit::to_all(line("more"))).unwrap();
    }
    assert_eq!(bench.read(&peer), "more\n".repeat(5));
    bench.server.fire(Close(1.into())).unwrap();
    assert!(peer.is_closed());
    assert_eq!(bench.news(), ["1 Ended"]);
}

#[test]
fn closing_sends_what_came_before_and_counts_what_comes_after() {
    let mut bench = Bench::new(|listener| listener);
    let peer = bench.connect();
    peer.write("one\nquit\nlate\n");
    assert_eq!(bench.read(&peer), "one\nquit\n");
    assert!(peer.is_closed());
    assert_eq!(bench.news(), ["1 Requested"]);
    bench.server.fire(Close(1.into())).unwrap();
    bench.server.fire(to(99, "nobody")).unwrap();
    assert_eq!(bench.news(), ["1 Requested"]);
    assert_eq!(bench.server.monitor().lost(LossKind::Absent), 2);
}

#[test]
fn a_peer_that_never_closes_is_dropped_after_the_linger_time() {
    let mut bench = Bench::new(|listener| listener.linger(Duration::from_secs(7)));
    let (peer, monitor) = (bench.connect(), bench.server.monitor());
    peer.write("quit\n");
    for _ in 0..6 {
        bench.pass(Duration::from_secs(1));
        peer.write("it goes on talking\n");
    }
    assert_eq!(monitor.stats()[0].alive, 1);
    bench.pass(Duration::from_secs(1));
    assert_eq!((monitor.stats()[0].alive, monitor.losses().len()), (0, 0));
}

#[test]
fn a_cut_connection_gives_its_packets_and_then_the_error() {
    let mut bench = Bench::new(|listener| listener);
    let (cut, other) = (bench.connect(), bench.connect());
    cut.write("heard\nhalf a li");
    cut.cut();
    assert_eq!(bench.news(), ["1 ConnectionReset"]);
    assert_eq!(bench.server.monitor().stats()[1].handled, 4);
    other.write("still here\n");
    assert_eq!(bench.read(&other), "still here\n");
}

#[test]
fn a_bad_frame_closes_that_connection_alone_after_the_replies_to_the_good_ones() {
    let too_long = [b"good\n".as_slice(), &[b'x'; 100]].concat();
    for (bytes, cause) in [(&b"good\n\xff\n"[..], "UTF-8"), (&too_long, "64")] {
        let mut bench = Bench::new(|listener| listener.framing(Framing::new().max_len(64)));
        let (bad, other) = (bench.connect(), bench.connect());
        bad.write(bytes);
        bad.write("never read\n");
        other.write("fine\n");
        bench.pass(LINGER);
        assert_eq!((bench.read(&bad), bench.read(&other)), ("good\n".into(), "fine\n".into()));
        assert!(bad.is_closed() && !other.is_closed());
        let [closed] = &bench.news()[..] else { panic!("{:?}", bench.news()) };
        assert!(closed.starts_with("1 BadFrame") && closed.contains(cause), "{closed}");
    }
}

#[test]
fn a_packet_that_cannot_be_encoded_is_a_failure_and_writes_no_byte() {
    let mut bench = Bench::new(|listener| listener);
    let (first, second) = (bench.connect(), bench.connect());
    for bad in [to(1, "two\nlines"), Transmit::to_all(line("two\nlines"))] {
        let _may_report_it = bench.server.fire(bad);
    }
    bench.server.fire(Transmit::to_all(line("good"))).unwrap();
    assert_eq!([first.read(), second.read()], [b"good\n"; 2]);
    let failures = bench.server.monitor().recent_failures();
    assert_eq!(failures.len(), 2);
    assert!(failures[0].to_string().contains("Transmit<Line>"), "{}", failures[0]);
}

#[test]
fn a_shutdown_reports_each_connection_and_sends_the_replies_under_way() {
    let mut bench = Bench::new(|listener| listener);
    let (busy, idle) = (bench.connect(), bench.connect());
    busy.write("sleep\nnext\n");
    bench.pass(MOMENT);
    let Server { echo, .. } = bench.server.shutdown().unwrap();
    assert_eq!(news(&echo), ["1 Shutdown", "2 Shutdown"]);
    assert_eq!(busy.read(), b"sleep\nnext\n");
    assert!(busy.is_closed() && idle.is_closed() && bench.port.connect().is_closed());
}

#[test]
fn a_shutdown_gives_up_on_a_stalled_peer_and_counts_that() {
    let mut bench = Bench::new(|listener| listener);
    let (stalled, monitor) = (bench.connect(), bench.server.monitor());
    stalled.stall(true);
    bench.server.fire(to(1, "never taken")).unwrap();
    bench.server.shutdown_timeout(LINGER + MOMENT).unwrap();
    assert!(stalled.is_closed() && stalled.read().is_empty());
    assert_eq!(monitor.lost(LossKind::Dropped), 1);
}

#[test]
fn the_deadline_of_a_shutdown_cuts_the_lingering_short() {
    let mut bench = Bench::new(|listener| listener.linger(Duration::from_hours(1)));
    let stalled = bench.connect();
    stalled.stall(true);
    bench.server.fire(to(1, "never taken")).unwrap();
    let error = bench.server.shutdown_timeout(Duration::from_secs(1)).err().unwrap();
    assert!(error.to_string().contains("clients"), "{error}");
    assert!(stalled.is_closed());
}

#[test]
fn a_listener_that_has_been_shut_down_says_so_when_it_is_started_again() {
    let server = Bench::new(|listener| listener).server.shutdown().unwrap();
    let failure = server.inline().err().unwrap().to_string();
    assert!(failure.contains("closed by an earlier shutdown"), "{failure}");
}

#[test]
fn dropping_a_wiring_closes_its_sockets() {
    let mut bench = Bench::new(|listener| listener);
    let peer = bench.connect();
    drop(bench.server);
    assert!(peer.is_closed() && bench.port.connect().is_closed());
}

#[reactor(emits(Transmit<Line>))]
mod polite {
    use super::*;

    #[state]
    pub struct Polite(pub Vec<eventwire::net::ConnectionId>);

    #[on]
    fn line(polite: &mut Polite, line: Received<Line>) {
        polite.0.push(line.0);
    }

    #[on(stop)]
    fn stop(polite: &mut Polite, cx: &mut Cx) {
        cx.emit(Transmit::to_many(polite.0.drain(..), super::line("goodbye")));
        cx.emit(Transmit::to_all(super::line("to all")));
    }
}

#[wiring]
struct Farewell(Listener<Line>, polite::Polite);

fn what_a_stop_hook_sends_goes_out(runner: eventwire_tests::Runner) {
    let port = MemoryPort::new();
    let listener = Listener::memory(&port).linger(MOMENT);
    let (mut server, peer) =
        (runner.start(Farewell(listener, polite::Polite(vec![]))), port.connect());
    peer.write("hello\n");
    let monitor = server.monitor();
    server.until(|| monitor.stats()[1].handled == 1);
    server.shutdown().unwrap();
    assert_eq!(peer.read(), b"goodbye\nto all\n");
}

eventwire_tests::on_every_runner!(what_a_stop_hook_sends_goes_out);
