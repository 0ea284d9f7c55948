//! The limits on connections, silence and handshakes, and acceptors that fail.

use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use eventwire::net::{Listener, MaxSilence, MemoryPeer, Socket, Transmit};
use eventwire::packet::Line;
use eventwire::prelude::*;
use futures::{FutureExt, StreamExt, stream};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::server::{Bench, Echo, LINGER, MOMENT, Server, line, news};

const SECOND: Duration = Duration::from_secs(1);

#[test]
fn a_connection_past_the_limit_is_closed_and_a_place_comes_free_again() {
    let mut bench = Bench::new(|listener| listener.max_connections(2));
    let [first, second, third] = [(); 3].map(|()| bench.connect());
    assert_eq!([&first, &second, &third].map(MemoryPeer::is_closed), [false, false, true]);
    first.cut();
    assert_eq!(bench.news(), ["failed: QuotaExceeded", "1 ConnectionReset"]);
    let fourth = bench.connect();
    fourth.write("in\n");
    assert_eq!(bench.read(&fourth), "in\n");
    assert_eq!(bench.server.monitor().stats()[0].alive, 2);
}

#[test]
fn at_the_limit_the_connection_that_has_lingered_longest_makes_way() {
    let mut bench = Bench::new(|listener| listener.max_connections(4));
    let [slow, stalled, first, second] = [(); 4].map(|()| bench.connect());
    stalled.stall(true);
    for (peer, line) in [(&stalled, "a\n"), (&first, "b\n"), (&second, "c\n"), (&slow, "wait\n")] {
        peer.write(line);
        peer.end();
        bench.pass(MOMENT);
    }
    let mut newcomers = vec![bench.connect()];
    assert!(first.is_closed() && !second.is_closed());
    newcomers.extend([bench.connect(), bench.connect()]);
    assert_eq!(
        newcomers.iter().map(MemoryPeer::is_closed).collect::<Vec<_>>(),
        [false, false, true]
    );

    bench.echo.latch.open();
    stalled.stall(false);
    let replies = [&stalled, &first, &second, &slow].map(|peer| bench.read(peer));
    assert_eq!(replies, ["a\n", "b\n", "c\n", "wait\n"]);
    assert_eq!(bench.server.monitor().stats()[0].alive, 4);
}

#[test]
fn only_a_whole_packet_breaks_a_silence() {
    let mut bench = Bench::new(|listener| listener.max_silence(10 * SECOND));
    let (talking, dribbling) = (bench.connect(), bench.connect());
    for _ in 0..9 {
        bench.pass(SECOND);
        talking.write("x\n");
        dribbling.write("x");
    }
    assert_eq!(bench.news(), [""; 0]);
    bench.pass(SECOND);
    assert_eq!(bench.news(), ["2 Silent"]);
    bench.pass((9 * SECOND).saturating_sub(MOMENT));
    assert!(dribbling.is_closed());
    assert_eq!(bench.news().len(), 1);
    bench.pass(MOMENT);
    assert_eq!(bench.news()[1], "1 Silent");
}

#[test]
fn each_connection_can_have_a_limit_of_its_own() {
    let mut bench = Bench::new(|listener| listener.max_silence(10 * SECOND));
    let _peers = [(); 4].map(|()| bench.connect());
    for (id, limit) in [(1, None), (2, Some(20 * SECOND)), (3, Some(SECOND))] {
        bench.server.fire(MaxSilence(id.into(), limit)).unwrap();
    }
    bench.pass(Duration::from_hours(1));
    assert_eq!(bench.news(), ["3 Silent", "4 Silent", "2 Silent"]);
}

#[test]
fn limits_of_time_too_long_for_the_clock_never_pass() {
    let mut bench = Bench::new(|listener| {
        let listener = listener.max_silence(Duration::MAX).linger(Duration::MAX);
        listener.open_timeout(Duration::MAX).handshake(password)
    });
    let peer = bench.connect();
    peer.write("Pquit\n");
    bench.pass(Duration::from_hours(1000));
    assert_eq!(bench.read(&peer), "+quit\n");
}

async fn password(mut socket: Socket) -> io::Result<Socket> {
    match socket.read_u8().await? {
        b'P' => socket.write_all(b"+").await.map(|()| socket),
        b'!' => panic!("a mistake in the handshake"),
        _ => Err(ErrorKind::PermissionDenied.into()),
    }
}

