//! What the broker keeps for one client, connected or not.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use eventwire::Packet;
use eventwire::net::{Backlog, ConnectionId, Transmit};
use eventwire_examples::mqtt::{ControlPacket, PacketId, Publish, QoS};

use crate::limits::Limits;
use crate::log::Note;
use crate::router::Cx;

#[derive(Packet, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SessionId(pub u64);

/// How many packet identifiers there are.
const IDS: usize = u16::MAX as usize;

/// A message that owns its memory. One that is just decoded shares the chunk that it arrived in.
#[derive(Packet)]
pub struct Kept {
    pub topic: String,
    pub payload: bytes::Bytes,
    pub qos: QoS,
}

impl Kept {
    pub fn new(publish: &Publish) -> Arc<Self> {
        let payload = bytes::Bytes::copy_from_slice(&publish.payload);
        Arc::new(Self { topic: publish.topic.clone(), payload, qos: publish.qos })
    }

    /// About how much memory it takes.
    pub fn weight(&self) -> usize {
        self.topic.len() + self.payload.len() + 128
    }

    pub fn to_packet(&self, qos: QoS, retain: bool, id: Option<PacketId>) -> Publish {
        let (topic, payload) = (self.topic.clone(), self.payload.clone());
        Publish { duplicate: false, qos, retain, topic, id, payload }
    }
}

/// The progress of one message of `QoS` 1 or 2 to the client.
#[derive(Packet)]
enum Delivery {
    Message {
        message: Arc<Kept>,
        qos: QoS,
        retain: bool,
    },
    /// PUBREL has been sent.
    Released,
    Done,
}

/// The connection that a session has.
#[derive(Packet)]
pub struct Line {
    pub id: ConnectionId,
    pub will: Option<Box<Publish>>,
    /// While the client is behind: how many bytes of answers it has been sent since it last read much.
    pub unread_answers: Option<usize>,
}

#[derive(Packet)]
pub struct Session {
    pub client_id: String,
    pub is_lasting: bool,
    pub line: Option<Line>,
    /// Sorted. Most sessions have few, so a set would mostly hold spare room.
    pub filters: Vec<Box<str>>,
    /// Messages of `QoS` 2 from the client that have been passed on, and not yet released.
    pub received: BTreeSet<PacketId>,
    /// How many messages have been dropped since that was last reported.
    pub dropped: u64,
    /// In order, with consecutive packet identifiers from the one after `finished`.
    deliveries: VecDeque<Delivery>,
    finished: usize,
    /// How many of `deliveries` have been sent on this line, and on any.
    sent: usize,
    ever_sent: usize,
    weight: usize,
}

pub fn report_drops(client_id: &str, count: u64, cx: &mut Cx) {
    if count > 0 {
        cx.emit(Note(format!("{client_id:?} has missed {count} messages")));
    }
}

impl Session {
    pub fn new(client_id: String, is_lasting: bool) -> Self {
        Self {
            client_id,
            is_lasting,
            line: None,
            filters: Vec::new(),
            received: BTreeSet::new(),
            dropped: 0,
            deliveries: VecDeque::new(),
            finished: 0,
            sent: 0,
            ever_sent: 0,
            weight: 0,
        }
    }

    /// Its place in `filters`, or where it belongs.
    pub fn find_filter(&self, filter: &str) -> Result<usize, usize> {
        self.filters.binary_search_by(|other| (**other).cmp(filter))
    }

    /// All that is unacknowledged is sent again.
    pub fn attach(&mut self, line: Line, cx: &mut Cx) {
        (self.line, self.sent) = (Some(line), 0);
        self.send_deliveries(cx);
    }

    /// Sends a message of `QoS` 1 or 2, or keeps it for later, unless too much is unacknowledged.
    pub fn deliver(
        &mut self,
        message: &Arc<Kept>,
        qos: QoS,
        retain: bool,
        limits: &Limits,
        cx: &mut Cx,
    ) {
        if self.weight >= limits.max_queued.get() {
            if self.dropped == 0 {
                self.report_limit(cx);
            }
            self.dropped += 1;
            return;
        }
        self.weight += message.weight();
        self.deliveries.push_back(Delivery::Message { message: message.clone(), qos, retain });
        self.send_deliveries(cx);
    }

