//! Sockets on loopback. Each server has one thread, and the load comes from another.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream, UdpSocket};
use std::sync::Arc;
use std::time::{Duration, Instant};

use eventwire::buffer::{Framing, LengthPrefix};
use eventwire::net::{Listener, Received, Transmit, Udp};
use eventwire::prelude::*;
use eventwire::wiring::SendWiring;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::runtime::{Builder, Runtime};
use tokio::sync::Notify;

use crate::suite::Suite;

const PAYLOAD: usize = 32;
const FRAME: usize = 2 + PAYLOAD;
/// The system holds this many for a socket that is not being read.
const BURST: u64 = 128;

#[derive(Event, Packet)]
pub(crate) struct Frame([u8; PAYLOAD]);

#[reactor(emits(Transmit<Frame>))]
mod echo {
    use super::{Frame, Received, Transmit};

    #[state]
    pub(crate) struct Echo;

    #[on]
    fn frame(_: &Echo, Received(from, frame): Received<Frame>, cx: &mut Cx) {
        cx.emit(Transmit::to(from, frame));
    }
}

#[wiring(together)]
struct Together(Listener<Frame>, echo::Echo);

#[wiring]
struct Tasks(Listener<Frame>, echo::Echo);

fn one_thread() -> Runtime {
    Builder::new_current_thread().enable_all().build().unwrap()
}

async fn eventwire<W: SendWiring>(
    socket: std::net::TcpListener,
    make: fn(Listener<Frame>, echo::Echo) -> W,
) {
    let listener =
        Listener::from_std(socket).unwrap().framing(Framing::new().prefix(LengthPrefix::U16));
    let server = make(listener, echo::Echo).spawn(Tokio::new()).unwrap();
    server.ended().await.unwrap();
}

/// A task for each connection, which answers all the frames of one read with one write.
async fn by_hand(socket: std::net::TcpListener) {
    socket.set_nonblocking(true).unwrap();
    let listener = tokio::net::TcpListener::from_std(socket).unwrap();
    while let Ok((mut socket, _)) = listener.accept().await {
        socket.set_nodelay(true).unwrap();
        tokio::spawn(async move {
            let (mut input, mut output) = (Vec::with_capacity(4096), Vec::new());
            while let Ok(1..) = socket.read_buf(&mut input).await {
                let mut rest = &input[..];
                while let Some((prefix, after)) = rest.split_first_chunk()
                    && let Some((body, after)) =
                        after.split_at_checked(u16::from_be_bytes(*prefix).into())
                {
                    let frame = std::hint::black_box(Frame(body.try_into().unwrap()));
                    output.extend_from_slice(prefix);
                    output.extend_from_slice(&frame.0);
                    rest = after;
                }
                input.drain(..input.len() - rest.len());
                socket.write_all(&output).await.unwrap();
                output.clear();
            }
        });
    }
}

/// Runs `server` on a thread of its own for as long as `load` takes.
fn beside<F: Future<Output = ()>>(
    server: impl FnOnce(std::net::TcpListener) -> F + Send,
    load: impl FnOnce(SocketAddr),
) {
    let socket = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, (running, ended)) =
        (socket.local_addr().unwrap(), futures::channel::oneshot::channel::<()>());
    std::thread::scope(|scope| {
        scope.spawn(|| {
            _ = one_thread().block_on(futures::future::select(Box::pin(server(socket)), ended));
        });
        let _running = running;
        load(address);
    });
}

/// Each connection writes `frames` at once, and then each reads them back.
fn echo(suite: &mut Suite, name: &str, connections: usize, frames: usize) {
    let mut work = suite.work(name, (connections * frames) as u64);
    let request = [&[0, 32][..], &[7; PAYLOAD]].concat().repeat(frames);
    let mut load = |name: &str, address| {
        let (mut clients, mut answer) = (Vec::new(), vec![0; FRAME * frames]);
        let mut exchange = |mut client: &TcpStream, writes, reads| {
            if writes {
                client.write_all(&request).unwrap();
            }
            if reads {
                client.read_exact(&mut answer).unwrap();
                assert!(answer == request);
            }
        };
        work.bench(name, |bencher| {
            clients.resize_with(connections, || {
                let client = TcpStream::connect(address).unwrap();
                client.set_nodelay(true).unwrap();
                exchange(&client, true, true);
                client
            });
            bencher.iter(|| {
                clients.iter().for_each(|client| exchange(client, true, false));
                clients.iter().for_each(|client| exchange(client, false, true));
            });
        });
    };
    beside(|socket| eventwire(socket, Together), |address| load("eventwire, `together`", address));
    beside(|socket| eventwire(socket, Tasks), |address| load("eventwire, as tasks", address));
    beside(by_hand, |address| load("tokio loop", address));
}

#[reactor]
mod count {
    use super::{Arc, BURST, Frame, Notify, Received, SocketAddr};

    #[state]
    pub(crate) struct Count(pub u64, pub Arc<Notify>);

    #[on]
    fn frame(count: &mut Count, Received(_, frame): Received<Frame, SocketAddr>) {
        count.0 += u64::from(frame.0[0]);
        if count.0.is_multiple_of(BURST) {
            count.1.notify_one();
        }
    }
}

#[wiring(together)]
struct Feed(Udp<Frame>, count::Count);

/// Times how long a burst that waits in the socket takes to reach a handler.
fn datagrams(suite: &mut Suite) {
    let mut work = suite.work("receive a burst of datagrams", BURST);
    let mut bench = |name, start: &dyn Fn(UdpSocket, Arc<Notify>) -> Box<dyn Send>| {
        let [socket, sender] = [(); 2].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
        let (runtime, done) = (one_thread(), Arc::new(Notify::new()));
        sender.connect(socket.local_addr().unwrap()).unwrap();
        let _receiver = (runtime.enter(), start(socket, done.clone())).1;
        let burst = |_| {
            (0..BURST).for_each(|_| _ = sender.send(&[1; PAYLOAD]).unwrap());
            let start = Instant::now();
            runtime.block_on(done.notified());
            start.elapsed()
        };
        work.bench(name, |bencher| {
            bencher.iter_custom(|bursts| (0..bursts).map(burst).sum::<Duration>());
        });
    };
    bench("eventwire, `together`", &|socket, done| {
        Box::new(
            Feed(Udp::from_std(socket).unwrap(), count::Count(0, done))
                .spawn(Tokio::new())
                .unwrap(),
        )
    });
    bench("tokio's `recv_from`", &|socket, done| {
        socket.set_nonblocking(true).unwrap();
        let (socket, mut bytes, mut count) =
            (tokio::net::UdpSocket::from_std(socket).unwrap(), [0; 2048], 0);
        Box::new(tokio::spawn(async move {
            while let Ok((PAYLOAD, _)) = socket.recv_from(&mut bytes).await {
                count += u64::from(bytes[0]);
                if count.is_multiple_of(BURST) {
                    done.notify_one();
                }
            }
        }))
    });
}

pub(super) fn all(suite: &mut Suite) {
    echo(suite, "echo on one connection", 1, 1);
    echo(suite, "echo on 1,000 connections", 1000, 1);
    echo(suite, "echo of 100 frames at once", 1, 100);
    datagrams(suite);
}
