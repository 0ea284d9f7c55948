//! The reactor that holds every session. Its handlers for what becomes of connections are in `visits.rs`.

use std::collections::HashMap;
use std::net::SocketAddr;

use eventwire::net::{Close, ConnectionId, MaxSilence, Received, Transmit};
use eventwire::prelude::*;
use eventwire_examples::mqtt::{
    ControlPacket, Grant, Publish, QoS, SubAck, Subscribe, Subscription,
};
use rustc_hash::FxHashMap;

pub use self::reactor::{Cx, Router};
use crate::limits::{DEEPEST_FILTER, LONGEST_FILTER, Limits, MOST_SUBSCRIPTIONS};
use crate::log::Note;
use crate::retained::Retained;
use crate::session::{Kept, Session, SessionId};
use crate::subscriptions::Subscriptions;

/// A connection that is open. It has a session once its CONNECT has been accepted.
#[derive(Packet)]
pub struct Visit {
    pub peer: SocketAddr,
    pub session: Option<SessionId>,
}

#[reactor(emits(Transmit<ControlPacket>, MaxSilence, Close, Note), parts(crate::visits::handlers))]
mod reactor {
    #[allow(clippy::wildcard_imports, reason = "it is the rest of this file")]
    use super::*;

    #[state]
    #[derive(Packet)]
    pub struct Router {
        pub limits: Limits,
        // No client chooses these two kinds of key, so their hash needs no secret.
        pub visits: FxHashMap<ConnectionId, Visit>,
        pub sessions: FxHashMap<SessionId, Box<Session>>,
        pub by_client: HashMap<String, SessionId>,
        /// The client of each connection that has been told to close, whose last drops are yet to be reported.
        pub leaving: FxHashMap<ConnectionId, String>,
        /// The connections that a shutdown has closed, which are still to get the wills of the others.
        pub shut_out: Vec<ConnectionId>,
        pub subscriptions: Subscriptions,
        pub retained: Retained,
        /// Kept for their capacity.
        #[packet(skip)]
        pub(super) found: Vec<(SessionId, QoS)>,
        #[packet(skip)]
        pub(super) unassured: Vec<ConnectionId>,
    }

    #[on]
    fn received(router: &mut Router, Received(id, packet): Received<ControlPacket>, cx: &mut Cx) {
        let result = match router.visits.get(&id).map(|visit| visit.session) {
            None => Ok(()),
            Some(None) => return router.greet(id, packet, cx),
            Some(Some(_)) if packet == ControlPacket::Disconnect => {
                return router.close(id, None, cx);
            }
            Some(Some(key)) => router.handle(key, packet, cx),
        };
        if let Err(fault) = result {
            router.close(id, Some(fault), cx);
        }
    }
}

pub fn session(sessions: &mut FxHashMap<SessionId, Box<Session>>, key: SessionId) -> &mut Session {
    sessions.get_mut(&key).expect("`forget` removes every mention of a session")
}

