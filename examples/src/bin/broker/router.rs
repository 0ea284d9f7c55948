//! The reactor that holds every session. It never waits for a connection.

use std::collections::HashMap;

use eventwire::actor::Address;
use eventwire::prelude::*;
use eventwire_examples::mqtt::{
    ConnAck, ConnectCode, ControlPacket, Grant, Publish, QoS, SubAck, Subscribe, Subscription,
};

pub use self::reactor::Router;
use crate::connection::Connection;
use crate::events::{Closed, Connected, ConnectionId, Note, Received, Written};
use crate::limits::{DEEPEST_FILTER, LONGEST_FILTER, Limits, MOST_SUBSCRIPTIONS};
use crate::line::{Encoded, Line};
use crate::retained::Retained;
use crate::session::{Kept, Session, SessionId};
use crate::subscriptions::Subscriptions;

#[reactor(emits(Note))]
mod reactor {
    #[allow(clippy::wildcard_imports, reason = "it is the rest of this file")]
    use super::*;

    #[state]
    pub struct Router {
        pub(super) limits: Limits,
        pub(super) sessions: HashMap<SessionId, Session>,
        pub(super) by_client: HashMap<String, SessionId>,
        pub(super) by_connection: HashMap<ConnectionId, SessionId>,
        pub(super) subscriptions: Subscriptions,
        pub(super) retained: Retained,
        /// The sessions that may have something to send.
        pub(super) touched: Vec<SessionId>,
        /// Kept for their capacity.
        pub(super) found: Vec<(SessionId, QoS)>,
        pub(super) encoded: Encoded,
        /// The connections that the stop hook has hung up on.
        pub closing: Vec<Address<Connection>>,
    }

    #[on]
    fn connected(
        router: &mut Router,
        Connected { id, peer, address, request }: Connected,
        cx: &mut Cx,
    ) {
        if let Some(&earlier) = router.by_client.get(&request.client_id) {
            router.close(earlier, Some(&format!("{peer} has taken its client id")), cx);
            if request.clean_session {
                router.forget(earlier);
            }
        }
        let will = request.will.as_ref().map(|will| Publish {
            qos: request.will_qos,
            retain: request.will_retain,
            topic: will.topic.clone(),
            // A copy, so that it does not keep the chunk that it came in.
            payload: bytes::Bytes::copy_from_slice(&will.payload),
            ..Publish::default()
        });
        let mut line = Line::new(id, peer, address, will);
        let resumed = router.by_client.get(&request.client_id).copied();
        let has_room =
            resumed.is_some() || router.sessions.len() < router.limits.max_sessions.get();
        let code = if has_room { ConnectCode::Accepted } else { ConnectCode::ServerUnavailable };
        line.queue(&ControlPacket::ConnAck(ConnAck { session_present: resumed.is_some(), code }));
        if !has_room {
            line.hang_up();
            return cx.emit(Note(format!("{peer} refused: --max-sessions is reached")));
        }

        // A client without an id is known by its connection alone.
        let key = resumed.unwrap_or(SessionId(id.0));
        if !request.client_id.is_empty() {
            router.by_client.insert(request.client_id.clone(), key);
        }
        let max_queued = router.limits.max_queued.get();
        let new = || Session::new(request.client_id, !request.clean_session, max_queued);
        router.sessions.entry(key).or_insert_with(new).attach(line);
        router.by_connection.insert(id, key);
        router.touch(key);
    }

    #[on]
    fn received(router: &mut Router, Received(id, packet): Received, cx: &mut Cx) {
        let Some(&key) = router.by_connection.get(&id) else { return };
        if packet == ControlPacket::Disconnect {
            return router.close(key, None, cx);
        }
        if let Err(reason) = router.handle(key, packet, cx) {
            router.close(key, Some(reason), cx);
        }
    }

    #[on]
    fn written(router: &mut Router, written: &Written) {
        let Some(&key) = router.by_connection.get(&written.0) else { return };
        router.touch(key).line.iter_mut().for_each(Line::mark_written);
    }

