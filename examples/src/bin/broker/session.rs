//! What the broker keeps for one client, connected or not.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;

use eventwire::Packet;
use eventwire_examples::mqtt::{ControlPacket, PacketId, Publish, QoS};

use crate::line::{Encoded, Line};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SessionId(pub u64);

/// How many packet identifiers there are.
const IDS: usize = u16::MAX as usize;

/// A message that owns its memory. One that is just decoded shares the chunk that it arrived in.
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

pub struct Session {
    pub client_id: String,
    pub is_lasting: bool,
    pub line: Option<Line>,
    pub filters: HashSet<String>,
    /// Messages of `QoS` 2 from the client that have been passed on, and not yet released.
    pub received: HashSet<PacketId>,
    /// How many messages have been dropped since that was last reported.
    pub dropped: u64,
    /// Whether the router will look at it at the end of the batch.
    pub is_touched: bool,
    /// In order, with consecutive packet identifiers from the one after `finished`.
    deliveries: VecDeque<Delivery>,
    finished: usize,
    /// How many of `deliveries` have been sent on this line, and on any.
    sent: usize,
    ever_sent: usize,
    weight: usize,
    max_queued: usize,
}

impl Session {
    pub fn new(client_id: String, is_lasting: bool, max_queued: usize) -> Self {
        Self {
            client_id,
            is_lasting,
            line: None,
            filters: HashSet::new(),
            received: HashSet::new(),
            dropped: 0,
            is_touched: false,
            deliveries: VecDeque::new(),
            finished: 0,
            sent: 0,
            ever_sent: 0,
            weight: 0,
            max_queued,
        }
    }

    /// All that is unacknowledged will be sent again.
    pub fn attach(&mut self, line: Line) {
        (self.line, self.sent) = (Some(line), 0);
    }

    /// Queues a message of `QoS` 0, if the client is there and keeps up.
    pub fn offer(&mut self, packet: &Encoded) {
        match &mut self.line {
            Some(line) if line.backlog() < self.max_queued => line.queue_encoded(packet),
            Some(_) => self.dropped += 1,
            None => {}
        }
    }

    /// Queues a message of `QoS` 1 or 2, unless too much is unacknowledged.
    pub fn deliver(&mut self, message: &Arc<Kept>, qos: QoS, retain: bool) {
        if self.weight >= self.max_queued {
            self.dropped += 1;
            return;
        }
        self.weight += message.weight();
        self.deliveries.push_back(Delivery::Message { message: message.clone(), qos, retain });
        self.send_deliveries();
    }

    /// Whether it has room for messages of every `QoS`, and to spare.
    pub fn has_recovered(&self) -> bool {
        self.line
            .as_ref()
            .is_some_and(|line| line.backlog().max(self.weight) <= self.max_queued / 2)
    }

    /// Sends a retained message for a new subscription.
    pub fn send_retained(&mut self, message: &Arc<Kept>, granted: QoS, scratch: &mut Encoded) {
        match granted.min(message.qos) {
            QoS::AtMostOnce
                if self.line.as_ref().is_some_and(|line| line.backlog() >= self.max_queued) =>
            {
                self.dropped += 1;
            }
            QoS::AtMostOnce => {
                scratch.set(&message.to_packet(QoS::AtMostOnce, true, None));
                self.offer(scratch);
            }
            qos => self.deliver(message, qos, true),
        }
    }

    /// Queues an answer to one of the client's packets. It cannot be dropped, so it has a limit of its own.
    pub fn reply(&mut self, packet: &ControlPacket) -> Result<(), &'static str> {
        let Some(line) = &mut self.line else { return Ok(()) };
        line.queue(packet);
        line.replies += packet.encoded_len();
        let limit = self.max_queued.max(1 << 20);
        if line.replies > limit {
            Err("it sends requests, and does not read the answers")
        } else {
            Ok(())
        }
    }

    pub fn send_deliveries(&mut self) {
        self.send_deliveries_up_to(self.max_queued);
    }

    pub fn send_all_deliveries(&mut self) {
        self.send_deliveries_up_to(usize::MAX);
    }

    fn send_deliveries_up_to(&mut self, backlog: usize) {
        let Some(line) = &mut self.line else { return };
        while self.sent < self.deliveries.len().min(IDS) && line.backlog() < backlog {
            let id = u16::try_from((self.finished + self.sent) % IDS).unwrap_or_default();
            let id = PacketId::MIN.saturating_add(id);
            match &self.deliveries[self.sent] {
                Delivery::Message { message, qos, retain } => {
                    let duplicate = self.sent < self.ever_sent;
                    line.queue(&Publish {
                        duplicate,
                        ..message.to_packet(*qos, *retain, Some(id))
                    });
                }
                Delivery::Released => line.queue(&ControlPacket::PubRel(id)),
                Delivery::Done => {}
            }
            self.sent += 1;
        }
        self.ever_sent = self.ever_sent.max(self.sent);
    }

    /// Acts on a PUBACK, a PUBREC or a PUBCOMP. One that fits no delivery changes nothing.
    pub fn acknowledge(&mut self, id: PacketId, packet: &ControlPacket) {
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
    }
}
