//! The actor for one socket. It reads packets, writes what the router gives it, and keeps the time limits.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use eventwire::actor::WeakAddress;
use eventwire::buffer::{BufferError, FrameWriter, Framing, Rope, TokioIo};
use eventwire::prelude::*;
use eventwire::reactor::Scheduled;
use eventwire::sync::Permit;
use eventwire_examples::mqtt::{ConnAck, Connect, ConnectCode, ControlPacket, Version};
use futures::{FutureExt, StreamExt, stream};
use tokio::net::TcpStream;
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};

pub use self::actor::Connection;
use crate::events::{Closed, Connected, ConnectionId, HangUp, Note, Received, Transmit, Written};
use crate::limits::Limits;

/// How long a connection that is closing waits for its client to read the rest and close too.
pub const LINGER: Duration = Duration::from_secs(2);

type Writer = Box<FrameWriter<TokioIo<OwnedWriteHalf>>>;

/// The next packet, or `None` at the end of the input.
#[derive(Event)]
pub struct Read(Option<Result<ControlPacket, BufferError>>);

/// The writer is back from waiting for the socket.
#[derive(Event)]
pub struct Flushed(Result<Writer, BufferError>);

#[derive(Event)]
pub enum Timer {
    Silence,
    Linger,
}

enum Phase {
    BeforeConnect,
    Open,
    /// The router has been told, and will hang up.
    Reported,
    /// These bytes are the last. They have not been given to the writer yet.
    Closing(Rope),
    /// All is written. Closing a socket with unread input would reset it, so the client closes first.
    Lingering,
}

#[reactor(emits(Connected, Received, Written, Closed, Note), own(Read, Flushed, Timer))]
mod actor {
    #[allow(clippy::wildcard_imports, reason = "it is the rest of this file")]
    use super::*;

    #[state]
    pub struct Connection {
        id: ConnectionId,
        peer: SocketAddr,
        own: WeakAddress<Self>,
        phase: Phase,
        /// Until the start hook makes it a source, with the longest packet.
        input: Option<(OwnedReadHalf, usize)>,
        has_input_ended: bool,
        /// It is away while it waits for the socket, so that a client that does not read blocks no handler.
        writer: Option<Writer>,
        flush: Option<Scheduled>,
        /// How long the client may be silent, since when it has been, and the timer for that.
        patience: Duration,
        heard_at: Option<Instant>,
        watch: Option<Scheduled>,
        _seat: Permit,
    }

    #[on(start)]
    fn start(connection: &mut Connection, cx: &mut Cx) {
        let Some((input, max_len)) = connection.input.take() else { return };
        let packets = Framing::new().max_len(max_len).reader(TokioIo::new(input));
        cx.attach(packets.map(Some).chain(stream::iter([None])).map(Read));
        connection.heard_at = Some(cx.now());
        connection.watch = Some(cx.after(connection.patience, Timer::Silence));
    }

    #[on]
    fn read(connection: &mut Connection, Read(packet): Read, cx: &mut Cx) {
        connection.has_input_ended |= packet.is_none();
        match (&connection.phase, packet) {
            (Phase::Open, Some(Ok(packet))) => {
                connection.heard_at = None;
                cx.emit(Received(connection.id, packet));
            }
            (Phase::BeforeConnect, Some(Ok(packet))) => connection.greet(packet, cx),
            (Phase::Lingering, None) => cx.stop(),
            (_, Some(Ok(_))) => {}
            (_, Some(Err(BufferError::Io(error)))) => connection.give_up(error.to_string(), cx),
            (_, Some(Err(error))) => connection.give_up(format!("bad packet: {error}"), cx),
            (_, None) => connection.give_up("it ended without DISCONNECT".into(), cx),
        }
    }

    /// Reads the clock once for many packets.
    #[on(batch_end)]
    fn note_the_time(connection: &mut Connection, cx: &mut Cx) {
        connection.heard_at.get_or_insert_with(|| cx.now());
    }

    #[on]
    fn timer(connection: &mut Connection, timer: &Timer, cx: &mut Cx) {
        let due = connection.heard_at.unwrap_or_else(|| cx.now()) + connection.patience;
        match (timer, &connection.phase) {
            (Timer::Linger, _) => {
                connection.flush.take().map(|flush| cx.cancel(flush));
                cx.stop();
            }
            (Timer::Silence, _) if due > cx.now() => {
                connection.watch = Some(cx.at(due, Timer::Silence));
            }
            (Timer::Silence, Phase::BeforeConnect) => {
                connection.give_up("no CONNECT in time".into(), cx);
            }
            (Timer::Silence, _) => {
                connection.give_up("silent for 1.5 times its keep-alive".into(), cx);
            }
        }
    }

