//! A client that does only what it is told.

use std::io::{ErrorKind, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use eventwire::Packet;
use eventwire::buffer::{BufferError, FrameReader, Framing};
use eventwire_examples::mqtt::{
    ConnAck, Connect, ConnectCode, ControlPacket, Filter, Grant, PacketId, Publish, QoS, Subscribe,
    Subscription, Version, Will,
};

pub const QOS: [QoS; 3] = [QoS::AtMostOnce, QoS::AtLeastOnce, QoS::ExactlyOnce];

pub fn id(number: u16) -> PacketId {
    PacketId::new(number).unwrap()
}

pub fn message(topic: &str, payload: impl Into<bytes::Bytes>, qos: usize) -> Publish {
    let id = (qos > 0).then(|| id(7));
    Publish {
        topic: topic.into(),
        payload: payload.into(),
        qos: QOS[qos],
        id,
        ..Publish::default()
    }
}

pub fn clean(name: &str) -> Connect {
    Connect { client_id: name.into(), clean_session: true, ..Connect::default() }
}

pub fn lasting(name: &str) -> Connect {
    Connect { clean_session: false, ..clean(name) }
}

pub fn with_will(name: &str) -> Connect {
    Connect {
        will: Some(Will { topic: format!("wills/{name}"), payload: "gone".into() }),
        ..clean(name)
    }
}

pub struct Client(FrameReader<ControlPacket, TcpStream>);

impl Client {
    pub fn dial(address: SocketAddr) -> Self {
        let socket = TcpStream::connect(address).unwrap();
        let patience = Some(Duration::from_secs(40));
        socket.set_read_timeout(patience).and(socket.set_write_timeout(patience)).unwrap();
        socket.set_nodelay(true).unwrap();
        Self(Framing::new().max_len(32 << 20).reader(socket))
    }

    pub fn try_connect(address: SocketAddr, request: Connect) -> (Self, ConnAck) {
        let mut client = Self::dial(address);
        client.send(&ControlPacket::Connect(Version::V311(request.into())));
        let ControlPacket::ConnAck(answer) = client.next() else { panic!("not CONNACK") };
        (client, answer)
    }

    #[track_caller]
    pub fn connect(address: SocketAddr, request: Connect, session_present: bool) -> Self {
        let (client, answer) = Self::try_connect(address, request);
        assert_eq!(answer, ConnAck { session_present, code: ConnectCode::Accepted });
        client
    }

    pub fn new(address: SocketAddr) -> Self {
        Self::connect(address, clean(""), false)
    }

    pub fn subscribed(address: SocketAddr, filter: &str, qos: usize) -> Self {
        let mut client = Self::new(address);
        assert_eq!(client.subscribe(&[(filter, qos)]), [Grant::Granted(QOS[qos])]);
        client
    }

    pub fn socket(&self) -> &TcpStream {
        self.0.get_ref()
    }

    pub fn send_bytes(&mut self, bytes: &[u8]) {
        self.socket().write_all(bytes).unwrap();
    }

    pub fn send(&mut self, packet: &ControlPacket) {
        self.send_bytes(&packet.encode_to_vec().unwrap());
    }

    /// The next packet, or `None` if the broker has closed the connection.
    #[track_caller]
    pub fn receive(&mut self) -> Option<ControlPacket> {
        match self.0.read_blocking() {
            Err(BufferError::Io(error)) if error.kind() == ErrorKind::ConnectionReset => None,
            result => result.unwrap(),
        }
    }

    #[track_caller]
    pub fn next(&mut self) -> ControlPacket {
        self.receive().expect("the connection is open")
    }

    #[track_caller]
    pub fn message(&mut self) -> Publish {
        match self.next() {
            ControlPacket::Publish(publish) => publish,
            other => panic!("{other:?} is no message"),
        }
    }

    #[track_caller]
    pub fn exchange(&mut self, request: &ControlPacket, answer: &ControlPacket) {
        self.send(request);
        assert_eq!(self.next(), *answer);
    }

    /// The messages that the broker sends before it answers a ping.
    #[track_caller]
    pub fn pending(&mut self) -> Vec<Publish> {
        self.send(&ControlPacket::PingReq);
        let next = || match self.next() {
            ControlPacket::PingResp => None,
            ControlPacket::Publish(publish) => Some(publish),
            other => panic!("{other:?} is no message"),
        };
        std::iter::from_fn(next).collect()
    }

    pub fn pending_topics(&mut self) -> Vec<String> {
        self.pending().into_iter().map(|publish| publish.topic).collect()
    }

    pub fn subscribe(&mut self, filters: &[(&str, usize)]) -> Vec<Grant> {
        let entry = |(filter, qos): &(&str, usize)| Subscription {
            filter: Filter((*filter).into()),
            qos: QOS[*qos],
        };
        let subscriptions = filters.iter().map(entry).collect();
        self.send(&ControlPacket::Subscribe(Subscribe { id: id(9), subscriptions }));
        let ControlPacket::SubAck(answer) = self.next() else { panic!("not SUBACK") };
        assert_eq!(answer.id, id(9));
        answer.grants
    }

    /// Returns when the broker has passed the message on.
    #[track_caller]
    pub fn publish(&mut self, publish: Publish) {
        let (qos, id, packet) =
            (publish.qos, publish.id.unwrap_or(id(1)), ControlPacket::Publish(publish));
        match qos {
            QoS::AtMostOnce => {
                self.send(&packet);
                assert_eq!(self.pending(), []);
            }
            QoS::AtLeastOnce => self.exchange(&packet, &ControlPacket::PubAck(id)),
            QoS::ExactlyOnce => {
                self.exchange(&packet, &ControlPacket::PubRec(id));
                self.exchange(&ControlPacket::PubRel(id), &ControlPacket::PubComp(id));
            }
        }
    }

    pub fn disconnect(mut self) {
        self.send(&ControlPacket::Disconnect);
        assert_eq!(self.receive(), None);
    }
}
