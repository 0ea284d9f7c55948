//! The engine of a `Udp`: a packet from each datagram, and a queue of those to send.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::task::{Context, Poll, Waker};
use std::time::Instant;

use super::Udp;
use super::wire::{BATCH, Outgoing, Wire};
use crate::buffer::Rope;
use crate::event::{Fireable, Named};
use crate::net::node::{Engine, Input, Output, handler, sent, spec};
use crate::net::site::{ALARM, PAUSE, SOURCE, Site};
use crate::net::{Received, Transmit};
use crate::packet::{ByteOrder, Decode, DecodeError, Encode, Reader};
use crate::reactor::Cx;
use crate::reactor::driver::TurnedAway;
use crate::reactor::failure::{Cause, Stage};
use crate::reactor::spec::ReactorSpec;
use crate::support::lock::guard;
use crate::support::wakeups::Wakeup;

/// How many full batches one job may read.
const MOST_BATCHES: usize = 8;
/// About the memory that the shortest datagram takes while it is queued.
const LEAST_WEIGHT: usize = 256;
/// A queue that has been emptied keeps room for this many.
const KEPT: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Reading {
    Due,
    /// It will be woken.
    Waiting,
    /// After an error, until the timer.
    Paused,
    Over,
}

/// A socket that reads `In` and writes `Out`.
pub struct Datagrams<In, Out> {
    pub(super) udp: Udp<In, Out>,
    wakeup: Option<Wakeup>,
    reading: Reading,
    /// The end of a pause, or once reading is over, of the wait for the queue.
    timer: Option<Instant>,
    queue: VecDeque<Outgoing>,
    weight: usize,
    is_blocked: bool,
}

fn weight(datagram: &Rope) -> usize {
    datagram.len().max(LEAST_WEIGHT)
}

fn decode<P: for<'de> Decode<'de>>(datagram: &[u8]) -> Result<P, DecodeError> {
    let mut reader = Reader::new(datagram).bounded();
    let packet = P::decode_from(&mut reader, ByteOrder::Big)?;
    reader.finish().map(|()| packet)
}

impl<In, Out: Named + Encode> Datagrams<In, Out> {
    pub(super) fn new(udp: Udp<In, Out>) -> Self {
        let (reading, queue) = (Reading::Waiting, VecDeque::new());
        Self { udp, wakeup: None, reading, timer: None, queue, weight: 0, is_blocked: false }
    }

    fn send(&mut self, site: &mut Site) {
        let task =
            &mut Context::from_waker(self.wakeup.as_ref().map_or(Waker::noop(), Wakeup::waker));
        while !self.is_blocked && !self.queue.is_empty() {
            let count = match self.udp.wire.poll_send(task, self.queue.as_slices().0) {
                Poll::Ready(Ok(count)) => count,
                Poll::Ready(Err(error)) => {
                    let error = format!("cannot send to {}: {error}", self.queue[0].0);
                    site.fail(Stage::Other, Cause::Error(error.into()));
                    site.lose(Transmit::<Out, SocketAddr>::TYPE_NAME, TurnedAway::Full);
                    1
                }
                Poll::Pending => return self.is_blocked = true,
            };
            self.weight -=
                self.queue.drain(..count).map(|(_, bytes)| weight(&bytes)).sum::<usize>();
        }
        if self.queue.is_empty() {
            // From its start again, so that a batch lies in one piece.
            self.queue.clear();
            self.queue.shrink_to(KEPT);
        }
    }

    fn give_up(&mut self, site: &mut Site) {
        for _ in self.queue.drain(..) {
            site.lose(Transmit::<Out, SocketAddr>::TYPE_NAME, TurnedAway::Full);
        }
    }
}

