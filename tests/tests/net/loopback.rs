//! TCP on loopback, wherever a wiring can run.

use std::io::{self, ErrorKind, IoSlice, Read, Write};
use std::net::{Shutdown, SocketAddr};
use std::pin::Pin;
use std::task::{Context, Poll};
use std::thread;
use std::time::Duration;

use eventwire::net::{Close, Listener, Received, Socket, Transmit};
use eventwire::packet::Line;
use eventwire::prelude::*;
use eventwire::wiring::{Handle, LossKind, SendWiring};
use eventwire_tests::{Log, eventually, with_watchdog};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use crate::server::{Client, Echo, LINGER, MOMENT, Server, line, news, runtime, to};

#[wiring(together)]
struct Together(Listener<Line>, #[mailbox(capacity = 8)] Echo);

#[wiring]
struct Sharded(Vec<Listener<Line>>, #[mailbox(capacity = 8)] Vec<Echo>);

#[wiring]
struct Copies(Vec<Together>);

fn listen() -> (Listener<Line>, SocketAddr) {
    let _for_threads = runtime().enter();
    let listener = Listener::tcp("127.0.0.1:0").unwrap().linger(50 * MOMENT);
    let address = listener.local_addr().unwrap();
    (listener, address)
}

fn on_tokio<W: SendWiring>(wiring: W) -> Handle<W> {
    wiring.spawn(Tokio::from(runtime())).unwrap()
}

fn serve(
    options: impl FnOnce(Listener<Line>) -> Listener<Line>,
) -> (Handle<Server>, SocketAddr, Echo) {
    let ((listener, address), echo) = (listen(), Echo::default());
    (on_tokio(Server { clients: options(listener), echo: echo.clone() }), address, echo)
}

/// Eight clients each write far more than a mailbox holds, close their sides, and get it all back in order.
fn floods_come_back<W: SendWiring>(start: fn(Listener<Line>, Echo) -> Handle<W>) {
    with_watchdog(move || {
        let ((listener, address), echo) = (listen(), Echo::default());
        let server = start(listener, echo.clone());
        let talk = |client| {
            let lines: String = (0..3000).flat_map(|at| [format!("{client} {at}\n")]).collect();
            let (mut client, mut answer) = (Client::new(address), String::new());
            client.write(&lines);
            client.socket().shutdown(Shutdown::Write).unwrap();
            client.0.read_to_string(&mut answer).unwrap();
            assert!(answer == lines, "{} of {} bytes", answer.len(), lines.len());
        };
        thread::scope(|scope| (0..8).for_each(|client| drop(scope.spawn(move || talk(client)))));
        let monitor = server.monitor();
        server.shutdown_blocking().unwrap();
        assert_eq!(news(&echo).iter().filter(|entry| entry.ends_with("Ended")).count(), 8);
        assert_eq!(monitor.losses(), []);
    });
}

#[test]
fn floods_come_back_on_tasks() {
    floods_come_back(|clients, echo| on_tokio(Server { clients, echo }));
}

#[test]
fn floods_come_back_on_threads() {
    floods_come_back(|clients, echo| Server { clients, echo }.spawn(Threads::new()).unwrap());
}

#[test]
fn floods_come_back_in_one_task() {
    floods_come_back(|clients, echo| on_tokio(Together(clients, echo)));
}

#[test]
fn floods_come_back_through_shards() {
    floods_come_back(|clients, echo| on_tokio(Sharded(clients.shards(3), vec![echo; 2])));
}

#[test]
fn floods_come_back_through_copies_of_a_wiring() {
    floods_come_back(|clients, echo| {
        let copy = |clients| Together(clients, echo.clone());
        on_tokio(Copies(clients.shards(3).into_iter().map(copy).collect()))
    });
}

#[test]
fn a_held_up_handler_stops_the_sender_and_then_lets_it_go_on() {
    let (server, address, echo) = serve(|listener| listener);
    let (mut client, text) = (Client::new(address), format!("{}\n", "x".repeat(1023)));
    client.write("wait\n");
    client.socket().set_write_timeout(Some(Duration::from_millis(300))).unwrap();
    let (block, mut written) = (text.repeat(64), 0);
    while let Ok(len) = client.socket().write(&block.as_bytes()[written % 1024..]) {
        written += len;
        assert!(written < 64 << 20, "the socket is still being read");
    }
    echo.latch.open();
    assert_eq!(client.read(), "wait\n");
    (0..written / 1024).for_each(|_| assert_eq!(client.read(), text));
    server.shutdown_blocking().unwrap();
}

#[test]
fn a_client_that_does_not_read_is_reset_and_holds_up_nobody() {
    let wrapped = |listener: Listener<Line>| listener.handshake(async |socket| Ok(socket));
    for options in [|listener| listener, wrapped] {
        let (server, address, echo) = serve(|listener| options(listener.max_queued(1 << 20)));
        let (mut deaf, mut other) = (Client::new(address), Client::new(address));
        while !news(&echo).contains(&"1 Overflow".into()) {
            other.assert_echoes("in between\n");
            server.fire_blocking(to(1, "x".repeat(100_000))).unwrap();
        }
        let error = io::copy(&mut deaf.0, &mut io::sink()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::ConnectionReset);
        other.assert_echoes("after\n");
    }
}

#[test]
fn a_closing_connection_goes_on_for_a_reader_too_slow_to_wake_it() {
    let (server, address, echo) = serve(|listener| listener.linger(LINGER));
    let (mut client, mut piece) = (Client::new(address), [0; 8192]);
    echo.log.wait_for(1);
    (0..80).for_each(|_| server.fire_blocking(to(1, "x".repeat(99_999))).unwrap());
    server.fire_blocking(Close(1.into())).unwrap();
    for _ in 0..150 {
        client.0.read_exact(&mut piece).unwrap();
        thread::sleep(20 * MOMENT);
    }
    assert_eq!(io::copy(&mut client.0, &mut io::sink()).unwrap(), 8_000_000 - 150 * 8192);
}

#[test]
fn the_last_reply_arrives_though_the_client_has_sent_more_than_was_read() {
    let (_server, address, _) = serve(|listener| listener.linger(Duration::from_secs(20)));
    let mut client = Client::new(address);
    client.write(&format!("quit\n{}", "unwanted\n".repeat(200_000)));
    assert_eq!([client.read(), client.read()], ["quit\n", ""]);
}

#[test]
fn a_shutdown_sends_more_than_the_system_holds() {
    let (server, address, echo) = serve(|listener| listener.linger(Duration::from_secs(20)));
    let (mut client, monitor) = (Client::new(address), server.monitor());
    echo.log.wait_for(1);
    (0..120).for_each(|_| server.fire_blocking(to(1, "x".repeat(99_999))).unwrap());
    let shutdown = thread::spawn(move || server.shutdown_blocking().is_ok());
    eventually(|| news(&echo).contains(&"1 Shutdown".into()));
    assert_eq!(io::copy(&mut client.0, &mut io::sink()).unwrap(), 12_000_000);
    drop(client);
    assert!(shutdown.join().unwrap());
    assert_eq!(monitor.lost(LossKind::Dropped), 0);
}

/// Keeps the length of each write.
struct Counted(Socket, Log<usize>);

impl AsyncRead for Counted {
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_read(task, bytes)
    }
}

impl AsyncWrite for Counted {
    fn poll_write(
        self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(task, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.0).poll_write_vectored(task, slices);
        written.map_ok(|len| (self.1.push(len), len).1)
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(task)
    }
}

#[reactor(emits(Transmit<Line>))]
mod repeat {
    use super::*;

    #[state]
    pub struct Repeat;

    #[on]
    fn said(_: &Repeat, Received(from, said): Received<Line>, cx: &mut Cx) {
        (0..10).for_each(|_| cx.emit(Transmit::to(from, line(&said.0))));
    }
}

#[wiring(together)]
struct Repeating(Listener<Line>, repeat::Repeat);

#[test]
fn the_replies_to_one_read_leave_in_one_call() {
    let ((listener, address), writes) = (listen(), Log::default());
    let log = writes.clone();
    let listener =
        listener.handshake(move |socket| std::future::ready(Ok(Counted(socket, log.clone()))));
    let (_server, mut client) =
        (on_tokio(Repeating(listener, repeat::Repeat)), Client::new(address));
    client.write(&"abc\n".repeat(20));
    (0..200).for_each(|_| assert_eq!(client.read(), "abc\n"));
    writes.wait_for(1);
    assert_eq!(writes.entries(), [800]);
}