#[test]
fn a_handshake_that_is_slow_or_fails_holds_up_no_other() {
    let mut bench = Bench::new(|listener| listener.handshake(password).open_timeout(5 * SECOND));
    let [slow, wrong, right] = [(); 3].map(|()| bench.connect());
    wrong.write("?");
    right.write("Phello\n");
    assert_eq!(bench.read(&right), "+hello\n");
    assert!(wrong.is_closed() && !slow.is_closed());
    bench.pass(5 * SECOND);
    assert!(slow.is_closed());
    assert_eq!(
        bench.echo.log.entries(),
        ["failed: PermissionDenied", "3 opened", "failed: TimedOut"]
    );
}

#[test]
fn a_handshake_goes_on_while_the_wiring_has_paused() {
    let mut bench = Bench::new(|listener| listener.handshake(password).open_timeout(5 * SECOND));
    let (busy, prompt) = (bench.connect(), bench.connect());
    busy.write(format!("Pwait\n{}", "x\n".repeat(50)));
    bench.pass(SECOND);
    prompt.write("Phello\n");
    assert_eq!(bench.read(&prompt), "+");
    bench.pass(10 * SECOND);
    bench.echo.latch.open();
    assert_eq!(bench.read(&prompt), "hello\n");
}

#[test]
fn packets_for_all_keep_a_half_closed_peer_no_longer_than_it_may_be_silent() {
    let mut bench = Bench::new(|listener| listener.max_silence(10 * SECOND));
    let peer = bench.connect();
    peer.end();
    for _ in 0..20 {
        bench.pass(SECOND);
        bench.server.fire(Transmit::to_all(line("x"))).unwrap();
    }
    assert!(peer.is_closed());
    assert_eq!(bench.read(&peer), "x\n".repeat(10));
}

#[test]
fn handshakes_count_as_connections_and_run_in_the_order_given() {
    let greet = async |mut socket: Socket| socket.write_all(b"?").await.map(|()| socket);
    let mut bench =
        Bench::new(|listener| listener.max_connections(1).handshake(greet).handshake(password));
    let (first, second) = (bench.connect(), bench.connect());
    assert!(second.is_closed());
    first.write("Pin\n");
    assert_eq!(bench.read(&first), "?+in\n");
}

#[test]
fn a_panic_in_a_handshake_is_on_record_and_ends_that_connection_alone() {
    let mut bench = Bench::new(|listener| listener.handshake(password));
    let (unlucky, other) = (bench.connect(), bench.connect());
    unlucky.write("!");
    let _may_report_it = bench.server.advance(LINGER);
    other.write("Pfine\n");
    assert_eq!(bench.read(&other), "+fine\n");
    let failures = bench.server.monitor().recent_failures();
    assert!(failures[0].to_string().contains("a mistake in the handshake"), "{failures:?}");
    assert!(unlucky.is_closed());
}

#[test]
fn an_acceptor_that_keeps_failing_is_asked_ten_times_a_second_and_then_serves_again() {
    let (asked, echo, (mut client, stream)) =
        (Arc::new(AtomicU32::new(0)), Echo::default(), tokio::io::duplex(64));
    let count = asked.clone();
    let errors = stream::repeat_with(move || {
        count.fetch_add(1, Relaxed);
        Err(io::Error::other("no file descriptor"))
    });
    let clients = Listener::<Line>::accepting(errors.take(20).chain(stream::iter([Ok(stream)])));
    let mut server = Server { clients, echo: echo.clone() }.inline().unwrap();
    server.advance(SECOND).unwrap();
    assert_eq!(asked.load(Relaxed), 12);

    client.write_all(b"late\n").now_or_never().unwrap().unwrap();
    server.advance(SECOND).unwrap();
    let mut answer = [0; 5];
    client.read_exact(&mut answer).now_or_never().unwrap().unwrap();
    assert_eq!((&answer, news(&echo).len()), (b"late\n", 20));
}

#[test]
fn a_real_socket_without_a_runtime_fails_the_start_with_advice() {
    let clients = Listener::tcp("127.0.0.1:0").unwrap();
    let failure = Server { clients, echo: Echo::default() }.inline().err().unwrap().to_string();
    assert!(failure.contains("clients") && failure.contains("needs a tokio runtime"), "{failure}");
}