    #[on]
    fn closed(router: &mut Router, Closed(id, reason): Closed, cx: &mut Cx) {
        if let Some(&key) = router.by_connection.get(&id) {
            router.close(key, Some(&reason), cx);
        }
    }

    /// One write for each client, however many messages the batch had for it.
    #[on(batch_end)]
    fn flush(router: &mut Router, cx: &mut Cx) {
        for key in router.touched.drain(..) {
            let Some(session) = router.sessions.get_mut(&key) else { continue };
            session.is_touched = false;
            session.send_deliveries();
            session.line.iter_mut().for_each(Line::flush);
            if session.has_recovered() {
                report_drops(session, cx);
            }
        }
        router.encoded.clear();
    }

    #[on(stop)]
    fn stop(router: &mut Router, cx: &mut Cx) {
        let lines = router.sessions.values_mut().filter_map(|session| session.line.as_mut());
        for will in lines.filter_map(|line| line.will.take()).collect::<Vec<_>>() {
            router.route(will, cx);
        }
        for session in router.sessions.values_mut() {
            session.send_all_deliveries();
            report_drops(session, cx);
            router.closing.extend(session.line.take().map(Line::hang_up));
        }
    }
}

use self::reactor::Cx;

fn report_drops(session: &mut Session, cx: &mut Cx) {
    if session.dropped > 0 {
        let (client, count) = (&session.client_id, std::mem::take(&mut session.dropped));
        cx.emit(Note(format!("{client:?} has missed {count} messages")));
    }
}

