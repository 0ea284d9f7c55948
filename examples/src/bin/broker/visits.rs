//! How a connection gets its session, and loses it.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::time::Duration;

use eventwire::net::{
    Backlog, Close, CloseReason, Closed, ConnectionId, MaxSilence, OpenFailed, Opened, Transmit,
};
use eventwire::prelude::*;
use eventwire_examples::mqtt::{
    ConnAck, Connect, ConnectCode, ControlPacket, PacketId, Publish, QoS, Version,
};

use crate::limits::Limits;
use crate::log::Note;
use crate::router::{Cx, Router, Visit, session};
use crate::session::{Line, Session, SessionId, report_drops};

#[reactor(part)]
pub mod handlers {
    #[allow(clippy::wildcard_imports, reason = "it is the rest of this file")]
    use super::*;

    #[on]
    fn opened(router: &mut Router, opened: &Opened<ControlPacket>) {
        let peer = opened.peer.unwrap_or((Ipv4Addr::UNSPECIFIED, 0).into());
        router.visits.insert(opened.connection, Visit { peer, session: None });
    }

    #[on]
    fn open_failed(_: &Router, failed: &OpenFailed<ControlPacket>, cx: &mut Cx) {
        cx.emit(Note(match failed.peer {
            Some(peer) => format!("{peer} refused: --max-connections is reached"),
            None => format!("cannot accept a connection: {}", failed.error),
        }));
    }

    #[on]
    fn backlog(router: &mut Router, backlog: &Backlog<ControlPacket>, cx: &mut Cx) {
        let Some(Visit { session: Some(key), .. }) = router.visits.get(&backlog.connection) else {
            if let Some(client_id) = router.leaving.get(&backlog.connection) {
                report_drops(client_id, backlog.dropped, cx);
            }
            return;
        };
        session(&mut router.sessions, *key).note_backlog(backlog, cx);
    }

    #[on]
    fn closed(router: &mut Router, closed: &Closed<ControlPacket>, cx: &mut Cx) {
        let has_session =
            router.visits.get(&closed.connection).is_some_and(|it| it.session.is_some());
        let fault = match &closed.reason {
            CloseReason::Shutdown => return router.shut_out.push(closed.connection),
            CloseReason::Silent if has_session => "silent for 1.5 times its keep-alive".into(),
            CloseReason::Silent => "no CONNECT in time".into(),
            CloseReason::Ended => "it ended without DISCONNECT".into(),
            reason => reason.to_string(),
        };
        router.close(closed.connection, Some(&fault), cx);
        router.leaving.remove(&closed.connection);
    }

    #[on]
    fn begin_run(router: &mut Router, limits: Limits, cx: &mut Cx) {
        router.limits = limits;
        // The last run may have been killed during its shutdown.
        router.finish_shutdown(cx);
    }

    #[on(stop)]
    fn stop(router: &mut Router, cx: &mut Cx) {
        router.finish_shutdown(cx);
        // The order of a hash map would be another in a replay.
        let sessions: BTreeMap<_, _> = router.sessions.iter_mut().collect();
        sessions.into_values().for_each(|session| session.report_drops(cx));
    }
}

impl Router {
    /// Acts on the first packet of a connection.
    pub fn greet(&mut self, id: ConnectionId, packet: ControlPacket, cx: &mut Cx) {
        let (code, reason) = match packet {
            ControlPacket::Connect(Version::V311(request)) => {
                let is_full = self.sessions.len() >= self.limits.max_sessions.get();
                if !request.clean_session && request.client_id.is_empty() {
                    (ConnectCode::IdentifierRejected, "a lasting session needs a client id".into())
                } else if is_full && !self.by_client.contains_key(&request.client_id) {
                    (ConnectCode::ServerUnavailable, "--max-sessions is reached".into())
                } else {
                    return self.accept(id, *request, cx);
                }
            }
            ControlPacket::Connect(Version::V31(level, _) | Version::Unsupported(level, _)) => (
                ConnectCode::UnacceptableVersion,
                format!("protocol level {level} is not MQTT 3.1.1"),
            ),
            _ => return self.close(id, Some("the first packet is not CONNECT"), cx),
        };
        cx.emit(Note(format!("{} refused: {reason}", self.visits[&id].peer)));
        cx.emit(Transmit::to(id, ControlPacket::ConnAck(ConnAck { session_present: false, code })));
        self.close(id, None, cx);
    }

