//! From a source, through any handshake, to a connection that is open.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::task::{Context, Poll};
use std::time::Instant;

use futures::FutureExt;
use futures::future::BoxFuture;

use super::accept::{Acceptor, Arrival};
use super::connection::Connection;
use super::dial::Dialer;
use super::hub::{Hub, Notice};
use super::permit::Permit;
use crate::net::ConnectionId;
use crate::net::site::{PAUSE, SOURCE, Site};
use crate::net::socket::Connected;
use crate::reactor::failure::{Cause, Stage};
use crate::support::lock::guard;
use crate::support::wakeups::Wakeup;

/// How many connections are accepted before the others have a turn.
const MOST_ACCEPTED: usize = 64;

pub(in crate::net) enum Source {
    Accept(Acceptor),
    Dial(Dialer),
}

/// A connection that is being made, or is in its handshake.
pub(super) struct Opening {
    future: BoxFuture<'static, io::Result<Connected>>,
    peer: Option<SocketAddr>,
    wakeup: Wakeup,
    permit: Option<Permit>,
    /// `None` once its time is up.
    pub(super) timer: Option<Instant>,
}

impl Hub {
    pub(super) fn start(&mut self, site: &Site) -> io::Result<()> {
        match &mut self.source {
            Source::Accept(acceptor) => acceptor.start()?,
            Source::Dial(dialer) => dialer.start()?,
        }
        (self.source_wakeup, self.is_source_due) = (Some(site.wakeups.add(SOURCE)), true);
        Ok(())
    }

    pub(super) fn close_source(&mut self, site: &mut Site) {
        (self.source_wakeup, self.is_source_due) = (None, false);
        site.set_timer(SOURCE, &mut self.source_timer, None);
        if let Source::Accept(acceptor) = &mut self.source {
            acceptor.close();
        }
        for (id, mut opening) in self.openings.drain() {
            site.set_timer(id.0, &mut opening.timer, None);
        }
    }

    /// A connector's attempt has failed, or its connection has closed.
    pub(super) fn redial(&mut self, site: &mut Site) {
        if let (Source::Dial(dialer), Some(_)) = (&mut self.source, &self.source_wakeup) {
            let at = dialer.back_off(&site.clock);
            site.set_timer(SOURCE, &mut self.source_timer, Some(at));
        }
    }

    pub(super) fn serve_source(&mut self, site: &mut Site) {
        for _ in 0..MOST_ACCEPTED {
            let (Some(wakeup), true) = (&self.source_wakeup, self.is_source_due) else { return };
            self.is_source_due = false;
            let acceptor = match &mut self.source {
                Source::Accept(acceptor) => acceptor,
                Source::Dial(dialer) => {
                    let dialing = (dialer.dial)();
                    return self.begin_opening(dialing, None, None, site);
                }
            };
            wakeup.rearm();
            let Poll::Ready(arrival) = acceptor.poll(&mut Context::from_waker(wakeup.waker()))
            else {
                return;
            };
            self.is_source_due = true;
            match arrival {
                Arrival::Admitted(connected, permit) => self.admit(connected, permit, site),
                Arrival::PassedOn => {}
                Arrival::Refused(peer, error) => {
                    self.notices.push_back(Notice::OpenFailed(peer, error));
                }
                Arrival::Failed { error, is_lasting } => {
                    self.notices.push_back(Notice::OpenFailed(None, error));
                    // Most likely no file descriptor is free, which only time can change.
                    if is_lasting {
                        self.is_source_due = false;
                        let at = site.clock.after(PAUSE);
                        site.set_timer(SOURCE, &mut self.source_timer, Some(at));
                    }
                }
            }
        }
    }

    fn admit(&mut self, connected: Connected, permit: Permit, site: &mut Site) {
        if self.options.handshake.is_some() {
            let peer = connected.1;
            self.begin_opening(std::future::ready(Ok(connected)).boxed(), peer, Some(permit), site);
        } else {
            let id = self.ids.next();
            self.open(id, connected, site.wakeups.add(id.0), Some(permit), site);
        }
    }

    fn begin_opening(
        &mut self,
        connecting: BoxFuture<'static, io::Result<Connected>>,
        peer: Option<SocketAddr>,
        permit: Option<Permit>,
        site: &mut Site,
    ) {
        let (id, handshake) = (self.ids.next(), self.options.handshake.clone());
        let future = Box::pin(async move {
            match (connecting.await?, handshake) {
                ((socket, peer), Some(handshake)) => Ok((socket.wrap(&handshake).await?, peer)),
                (connected, None) => Ok(connected),
            }
        });
        let mut opening =
            Opening { future, peer, wakeup: site.wakeups.add(id.0), permit, timer: None };
        let deadline = site.clock.after(self.options.open_timeout);
        site.set_timer(id.0, &mut opening.timer, Some(deadline));
        self.openings.insert(id, opening);
        self.serve_opening(id, site);
    }

    pub(super) fn serve_opening(&mut self, id: ConnectionId, site: &mut Site) {
        let Some(Opening { future, wakeup, timer, .. }) = self.openings.get_mut(&id) else {
            return;
        };
        wakeup.rearm();
        let result = match guard(|| future.poll_unpin(&mut Context::from_waker(wakeup.waker()))) {
            Ok(Poll::Ready(result)) => result,
            Ok(Poll::Pending) if timer.is_some() => return,
            Ok(Poll::Pending) => {
                let why = format!("it was not open within {:?}", self.options.open_timeout);
                Err(io::Error::new(ErrorKind::TimedOut, why))
            }
            Err(panic) => Err(report_panic(panic, site)),
        };
        let Some(Opening { peer, wakeup, permit, mut timer, .. }) = self.openings.remove(&id)
        else {
            return;
        };
        site.set_timer(id.0, &mut timer, None);
        match result {
            Ok(connected) => self.open(id, connected, wakeup, permit, site),
            Err(error) => {
                self.notices.push_back(Notice::OpenFailed(peer, error));
                self.redial(site);
            }
        }
    }

    fn open(
        &mut self,
        id: ConnectionId,
        (socket, peer): Connected,
        wakeup: Wakeup,
        permit: Option<Permit>,
        site: &mut Site,
    ) {
        let mut connection = Connection::new(id, (socket, permit), wakeup, &self.options, site);
        if let Source::Dial(dialer) = &mut self.source {
            dialer.opened_at = Some(connection.heard_at);
        }
        connection.is_readable = true;
        self.connections.insert(id, Box::new(connection));
        self.readable.push_back(id);
        self.notices.push_back(Notice::Opened(id, peer));
    }
}

/// Puts a panic of the user's code for one connection on record. Returns the error that ends that connection.
#[cold]
pub(super) fn report_panic(panic: Box<dyn std::any::Any + Send>, site: &mut Site) -> io::Error {
    let cause = Cause::from_payload(panic);
    let error = io::Error::other(cause.to_string());
    site.fail(Stage::Other, cause);
    error
}