    pub fn note_backlog(&mut self, backlog: &Backlog<ControlPacket>, cx: &mut Cx) {
        let Some(line) = &mut self.line else { return };
        let earlier = std::mem::replace(&mut line.unread_answers, backlog.is_behind.then_some(0));
        self.dropped += backlog.dropped;
        if !backlog.is_behind {
            self.report_drops(cx);
        } else if earlier.is_none() {
            self.report_limit(cx);
        }
    }

    fn report_limit(&self, cx: &mut Cx) {
        cx.emit(Note(format!(
            "{:?} has reached --max-queued, and may miss messages",
            self.client_id
        )));
    }

    pub fn report_drops(&mut self, cx: &mut Cx) {
        report_drops(&self.client_id, std::mem::take(&mut self.dropped), cx);
    }

    /// Sends an answer to one of the client's packets. An error is the reason to close its connection.
    pub fn answer(
        &mut self,
        packet: ControlPacket,
        limits: &Limits,
        cx: &mut Cx,
    ) -> Result<(), &'static str> {
        let Some(line) = &mut self.line else { return Ok(()) };
        if let Some(unread) = &mut line.unread_answers {
            *unread += packet.encoded_len();
            if *unread > limits.max_answers() {
                return Err("it sends requests, and does not read the answers");
            }
        }
        cx.emit(Transmit::to(line.id, packet));
        Ok(())
    }

    fn send_deliveries(&mut self, cx: &mut Cx) {
        let Some(line) = &self.line else { return };
        while self.sent < self.deliveries.len().min(IDS) {
            let id = u16::try_from((self.finished + self.sent) % IDS).unwrap_or_default();
            let id = PacketId::MIN.saturating_add(id);
            match &self.deliveries[self.sent] {
                Delivery::Message { message, qos, retain } => {
                    let duplicate = self.sent < self.ever_sent;
                    let publish =
                        Publish { duplicate, ..message.to_packet(*qos, *retain, Some(id)) };
                    cx.emit(Transmit::to(line.id, ControlPacket::Publish(publish)));
                }
                Delivery::Released => cx.emit(Transmit::to(line.id, ControlPacket::PubRel(id))),
                Delivery::Done => {}
            }
            self.sent += 1;
        }
        self.ever_sent = self.ever_sent.max(self.sent);
    }

    /// Acts on a PUBACK, a PUBREC or a PUBCOMP. One that fits no delivery changes nothing.
    pub fn acknowledge(
        &mut self,
        id: PacketId,
        packet: &ControlPacket,
        limits: &Limits,
        cx: &mut Cx,
    ) {
        let place = (usize::from(id.get()) - 1 + IDS - self.finished) % IDS;
        let Some(delivery) = self.deliveries.get_mut(place).filter(|_| place < self.ever_sent)
        else {
            return;
        };
        let next = match (&*delivery, packet) {
            (Delivery::Message { qos: QoS::ExactlyOnce, .. }, ControlPacket::PubRec(_)) => {
                Delivery::Released
            }
            (Delivery::Message { qos: QoS::AtLeastOnce, .. }, ControlPacket::PubAck(_))
            | (Delivery::Released, ControlPacket::PubComp(_)) => Delivery::Done,
            _ => return,
        };
        if let Delivery::Message { message, .. } = std::mem::replace(delivery, next) {
            self.weight -= message.weight();
        }
        while self.deliveries.pop_front_if(|first| matches!(first, Delivery::Done)).is_some() {
            self.finished = (self.finished + 1) % IDS;
            (self.sent, self.ever_sent) = (self.sent.saturating_sub(1), self.ever_sent - 1);
        }
        self.send_deliveries(cx);
        if self.weight <= limits.max_queued.get() / 2 {
            self.report_drops(cx);
        }
    }
}