    fn accept(&mut self, id: ConnectionId, request: Connect, cx: &mut Cx) {
        if let Some(&earlier) = self.by_client.get(&request.client_id) {
            if let Some(line) = &self.sessions[&earlier].line {
                let fault = format!("{} has taken its client id", self.visits[&id].peer);
                self.close(line.id, Some(&fault), cx);
            }
            if request.clean_session {
                self.forget(earlier);
            }
        }
        let resumed = self.by_client.get(&request.client_id).copied();
        let answer = ConnAck { session_present: resumed.is_some(), code: ConnectCode::Accepted };
        cx.emit(Transmit::to(id, ControlPacket::ConnAck(answer)));
        let patience = Duration::from_millis(1500) * u32::from(request.keep_alive);
        cx.emit(MaxSilence(id, (!patience.is_zero()).then_some(patience)));

        // A client without an id is known by its connection alone.
        let key = resumed.unwrap_or(SessionId(id.into()));
        if !request.client_id.is_empty() {
            self.by_client.insert(request.client_id.clone(), key);
        }
        self.visits.entry(id).and_modify(|visit| visit.session = Some(key));
        let will = request.will.map(|will| {
            // A copy, so that it does not keep the chunk that it came in.
            let (topic, payload) = (will.topic, bytes::Bytes::copy_from_slice(&will.payload));
            let (qos, retain) = (request.will_qos, request.will_retain);
            let id = (qos != QoS::AtMostOnce).then_some(PacketId::MIN);
            Box::new(Publish { duplicate: false, qos, retain, topic, id, payload })
        });
        let new = || Box::new(Session::new(request.client_id, !request.clean_session));
        self.sessions
            .entry(key)
            .or_insert_with(new)
            .attach(Line { id, will, unread_answers: None }, cx);
    }

    /// Ends a connection. With a `fault`, that is logged, and the client's will is published.
    pub fn close(&mut self, id: ConnectionId, fault: Option<&str>, cx: &mut Cx) {
        let Some(Visit { peer, session: key }) = self.visits.remove(&id) else { return };
        cx.emit(Close(id));
        if let Some(fault) = fault {
            let client = key.map(|key| format!(" {:?}", self.sessions[&key].client_id));
            cx.emit(Note(format!("{peer}{} closed: {fault}", client.unwrap_or_default())));
        }
        let Some(key) = key else { return };
        let session = session(&mut self.sessions, key);
        let will = session.line.take().and_then(|line| line.will).filter(|_| fault.is_some());
        session.report_drops(cx);
        self.leaving.insert(id, session.client_id.clone());
        if !session.is_lasting {
            self.forget(key);
        }
        if let Some(will) = will {
            self.publish_will(*will, cx);
        }
    }

    fn publish_will(&mut self, will: Publish, cx: &mut Cx) {
        if will.retain && !self.retained.store(&will, self.limits.max_retained) {
            cx.emit(Note(format!("the will on {:?} would pass --max-retained", will.topic)));
        }
        self.route(will, cx);
    }

    /// Publishes the wills of the connections that a shutdown has closed, and only then lets those go.
    pub fn finish_shutdown(&mut self, cx: &mut Cx) {
        let shut_out = std::mem::take(&mut self.shut_out);
        for id in &shut_out {
            let key = self.visits.get(id).and_then(|visit| visit.session);
            if let Some(will) =
                key.and_then(|key| session(&mut self.sessions, key).line.as_mut()?.will.take())
            {
                self.publish_will(*will, cx);
            }
        }
        for id in shut_out {
            self.close(id, None, cx);
            self.leaving.remove(&id);
        }
    }

    fn forget(&mut self, key: SessionId) {
        let Some(session) = self.sessions.remove(&key) else { return };
        self.by_client.remove(&session.client_id);
        session.filters.iter().for_each(|filter| self.subscriptions.remove(filter, key));
    }
}