impl Router {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            sessions: HashMap::new(),
            by_client: HashMap::new(),
            by_connection: HashMap::new(),
            subscriptions: Subscriptions::default(),
            retained: Retained::new(limits.max_retained),
            touched: Vec::new(),
            found: Vec::new(),
            encoded: Encoded::default(),
            closing: Vec::new(),
        }
    }

    /// The session, which is flushed at the end of the batch.
    fn touch(&mut self, key: SessionId) -> &mut Session {
        touch(&mut self.sessions, &mut self.touched, key)
    }

    /// Acts on a packet. An error is the reason to close its connection.
    fn handle(
        &mut self,
        key: SessionId,
        packet: ControlPacket,
        cx: &mut Cx,
    ) -> Result<(), &'static str> {
        let reply = match packet {
            ControlPacket::Publish(publish) => self.publish(key, publish, cx)?,
            ControlPacket::PubAck(id) | ControlPacket::PubRec(id) | ControlPacket::PubComp(id) => {
                self.touch(key).acknowledge(id, &packet);
                matches!(packet, ControlPacket::PubRec(_)).then_some(ControlPacket::PubRel(id))
            }
            ControlPacket::PubRel(id) => {
                self.touch(key).received.remove(&id);
                Some(ControlPacket::PubComp(id))
            }
            ControlPacket::Subscribe(subscribe) => return self.subscribe(key, &subscribe, cx),
            ControlPacket::Unsubscribe(unsubscribe) => {
                for filter in &unsubscribe.filters {
                    if self.touch(key).filters.remove(&filter.0) {
                        self.subscriptions.remove(&filter.0, key);
                    }
                }
                Some(ControlPacket::UnsubAck(unsubscribe.id))
            }
            ControlPacket::PingReq => Some(ControlPacket::PingResp),
            ControlPacket::Connect(_) => return Err("a second CONNECT"),
            _ => return Err("a packet that only a server sends"),
        };
        reply.map_or(Ok(()), |reply| self.touch(key).reply(&reply))
    }

    fn publish(
        &mut self,
        key: SessionId,
        publish: Publish,
        cx: &mut Cx,
    ) -> Result<Option<ControlPacket>, &'static str> {
        let exactly_once = publish.id.filter(|_| publish.qos == QoS::ExactlyOnce);
        let reply =
            exactly_once.map(ControlPacket::PubRec).or(publish.id.map(ControlPacket::PubAck));
        if exactly_once.is_some_and(|id| self.touch(key).received.contains(&id)) {
            return Ok(reply);
        }
        if publish.retain && !self.retained.store(&publish) {
            return Err("its retained message would pass --max-retained");
        }
        if let Some(id) = exactly_once {
            self.touch(key).received.insert(id);
        }
        self.route(publish, cx);
        Ok(reply)
    }

    /// Gives a message to every session that has subscribed to it.
    fn route(&mut self, publish: Publish, cx: &mut Cx) {
        self.subscriptions.find(&publish.topic, &mut self.found);
        self.found.iter_mut().for_each(|(_, qos)| *qos = publish.qos.min(*qos));
        let is_unassured = |(_, qos): &(SessionId, QoS)| *qos == QoS::AtMostOnce;
        let kept = (!self.found.iter().all(is_unassured)).then(|| Kept::new(&publish));
        if self.found.iter().any(is_unassured) {
            let Publish { topic, payload, .. } = publish;
            self.encoded.set(&Publish { topic, payload, ..Publish::default() });
        }
        for &(key, qos) in &self.found {
            let session = touch(&mut self.sessions, &mut self.touched, key);
            noting_drops(session, cx, |session| match &kept {
                Some(kept) if qos > QoS::AtMostOnce => session.deliver(kept, qos, false),
                _ => session.offer(&self.encoded),
            });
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
        let session = touch(&mut self.sessions, &mut self.touched, key);
        let grant = |Subscription { filter, qos }: &Subscription| {
            let filter = &filter.0;
            let has_room =
                session.filters.len() < MOST_SUBSCRIPTIONS || session.filters.contains(filter);
            if !has_room
                || filter.len() > LONGEST_FILTER
                || filter.split('/').count() > DEEPEST_FILTER
            {
                return Grant::Failure;
            }
            session.filters.insert(filter.clone());
            self.subscriptions.insert(filter, key, *qos);
            Grant::Granted(*qos)
        };
        let grants: Vec<_> = request.subscriptions.iter().map(grant).collect();
        session.reply(&ControlPacket::SubAck(SubAck { id: request.id, grants: grants.clone() }))?;

        for (subscription, grant) in request.subscriptions.iter().zip(grants) {
            let Grant::Granted(granted) = grant else { continue };
            for message in self.retained.matching(&subscription.filter.0) {
                noting_drops(session, cx, |session| {
                    session.send_retained(message, granted, &mut self.encoded);
                });
            }
        }
        Ok(())
    }

    /// Ends the session's connection, if it has one. Without a `fault` the client has said DISCONNECT.
    fn close(&mut self, key: SessionId, fault: Option<&str>, cx: &mut Cx) {
        let session = touch(&mut self.sessions, &mut self.touched, key);
        let Some(mut line) = session.line.take() else { return };
        self.by_connection.remove(&line.id);
        if let Some(fault) = fault {
            cx.emit(Note(format!("{} {:?} closed: {fault}", line.peer, session.client_id)));
        }
        let will = line.will.take().filter(|_| fault.is_some());
        line.hang_up();
        if !session.is_lasting {
            report_drops(session, cx);
            self.forget(key);
        }
        if let Some(will) = will {
            if will.retain && !self.retained.store(&will) {
                cx.emit(Note(format!("the will on {:?} would pass --max-retained", will.topic)));
            }
            self.route(will, cx);
        }
    }

    fn forget(&mut self, key: SessionId) {
        let Some(session) = self.sessions.remove(&key) else { return };
        self.by_client.remove(&session.client_id);
        session.filters.iter().for_each(|filter| self.subscriptions.remove(filter, key));
    }
}

fn touch<'a>(
    sessions: &'a mut HashMap<SessionId, Session>,
    touched: &mut Vec<SessionId>,
    key: SessionId,
) -> &'a mut Session {
    let session = sessions.get_mut(&key).expect("`forget` removes every mention of a session");
    if !std::mem::replace(&mut session.is_touched, true) {
        touched.push(key);
    }
    session
}

/// Logs the first of a run of drops. `report_drops` counts them when the run is over.
fn noting_drops(session: &mut Session, cx: &mut Cx, send: impl FnOnce(&mut Session)) {
    let was_whole = session.dropped == 0;
    send(session);
    if was_whole && session.dropped > 0 {
        cx.emit(Note(format!(
            "{:?} has reached --max-queued, and misses messages",
            session.client_id
        )));
    }
}