    #[on]
    fn transmit(connection: &mut Connection, transmit: &Transmit, cx: &mut Cx) {
        connection.write(&transmit.0, cx);
    }

    #[on]
    fn hang_up(connection: &mut Connection, hang_up: HangUp, cx: &mut Cx) {
        connection.close(hang_up.0, cx);
    }

    #[on]
    fn flushed(connection: &mut Connection, Flushed(result): Flushed, cx: &mut Cx) {
        connection.after_flush(result, cx);
    }

    impl Connection {
        pub fn new(
            id: ConnectionId,
            (socket, peer): (TcpStream, SocketAddr),
            seat: Permit,
            limits: Limits,
            own: WeakAddress<Self>,
        ) -> Self {
            let _fails_only_if_the_peer_has_gone = socket.set_nodelay(true);
            let (input, output) = socket.into_split();
            Self {
                id,
                peer,
                own,
                phase: Phase::BeforeConnect,
                input: Some((input, limits.max_packet.get())),
                has_input_ended: false,
                writer: Some(Box::new(Framing::new().writer(TokioIo::new(output)))),
                flush: None,
                patience: Duration::from_secs(limits.connect_timeout.get().into()),
                heard_at: None,
                watch: None,
                _seat: seat,
            }
        }

        fn greet(&mut self, packet: ControlPacket, cx: &mut Cx) {
            let (code, reason) = match packet {
                ControlPacket::Connect(Version::V311(request)) => {
                    if request.clean_session || !request.client_id.is_empty() {
                        return self.open(request, cx);
                    }
                    (ConnectCode::IdentifierRejected, "a lasting session needs a client id".into())
                }
                ControlPacket::Connect(Version::Unsupported(level, _)) => (
                    ConnectCode::UnacceptableVersion,
                    format!("protocol level {level} is not MQTT 3.1.1"),
                ),
                _ => return self.give_up("the first packet is not CONNECT".into(), cx),
            };
            cx.emit(Note(format!("{} refused: {reason}", self.peer)));
            let refusal = ControlPacket::ConnAck(ConnAck { session_present: false, code });
            self.close(Rope::try_build(|bytes| bytes.encode(&refusal)).unwrap_or_default(), cx);
        }

        fn open(&mut self, request: Connect, cx: &mut Cx) {
            let Some(address) = self.own.upgrade() else { return };
            (self.phase, self.heard_at) = (Phase::Open, None);
            self.patience = Duration::from_millis(1500) * u32::from(request.keep_alive);
            self.watch.take().map(|watch| cx.cancel(watch));
            self.watch = (request.keep_alive > 0).then(|| cx.after(self.patience, Timer::Silence));
            cx.emit(Connected { id: self.id, peer: self.peer, address, request: request.into() });
        }

        fn give_up(&mut self, reason: String, cx: &mut Cx) {
            match self.phase {
                Phase::BeforeConnect => {
                    cx.emit(Note(format!("{} closed: {reason}", self.peer)));
                    self.close(Rope::new(), cx);
                }
                Phase::Open => {
                    self.phase = Phase::Reported;
                    cx.emit(Closed(self.id, reason));
                }
                _ => {}
            }
        }

        fn close(&mut self, last: Rope, cx: &mut Cx) {
            self.phase = Phase::Closing(last);
            cx.after(LINGER, Timer::Linger);
            if self.flush.is_none() {
                let writer = self.writer.take().ok_or(BufferError::Closed);
                self.after_flush(writer, cx);
            }
        }

        fn write(&mut self, bytes: &Rope, cx: &mut Cx) {
            let Some(mut writer) = self.writer.take() else { return };
            writer.queue_encoded(bytes);
            if let Some(result) = writer.flush().now_or_never() {
                return self.after_flush(result.map(|()| writer), cx);
            }
            self.flush = Some(cx.spawn(async { Flushed(writer.flush().await.map(|()| writer)) }));
        }

        fn after_flush(&mut self, result: Result<Writer, BufferError>, cx: &mut Cx) {
            self.flush = None;
            match (result, &mut self.phase) {
                (Ok(writer), Phase::Closing(last)) if !last.is_empty() => {
                    let last = std::mem::take(last);
                    self.writer = Some(writer);
                    self.write(&last, cx);
                }
                // Dropping the writer sends the client the end of the stream.
                (Ok(_), Phase::Closing(_)) if !self.has_input_ended => {
                    self.phase = Phase::Lingering;
                }
                (_, Phase::Closing(_)) => cx.stop(),
                (Ok(writer), _) => {
                    self.writer = Some(writer);
                    cx.emit(Written(self.id));
                }
                // What the client sent before it went may still be unread, so only the end of the input
                // gives up. A socket that cannot be written comes to that at once.
                (Err(_), _) => {}
            }
        }
    }
}
