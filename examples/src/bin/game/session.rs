//! One entity for each connection.

use eventwire::prelude::*;

pub use self::reactor::Session;

#[reactor(emits(Enter, Stride, Readdress, Leave, Transmit<Notice>, MaxSilence, Close))]
mod reactor {
    use std::net::SocketAddr;

    use eventwire::net::{Close, Closed, ConnectionId, MaxSilence, Opened, Received, Transmit};

    use crate::auth::Admitted;
    use crate::protocol::{Command, Hello, Notice, Refusal, Request, RoomId};
    use crate::relay::Claim;
    use crate::room::{Enter, Header, Leave, Readdress, Stride};
    use crate::sockets::IDLE_TIME;
    use crate::token::Token;

    #[state]
    pub struct Session {
        connection: ConnectionId,
        token: Token,
        /// Set once it has logged in.
        name: Option<String>,
        /// Where its datagrams go.
        address: Option<SocketAddr>,
        /// The room that it last asked to join.
        room: Option<RoomId>,
    }

    impl Session {
        pub const fn new(connection: ConnectionId, token: Token) -> Self {
            Self { connection, token, name: None, address: None, room: None }
        }

        fn header(&self) -> Option<Header> {
            Some(Header { room: self.room?, connection: self.connection })
        }

        fn tell(&self, notice: Notice, cx: &mut Cx) {
            cx.emit(Transmit::to(self.connection, notice));
        }

        fn leave(&self, cx: &mut Cx) {
            if let Some(header) = self.header() {
                cx.emit(Leave(header));
            }
        }
    }

    #[on(create)]
    fn opened(_: &Session, _: Opened<Request>) {}

    #[on]
    fn admitted(session: &mut Session, Admitted { connection, name }: Admitted, cx: &mut Cx) {
        session.name = Some(name);
        cx.emit(MaxSilence(connection, Some(IDLE_TIME)));
        session.tell(Notice::Welcome(Hello { connection, token: session.token }), cx);
    }

    #[on]
    fn claim(session: &mut Session, Claim { token, address, .. }: Claim, cx: &mut Cx) {
        if token != session.token || session.address == Some(address) {
            return;
        }
        session.address = Some(address);
        session.tell(Notice::Reachable, cx);
        if let Some(header) = session.header() {
            cx.emit(Readdress(header, address));
        }
    }

    #[on]
    fn command(session: &mut Session, received: Received<Command>, cx: &mut Cx) {
        let Received(connection, command) = received;
        let Some(name) = &session.name else {
            return session.tell(Notice::Refused(Refusal::NotLoggedIn), cx);
        };
        match (command, session.header()) {
            (Command::Join(room), _) => {
                session.leave(cx);
                session.room = Some(room);
                cx.emit(Enter(Header { room, connection }, name.clone(), session.address));
            }
            (Command::Run(length), Some(header)) => cx.emit(Stride(header, length)),
            (Command::Run(_), None) => session.tell(Notice::Refused(Refusal::InNoRoom), cx),
            (Command::Quit, _) => cx.stop(),
        }
    }

    #[on]
    fn closed(_: &Session, _: Closed<Request>, cx: &mut Cx) {
        cx.stop();
    }

    /// Runs after `Quit`, after `Closed`, and at shutdown.
    #[on(stop)]
    fn stop(session: &Session, cx: &mut Cx) {
        session.leave(cx);
        session.tell(Notice::Goodbye, cx);
        cx.emit(Close(session.connection));
    }
}
