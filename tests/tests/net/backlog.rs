//! A wiring that is slower than its peers, and peers that are slower than the wiring.

use std::time::Duration;

use eventwire::net::{Close, Listener, Transmit};
use eventwire::prelude::*;
use eventwire::wiring::LossKind;
use futures::FutureExt;
use tokio::io::AsyncReadExt;

use crate::server::{Bench, Echo, LINGER, MOMENT, Server, line, news, to};

const TEN_BYTES: &str = "123456789";

#[test]
fn a_full_mailbox_stops_the_reading_and_nothing_is_lost() {
    let mut bench = Bench::new(|listener| listener);
    let peer = bench.connect();
    let lines: String = (0..200_000).flat_map(|number| [number.to_string(), "\n".into()]).collect();
    peer.write("sleep\n");
    peer.write(&lines);
    bench.pass(Duration::from_secs(59));
    assert!(peer.unread() > lines.len() - (256 << 10), "{} unread", peer.unread());
    bench.pass(Duration::from_secs(1));
    bench.server.settle().unwrap();
    assert!(bench.read(&peer) == format!("sleep\n{lines}"));
}

#[test]
fn writing_goes_on_while_reading_is_stopped() {
    let mut bench = Bench::new(|listener| listener);
    let (flooding, other) = (bench.connect(), bench.connect());
    flooding.write(format!("sleep\n{}", "x\n".repeat(5000)));
    bench.pass(MOMENT);
    bench.server.fire(to(2, "meanwhile")).unwrap();
    assert_eq!((bench.read(&other), bench.read(&flooding)), ("meanwhile\n".into(), String::new()));
}

#[test]
fn a_peer_is_not_silent_while_the_wiring_is_what_has_paused() {
    let mut bench = Bench::new(|listener| listener.max_silence(Duration::from_secs(10)));
    let (flooding, patient) = (bench.connect(), bench.connect());
    flooding.write(format!("sleep\n{}", "x\n".repeat(5000)));
    bench.pass(Duration::from_secs(5));
    patient.write("in time\n");
    bench.pass(Duration::from_secs(56));
    assert_eq!(bench.read(&patient), "in time\n");
    assert_eq!(bench.news(), [""; 0]);
}

#[test]
fn a_stalled_peer_misses_droppable_packets_alone_and_the_wiring_is_told() {
    let mut bench = Bench::new(|listener| listener.behind_after(30));
    let (stalled, reading) = (bench.connect(), bench.connect());
    stalled.stall(true);
    for _ in 0..10 {
        bench.server.fire(Transmit::to_all(line(TEN_BYTES)).droppable()).unwrap();
    }
    bench.server.fire(to(1, "kept")).unwrap();
    assert_eq!(bench.read(&reading).len(), 100);
    assert_eq!(bench.news(), ["1 behind, 30 queued, 0 dropped"]);

    stalled.stall(false);
    assert_eq!(bench.read(&stalled), format!("{TEN_BYTES}\n").repeat(3) + "kept\n");
    assert_eq!(bench.news()[1..], ["1 caught up, 0 queued, 7 dropped"]);
    assert_eq!(bench.server.monitor().lost(LossKind::Dropped), 7);
}

#[test]
fn a_peer_that_reads_and_stays_behind_is_reported_as_it_goes() {
    let ((near, mut far), echo) = (tokio::io::duplex(10), Echo::default());
    let clients = Listener::accepting(futures::stream::iter([Ok(near)])).behind_after(20);
    let mut server = Server { clients, echo: echo.clone() }.inline().unwrap();
    server.settle().unwrap();
    (0..7).for_each(|_| server.fire(to(1, TEN_BYTES)).unwrap());
    server.fire(to(1, "missed").droppable()).unwrap();
    for _ in 0..2 {
        far.read_exact(&mut [0; 10]).now_or_never().unwrap().unwrap();
        server.settle().unwrap();
    }
    assert_eq!(news(&echo), ["1 behind, 20 queued, 0 dropped", "1 behind, 40 queued, 1 dropped"]);
}

#[test]
fn a_stalled_peer_is_closed_at_the_limit_and_its_drops_are_reported_first() {
    let mut bench = Bench::new(|listener| listener.behind_after(20).max_queued(40));
    let (stalled, reading) = (bench.connect(), bench.connect());
    stalled.stall(true);
    let both = || Transmit::to_many([1.into(), 2.into()], line(TEN_BYTES));
    (0..4).for_each(|_| bench.server.fire(both()).unwrap());
    bench.server.fire(both().droppable()).unwrap();
    assert!(!stalled.is_closed());
    bench.server.fire(both()).unwrap();
    assert!(stalled.is_closed());
    assert_eq!(bench.news()[1..], ["1 behind, 40 queued, 1 dropped", "1 Overflow"]);
    assert_eq!(bench.read(&reading).len(), 60);
}

#[test]
fn a_long_batch_is_not_held_against_a_peer_that_reads() {
    let mut bench = Bench::new(|listener| listener.max_queued(16));
    let (peer, lines) = (bench.connect(), format!("{TEN_BYTES}\n").repeat(1000));
    peer.write(&lines);
    bench.server.settle().unwrap();
    assert!(bench.read(&peer) == lines);
    assert_eq!(bench.news(), [""; 0]);
}

#[test]
fn a_closing_connection_waits_the_linger_time_for_a_stalled_peer() {
    for (wait, expected, lost) in [(LINGER.saturating_sub(MOMENT), "last\n", 0), (LINGER, "", 1)] {
        let mut bench = Bench::new(|listener| listener);
        let peer = bench.connect();
        peer.stall(true);
        bench.server.fire(to(1, "last")).unwrap();
        bench.server.fire(Close(1.into())).unwrap();
        bench.pass(wait);
        peer.stall(false);
        assert_eq!(bench.read(&peer), expected);
        assert!(peer.is_closed());
        assert_eq!(bench.server.monitor().lost(LossKind::Dropped), lost);
    }
}