impl Router {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            visits: FxHashMap::default(),
            sessions: FxHashMap::default(),
            by_client: HashMap::new(),
            leaving: FxHashMap::default(),
            shut_out: Vec::new(),
            subscriptions: Subscriptions::default(),
            retained: Retained::default(),
            found: Vec::new(),
            unassured: Vec::new(),
        }
    }

    /// Acts on a packet. An error is the reason to close its connection.
    fn handle(
        &mut self,
        key: SessionId,
        packet: ControlPacket,
        cx: &mut Cx,
    ) -> Result<(), &'static str> {
        let answer = match packet {
            ControlPacket::Publish(publish) => self.publish(key, publish, cx)?,
            ControlPacket::PubAck(id) | ControlPacket::PubRec(id) | ControlPacket::PubComp(id) => {
                session(&mut self.sessions, key).acknowledge(id, &packet, &self.limits, cx);
                matches!(packet, ControlPacket::PubRec(_)).then_some(ControlPacket::PubRel(id))
            }
            ControlPacket::PubRel(id) => {
                session(&mut self.sessions, key).received.remove(&id);
                Some(ControlPacket::PubComp(id))
            }
            ControlPacket::Subscribe(subscribe) => return self.subscribe(key, &subscribe, cx),
            ControlPacket::Unsubscribe(unsubscribe) => {
                for filter in &unsubscribe.filters {
                    let session = session(&mut self.sessions, key);
                    if let Ok(place) = session.find_filter(&filter.0) {
                        session.filters.remove(place);
                        self.subscriptions.remove(&filter.0, key);
                    }
                }
                Some(ControlPacket::UnsubAck(unsubscribe.id))
            }
            ControlPacket::PingReq => Some(ControlPacket::PingResp),
            ControlPacket::Connect(_) => return Err("a second CONNECT"),
            _ => return Err("a packet that only a server sends"),
        };
        let Some(answer) = answer else { return Ok(()) };
        session(&mut self.sessions, key).answer(answer, &self.limits, cx)
    }

    fn publish(
        &mut self,
        key: SessionId,
        publish: Publish,
        cx: &mut Cx,
    ) -> Result<Option<ControlPacket>, &'static str> {
        let exactly_once = publish.id.filter(|_| publish.qos == QoS::ExactlyOnce);
        let answer =
            exactly_once.map(ControlPacket::PubRec).or(publish.id.map(ControlPacket::PubAck));
        if exactly_once.is_some_and(|id| session(&mut self.sessions, key).received.contains(&id)) {
            return Ok(answer);
        }
        if publish.retain && !self.retained.store(&publish, self.limits.max_retained) {
            return Err("its retained message would pass --max-retained");
        }
        if let Some(id) = exactly_once {
            session(&mut self.sessions, key).received.insert(id);
        }
        self.route(publish, cx);
        Ok(answer)
    }

    /// Gives a message to every session that has subscribed to it.
    pub fn route(&mut self, publish: Publish, cx: &mut Cx) {
        self.subscriptions.find(&publish.topic, &mut self.found);
        let mut kept = None;
        for &(key, granted) in &self.found {
            let session = session(&mut self.sessions, key);
            match granted.min(publish.qos) {
                QoS::AtMostOnce => self.unassured.extend(session.line.as_ref().map(|line| line.id)),
                qos => {
                    let kept = kept.get_or_insert_with(|| Kept::new(&publish));
                    session.deliver(kept, qos, false, &self.limits, cx);
                }
            }
        }
        if !self.unassured.is_empty() {
            let Publish { topic, payload, .. } = publish;
            let packet = ControlPacket::Publish(Publish { topic, payload, ..Publish::default() });
            cx.emit(Transmit::to_many(self.unassured.drain(..), packet).droppable());
        }
    }

    fn subscribe(
        &mut self,
        key: SessionId,
        request: &Subscribe,
        cx: &mut Cx,
    ) -> Result<(), &'static str> {
        if request.subscriptions.len() > MOST_SUBSCRIPTIONS {
            return Err("over 1,000 filters in one SUBSCRIBE");
        }
        let session = session(&mut self.sessions, key);
        let grant = |Subscription { filter, qos }: &Subscription| {
            let filter = filter.0.as_str();
            let found = session.find_filter(filter);
            let has_room = found.is_ok() || session.filters.len() < MOST_SUBSCRIPTIONS;
            if !has_room
                || filter.len() > LONGEST_FILTER
                || filter.split('/').count() > DEEPEST_FILTER
            {
                return Grant::Failure;
            }
            if let Err(place) = found {
                session.filters.reserve_exact(1);
                session.filters.insert(place, filter.into());
            }
            self.subscriptions.insert(filter, key, *qos);
            Grant::Granted(*qos)
        };
        let grants: Vec<_> = request.subscriptions.iter().map(grant).collect();
        let answer = ControlPacket::SubAck(SubAck { id: request.id, grants: grants.clone() });
        session.answer(answer, &self.limits, cx)?;

        // What a handler sends is held until it returns, so one request may not have more than a full queue.
        let (mut weight, line) = (0, session.line.as_ref().map(|line| line.id));
        for (subscription, grant) in request.subscriptions.iter().zip(grants) {
            let Grant::Granted(granted) = grant else { continue };
            for message in self.retained.matching(&subscription.filter.0) {
                match granted.min(message.qos) {
                    QoS::AtMostOnce if weight >= self.limits.max_queued.get() => {
                        session.dropped += 1;
                    }
                    QoS::AtMostOnce => {
                        let packet = message.to_packet(QoS::AtMostOnce, true, None);
                        weight += packet.encoded_len();
                        cx.emit(
                            Transmit::to_many(line, ControlPacket::Publish(packet)).droppable(),
                        );
                    }
                    qos => session.deliver(message, qos, true, &self.limits, cx),
                }
            }
        }
        if weight >= self.limits.max_queued.get() {
            session.report_drops(cx);
        }
        Ok(())
    }
}
