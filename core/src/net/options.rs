//! What listeners and connectors have in common: their options, and their place in a wiring.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures::future::BoxFuture;

use super::Socket;
use super::site::Fallback;
use crate::buffer::Framing;

pub(super) type Handshake =
    Arc<dyn Fn(Socket) -> BoxFuture<'static, io::Result<Socket>> + Send + Sync>;

#[derive(Clone)]
pub(super) struct Options {
    pub(super) framing: Framing,
    pub(super) backlog: usize,
    pub(super) max_queued: usize,
    pub(super) max_silence: Option<Duration>,
    pub(super) linger: Duration,
    pub(super) open_timeout: Duration,
    pub(super) handshake: Option<Handshake>,
    pub(super) runtime: Fallback,
}

impl Options {
    pub(super) fn new() -> Self {
        Self {
            framing: Framing::new(),
            backlog: 1 << 20,
            max_queued: 16 << 20,
            max_silence: None,
            linger: Duration::from_secs(2),
            open_timeout: Duration::from_secs(10),
            handshake: None,
            runtime: Fallback::capture(),
        }
    }

    /// The length of a queue at which its peer is behind.
    pub(super) fn mark(&self) -> usize {
        self.backlog.min(self.max_queued)
    }
}

/// Gives `$field`, which has `options`, a `source` and `packets`, its options, and makes it a field of wirings.
macro_rules! stream_field {
    ($field:ident, $source:ident, is_client: $is_client:literal) => {
        /// Options.
        impl<In, Out> $field<In, Out> {
            /// Sets how packets follow each other, and so the longest that may come in. By default they delimit
            /// themselves, and may be 16 MiB long. Its `max_len` does not limit what is sent.
            pub fn framing(mut self, framing: $crate::buffer::Framing) -> Self {
                self.options.framing = framing;
                self
            }

            /// Sets how many bytes may be queued for a connection before its peer is behind: 1 MiB by default.
            ///
            /// The wiring then gets a [`Backlog`](super::Backlog), and packets that are
            /// [droppable](super::Transmit::droppable) are dropped while that much is queued.
            pub fn behind_after(mut self, bytes: usize) -> Self {
                self.options.backlog = bytes.max(1);
                self
            }

            /// Sets how many bytes may be queued for a connection: 16 MiB by default. A packet that finds that
            /// much, and is not droppable, closes it with [`Overflow`](super::CloseReason::Overflow).
            pub fn max_queued(mut self, bytes: usize) -> Self {
                self.options.max_queued = bytes.max(1);
                self
            }

            /// Sets how long a connection may go without a whole packet. By default there is no limit.
            /// [`MaxSilence`](super::MaxSilence) changes it for one connection.
            pub fn max_silence(mut self, limit: std::time::Duration) -> Self {
                self.options.max_silence = Some(limit);
                self
            }

            /// Sets how long a connection that is ending waits: 2 s by default.
            ///
            /// It waits that long for replies after its [`Closed`](super::Closed) has been handled, for a peer
            /// that takes none of what is queued, and for the peer to close too. At a shutdown it is the time
            /// for all of that.
            pub fn linger(mut self, limit: std::time::Duration) -> Self {
                self.options.linger = limit;
                self
            }

            /// Has each connection go through `handshake` before it is open, as for TLS. Packets are then read
            /// from and written to the stream that this gives.
            ///
            /// Handshakes run side by side, and count as connections. One that fails is an
            /// [`OpenFailed`](super::OpenFailed). Those of several calls run one after another.
            pub fn handshake<F, S>(
                mut self,
                handshake: impl Fn(super::Socket) -> F + Send + Sync + 'static,
            ) -> Self
            where
                F: Future<Output = std::io::Result<S>> + Send + 'static,
                S: tokio::io::AsyncRead + tokio::io::AsyncWrite + Send + 'static,
            {
                let (earlier, handshake) =
                    (self.options.handshake.take(), std::sync::Arc::new(handshake));
                self.options.handshake = Some(std::sync::Arc::new(move |mut socket| {
                    let (earlier, handshake) = (earlier.clone(), handshake.clone());
                    Box::pin(async move {
                        if let Some(earlier) = earlier {
                            socket = earlier(socket).await?;
                        }
                        handshake(socket).await.map(super::Socket::other)
                    })
                }));
                self
            }

            /// Sets how long it may take to connect and to shake hands: 10 s by default.
            pub fn open_timeout(mut self, limit: std::time::Duration) -> Self {
                self.options.open_timeout = limit;
                self
            }
        }

        #[diagnostic::do_not_recommend]
        impl<In, Out> $crate::wiring::single::Single for $field<In, Out>
        where
            In: $crate::event::Fireable + for<'de> $crate::packet::Decode<'de>,
            Out: $crate::event::Named + $crate::packet::Encode + Send + 'static,
        {
            type Reactor = super::node::Node<super::streams::Streams<In, Out, $is_client>>;
            type Supervised = Self;

            fn into_reactor(
                Self { options, source, .. }: Self,
                policy: $crate::reactor::Supervision<Self>,
            ) -> (Self::Reactor, $crate::reactor::Supervision<Self::Reactor>) {
                let (runtime, source) =
                    (options.runtime.clone(), super::streams::Source::$source(source));
                let engine = super::streams::Streams::new(options, source);
                (super::node::Node::new(engine, runtime), policy.for_host())
            }

            fn place(
                reactor: &mut Self::Reactor,
                node: usize,
                nodes: impl Iterator<Item = &'static $crate::reactor::spec::ReactorSpec>,
                earlier_runs: u64,
            ) {
                reactor.engine.place(node, nodes, earlier_runs);
            }

            fn from_reactor(reactor: Self::Reactor) -> Self {
                let (options, super::streams::Source::$source(source)) =
                    reactor.engine.into_parts()
                else {
                    unreachable!("a source keeps its kind")
                };
                Self { options, source, packets: std::marker::PhantomData }
            }
        }
    };
}

pub(super) use stream_field;
