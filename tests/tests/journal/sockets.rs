//! Sockets around a journaled wiring.

use std::collections::BTreeSet;
use std::time::Duration;

use eventwire::journal::{Journal, Journaled};
use eventwire::net::{Closed, ConnectionId, Listener, MemoryPort, Opened, Received, Transmit};
use eventwire::packet::Line;
use eventwire::prelude::*;
use eventwire::wiring::Inline;
use eventwire_tests::Scratch;

#[reactor(emits(Transmit<Line>))]
mod room {
    use super::*;

    #[state]
    #[derive(Packet, Default)]
    pub struct Room {
        pub present: BTreeSet<ConnectionId>,
        pub ever: BTreeSet<ConnectionId>,
        pub said: Vec<String>,
    }

    #[on]
    fn opened(room: &mut Room, opened: Opened<Line>) {
        assert!(room.present.insert(opened.connection) && room.ever.insert(opened.connection));
    }

    #[on]
    fn line(room: &mut Room, Received(_, Line(text)): Received<Line>, cx: &mut Cx) {
        room.said.push(text);
        // Also to those of earlier runs, whose ids nobody may have now.
        cx.emit(Transmit::to_many(room.ever.clone(), Line(room.said.join(","))));
    }

    #[on]
    fn closed(room: &mut Room, closed: Closed<Line>) {
        assert!(room.present.remove(&closed.connection));
        room.said.push(
            format!("{:?}", closed.reason).chars().take_while(char::is_ascii_alphabetic).collect(),
        );
    }
}

#[wiring(together, inputs(Opened<Line>, Received<Line>, Closed<Line>), outputs(Transmit<Line>))]
#[derive(Default)]
struct Chat(room::Room);

#[wiring]
struct Server {
    clients: Listener<Line>,
    chat: Journaled<Chat>,
}

fn serve(folder: &Scratch) -> (MemoryPort, Inline<Server>) {
    let (port, chat) = (MemoryPort::new(), Journal::folder(folder).start(Chat::default()).unwrap());
    let server = Server { clients: Listener::memory(&port), chat }.inline().unwrap();
    (port, server)
}

#[test]
fn connections_that_were_open_are_closed_once_and_no_packet_is_sent_again() {
    let folder = Scratch::default();
    let (port, mut server) = serve(&folder);
    let [stays, _silent, leaves] = [(); 3].map(|()| port.connect());
    stays.write("a\n");
    server.settle().unwrap();
    leaves.cut();
    server.settle().unwrap();
    assert_eq!(stays.read(), b"a\n");

    let crashed = Scratch::copy_of(&folder);
    let (port, mut server) = serve(&crashed);
    let client = port.connect();
    client.write("b\n");
    server.settle().unwrap();
    assert_eq!(client.read(), b"a,Io,Lost,Lost,b\n");
    client.end();
    server.advance(Duration::from_secs(9)).unwrap();
    let _open_at_the_shutdown = port.connect();
    server.settle().unwrap();
    drop(server.shutdown().unwrap());

    let (port, mut server) = serve(&crashed);
    let client = port.connect();
    client.write("c\n");
    server.settle().unwrap();
    assert_eq!(client.read(), b"a,Io,Lost,Lost,b,Ended,Shutdown,c\n");

    let mut replay = Journal::folder(&crashed).replay(Chat::default()).unwrap();
    replay.run_to(u64::MAX).unwrap();
    let room = replay.into_wiring().0;
    assert_eq!((room.said.len(), room.present.len(), room.ever.len()), (8, 1, 6));
}

#[test]
fn a_peer_that_has_closed_its_side_gets_its_replies() {
    let folder = Scratch::default();
    let (port, chat) =
        (MemoryPort::new(), Journal::folder(&folder).start(Chat::default()).unwrap());
    let clients = Listener::memory(&port).linger(Duration::from_micros(1));
    let server = Server { clients, chat }.spawn(Threads::new()).unwrap();
    let client = port.connect();
    client.write("a\n");
    client.end();
    eventwire_tests::eventually(|| client.is_closed());
    assert_eq!(client.read(), b"a\n");
    server.shutdown_blocking().unwrap();
}
