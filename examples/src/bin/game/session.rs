//! One entity for each connection that has logged in.

use eventwire::prelude::*;

pub use self::reactor::Session;

#[reactor(emits(Enter, Stride, Leave, ToClient))]
mod reactor {
    use crate::auth::Admitted;
    use crate::client::{Action, Command, ConnectionId, Notice, RoomId, ToClient};
    use crate::room::{Enter, Header, Leave, Stride};

    #[state]
    pub struct Session {
        connection: ConnectionId,
        name: String,
        /// The room that it last asked to join.
        room: Option<RoomId>,
    }

    impl Session {
        pub const fn new(connection: ConnectionId) -> Self {
            Self { connection, name: String::new(), room: None }
        }

        fn header(&self) -> Option<Header> {
            Some(Header { room: self.room?, connection: self.connection })
        }

        fn leave(&self, cx: &mut Cx) {
            if let Some(header) = self.header() {
                cx.emit(Leave(header));
            }
        }
    }

    #[on(create)]
    fn admitted(session: &mut Session, admitted: Admitted, cx: &mut Cx) {
        session.name = admitted.name;
        cx.emit(ToClient(admitted.connection, Notice::Welcome));
    }

    #[on]
    fn command(session: &mut Session, command: &Command, cx: &mut Cx) {
        let Command(connection, action) = *command;
        match (action, session.header()) {
            (Action::Join(room), _) => {
                session.leave(cx);
                session.room = Some(room);
                cx.emit(Enter(Header { room, connection }, session.name.clone()));
            }
            (Action::Run(length), Some(header)) => cx.emit(Stride(header, length)),
            (Action::Run(_), None) => cx.emit(ToClient(connection, Notice::Refused("in no room"))),
            (Action::Quit, _) => cx.stop(),
        }
    }

    /// Runs after `Quit`, after the idle time, and at shutdown.
    #[on(stop)]
    fn stop(session: &Session, cx: &mut Cx) {
        session.leave(cx);
        cx.emit(ToClient(session.connection, Notice::Goodbye));
    }
}
