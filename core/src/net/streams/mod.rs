//! The engine of listeners and connectors. This file has all that depends on the types of the packets.

mod accept;
mod connection;
mod dial;
mod hub;
mod opening;
mod permit;
mod queue;
mod reading;
mod sending;
#[cfg(unix)]
mod unix;

use std::io;
use std::marker::PhantomData;
use std::task::{Context, Poll, ready};

pub(super) use self::accept::Acceptor;
use self::connection::Reader;
pub(super) use self::dial::Dialer;
use self::hub::{Hub, Notice};
pub(super) use self::opening::Source;
use self::reading::Emitter;
#[cfg(unix)]
pub(super) use self::unix::bind_unix;
use super::connection_id::Ids;
use super::node::{Engine, Input, Output, handler, sent, spec};
use super::options::Options;
use super::site::Site;
use super::{
    Backlog, Close, Closed, ConnectionId, MaxSilence, OpenFailed, Opened, Received, Transmit,
};
use crate::buffer::{BufferError, Framing};
use crate::event::{Fireable, Named};
use crate::packet::{Decode, Encode};
use crate::reactor::Cx;
use crate::reactor::spec::ReactorSpec;

/// Connections that read `In` and write `Out`.
pub struct Streams<In, Out, const IS_CLIENT: bool>(Hub, PhantomData<fn(Out) -> In>);

impl<In, Out: Named, const IS_CLIENT: bool> Streams<In, Out, IS_CLIENT> {
    pub(super) fn new(options: Options, source: Source) -> Self {
        Self(Hub::new(options, source, Transmit::<Out>::TYPE_NAME), PhantomData)
    }

    /// Finds its share of the wiring's ids, as the node `own` among `nodes`.
    pub(super) fn place(
        &mut self,
        own: usize,
        nodes: impl Iterator<Item = &'static ReactorSpec>,
        earlier_runs: u64,
    ) {
        let handles =
            |spec: &ReactorSpec, id| spec.handlers.iter().any(|on| on.event.name.id == id);
        let (mut index, mut twins) = (0, Vec::new());
        for (node, spec) in nodes.enumerate() {
            if spec.has_sockets && handles(spec, Close::TYPE_NAME.id) {
                index += usize::from(node < own);
                twins.push(node != own && handles(spec, Transmit::<Out>::TYPE_NAME.id));
            }
        }
        self.0.ids = Ids::new(index, twins.into(), earlier_runs);
    }

    pub(super) fn into_parts(self) -> (Options, Source) {
        (self.0.options, self.0.source)
    }
}

impl<In, Out, const IS_CLIENT: bool> Engine for Streams<In, Out, IS_CLIENT>
where
    In: Fireable + for<'de> Decode<'de>,
    Out: Named + Encode + Send + 'static,
{
    type In = In;
    type Out = Out;
    type Address = ConnectionId;

    // Every shard gets all mail, and takes what is for its own connections.
    const SPEC: &'static ReactorSpec = &spec(
        if IS_CLIENT { "Connector" } else { "Listener" },
        const {
            &[
                handler::<Transmit<Out>>("transmit", true),
                handler::<Close>("close", true),
                handler::<MaxSilence>("max_silence", true),
            ]
        },
        const {
            &[
                sent::<Received<In>>(false),
                sent::<Opened<In>>(true),
                sent::<Closed<In>>(true),
                sent::<Backlog<In>>(true),
                sent::<OpenFailed<In>>(true),
            ]
        },
    );

    fn start(&mut self, site: &mut Site) -> io::Result<()> {
        self.0.start(site)
    }

    #[inline]
    fn handle(&mut self, input: &Input<Out, ConnectionId>, site: &mut Site) {
        match input {
            Input::Transmit(Transmit { packet, recipients, is_droppable }) => {
                let encode = &|framing: &Framing, bytes: &mut _| framing.encode(packet, bytes);
                self.0.transmit(recipients, *is_droppable, encode, site);
            }
            Input::Close(Close(id)) => self.0.close(*id, site),
            Input::MaxSilence(MaxSilence(id, limit)) => self.0.limit_silence(*id, *limit, site),
        }
    }

    fn flush(&mut self, site: &mut Site) {
        self.0.flush(site);
    }

    fn tend(&mut self, site: &mut Site) {
        self.0.tend(site);
    }

    #[inline]
    fn has_news(&self) -> bool {
        self.0.has_news()
    }

    fn read(&mut self, site: &mut Site, cx: &mut Cx<Output<In, ConnectionId>>) {
        self.0.read(site, cx);
    }

    fn drain(&mut self, site: &mut Site) {
        self.0.drain(site);
    }

    fn stop(&mut self, site: &mut Site) {
        self.0.stop(site);
    }

    fn is_sending(&self) -> bool {
        !self.0.connections.is_empty()
    }

    fn end(&mut self, site: &mut Site) {
        self.0.end(site);
    }

    #[inline]
    fn connections(&self) -> usize {
        self.0.connections.len()
    }
}

impl<In: Fireable + for<'de> Decode<'de>> Emitter for Cx<Output<In, ConnectionId>> {
    fn packets(
        &mut self,
        from: ConnectionId,
        reader: &mut Reader,
        task: &mut Context<'_>,
        allowance: &mut usize,
    ) -> Poll<Result<bool, BufferError>> {
        while *allowance > 0 {
            let Some(packet) = ready!(reader.poll_as::<In>(task))? else {
                return Poll::Ready(Ok(false));
            };
            *allowance -= 1;
            Output::Received(Received(from, packet)).emit(self);
            if reader.buffered_len() == 0 && reader.get_ref().get_ref().is_drained(task) {
                return Poll::Pending;
            }
        }
        Poll::Ready(Ok(true))
    }

    fn notice(&mut self, notice: Notice) {
        let output = match notice {
            Notice::Opened(id, peer) => Output::Opened(Opened::new(id, peer)),
            Notice::Closed(id, reason, unhandled) => {
                let mut closed = Closed::new(id, reason);
                closed.unhandled = unhandled;
                Output::Closed(closed)
            }
            Notice::Backlog { id, is_behind, queued, dropped } => {
                let mut backlog = Backlog::new(id, is_behind);
                (backlog.queued, backlog.dropped) = (queued, dropped);
                Output::Backlog(backlog)
            }
            Notice::OpenFailed(peer, error) => Output::OpenFailed(OpenFailed::new(peer, error)),
        };
        output.emit(self);
    }
}