impl<In, Out> Engine for Datagrams<In, Out>
where
    In: Fireable + for<'de> Decode<'de>,
    Out: Named + Encode + Send + 'static,
{
    type In = In;
    type Out = Out;
    type Address = SocketAddr;

    const SPEC: &'static ReactorSpec = &spec(
        "Udp",
        const { &[handler::<Transmit<Out, SocketAddr>>("transmit", false)] },
        const { &[sent::<Received<In, SocketAddr>>(false)] },
    );

    fn start(&mut self, site: &mut Site) -> io::Result<()> {
        (self.wakeup, self.reading) = (Some(site.wakeups.add(SOURCE)), Reading::Due);
        self.udp.wire.start(self.udp.max_len)
    }

    fn handle(&mut self, input: &Input<Out, SocketAddr>, site: &mut Site) {
        let (Input::Transmit(transmit), name) = (input, Transmit::<Out, SocketAddr>::TYPE_NAME)
        else {
            return;
        };
        let datagram = match guard(|| Rope::try_build(|bytes| bytes.encode(&transmit.packet))) {
            Ok(Ok(datagram)) => datagram,
            Ok(Err(error)) => return site.fail(Stage::Event(name), Cause::Error(error.into())),
            Err(panic) => return site.fail(Stage::Event(name), Cause::from_payload(panic)),
        };
        for recipient in transmit.recipients().unwrap_or_default() {
            if self.weight >= self.udp.max_queued {
                self.send(site);
            }
            if self.weight >= self.udp.max_queued {
                site.lose(name, TurnedAway::Full);
            } else {
                self.weight += weight(&datagram);
                self.queue.push_back((*recipient, datagram.clone()));
            }
        }
    }

    fn flush(&mut self, site: &mut Site) {
        self.send(site);
    }

    fn tend(&mut self, site: &mut Site) {
        for _ in 0..site.wakeups.len() {
            if site.wakeups.pop() != Some(ALARM) {
                self.wakeup.iter().for_each(Wakeup::rearm);
                self.is_blocked = false;
                if self.reading == Reading::Waiting {
                    self.reading = Reading::Due;
                }
            } else if !site.take_due().is_empty() {
                self.timer = None;
                match self.reading {
                    Reading::Over => self.give_up(site),
                    _ => self.reading = Reading::Due,
                }
            }
        }
    }

    #[inline]
    fn has_news(&self) -> bool {
        self.reading == Reading::Due
    }

    fn read(&mut self, site: &mut Site, cx: &mut Cx<Output<In, SocketAddr>>) {
        let (Some(wakeup), Reading::Due) = (&self.wakeup, self.reading) else { return };
        let (task, max_len) = (&mut Context::from_waker(wakeup.waker()), self.udp.max_len);
        for _ in 0..MOST_BATCHES {
            let received = self.udp.wire.poll_receive(task, &mut |sender, datagram| {
                match guard(|| (datagram.len() <= max_len).then(|| decode::<In>(datagram))) {
                    Ok(Some(Ok(packet))) => {
                        return Output::Received(Received(sender, packet)).emit(cx);
                    }
                    Ok(_) => {}
                    Err(panic) => site.fail(Stage::Other, Cause::from_payload(panic)),
                }
                site.lose(Received::<In, SocketAddr>::TYPE_NAME, TurnedAway::Malformed);
            });
            match received {
                Poll::Ready(Ok(BATCH)) => {}
                // The call that finds the socket empty can wait until these have been handled.
                Poll::Ready(Ok(_)) => return,
                Poll::Ready(Err(error)) => {
                    site.fail(
                        Stage::Other,
                        Cause::Error(format!("cannot receive: {error}").into()),
                    );
                    let at = site.clock.after(PAUSE);
                    site.set_timer(SOURCE, &mut self.timer, Some(at));
                    return self.reading = Reading::Paused;
                }
                Poll::Pending => return self.reading = Reading::Waiting,
            }
        }
    }

    fn drain(&mut self, site: &mut Site) {
        self.reading = Reading::Over;
        site.set_timer(SOURCE, &mut self.timer, None);
    }

    fn stop(&mut self, site: &mut Site) {
        let deadline = site.clock.after(self.udp.linger);
        site.set_timer(SOURCE, &mut self.timer, Some(deadline));
    }

    fn is_sending(&self) -> bool {
        !self.queue.is_empty()
    }

    fn end(&mut self, site: &mut Site) {
        self.give_up(site);
        self.udp.wire = Wire::Closed;
    }

    #[inline]
    fn connections(&self) -> usize {
        0
    }
}
