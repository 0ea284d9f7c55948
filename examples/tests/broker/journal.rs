//! `--journal`: what outlives a shutdown, and `kill -9` under load.

use std::collections::{BTreeSet, VecDeque};
use std::io::Write;
use std::net::{SocketAddr, TcpStream};
use std::process::Command;
use std::thread;
use std::time::Duration;

use eventwire::Packet;
use eventwire::buffer::{FrameReader, Framing};
use eventwire_examples::mqtt::{Connect, ControlPacket, PacketId, Publish, QoS, Version};
use eventwire_tests::Scratch;

use crate::client::{Client, clean, id, lasting, message, with_will};
use crate::{Broker, broker};

/// How many messages a publisher has unacknowledged.
const WINDOW: usize = 16;

pub fn start(folder: &Scratch, more: &[&str]) -> Broker {
    Broker::start(&[&["--journal", folder.as_ref().to_str().unwrap()], more].concat())
}

fn subscribe_and_leave(address: SocketAddr, name: &str, filter: &str) {
    let mut client = Client::connect(address, lasting(name), false);
    client.subscribe(&[(filter, 2)]);
    client.disconnect();
}

#[test]
#[cfg(unix)]
fn sessions_and_retained_messages_outlive_a_shutdown_and_a_kill_and_wills_are_published() {
    for signal in ["-INT", "-KILL"] {
        let folder = Scratch::default();
        let mut broker = start(&folder, &[]);
        subscribe_and_leave(broker.address, "away", "#");
        let will =
            Connect { will_qos: QoS::AtLeastOnce, will_retain: true, ..with_will("passing") };
        let mut client = Client::connect(broker.address, will, false);
        client.subscribe(&[("other", 1)]);
        client.publish(Publish { retain: true, ..message("news", "kept", 1) });
        let kill = format!("kill {signal} {}", broker.process.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        while client.receive().is_some() {}
        drop(client);
        assert_eq!(broker.process.wait().unwrap().success(), signal == "-INT");

        // The session of the client that was connected has gone, or there would be no room for another.
        let broker = start(&folder, &["--max-sessions", "2"]);
        broker.await_log("loaded the snapshot at record");
        assert_eq!(
            Client::connect(broker.address, lasting("away"), true).pending_topics(),
            ["news", "wills/passing"]
        );
        let mut newcomer = Client::subscribed(broker.address, "#", 0);
        assert_eq!(newcomer.pending_topics(), ["news", "wills/passing"]);
        assert!(
            Client::try_connect(broker.address, clean("")).0.receive().is_none(),
            "the new limit holds"
        );
    }
}

#[test]
fn a_second_broker_is_refused_the_journal() {
    let folder = Scratch::default();
    let _first = start(&folder, &[]);
    let second = broker().args(["--port", "0", "--journal"]).arg(folder.as_ref()).output().unwrap();
    assert_eq!(second.status.code(), Some(1));
    assert!(
        String::from_utf8_lossy(&second.stderr)
            .starts_with("broker: another writer has the journal")
    );
}

/// A connection of a lasting session, to a broker that may die at any moment. `None` means that it has.
struct Line(FrameReader<ControlPacket, TcpStream>);

impl Line {
    fn open(address: SocketAddr, name: &str) -> Option<Self> {
        let socket = TcpStream::connect(address).ok()?;
        socket
            .set_read_timeout(Some(Duration::from_secs(40)))
            .and(socket.set_nodelay(true))
            .ok()?;
        let mut line = Self(Framing::new().reader(socket));
        line.send(&ControlPacket::Connect(Version::V311(lasting(name).into())))?;
        let ControlPacket::ConnAck(answer) = line.next()? else { panic!("not CONNACK") };
        assert!(answer.session_present, "{name} has lost its session");
        Some(line)
    }

    fn send(&mut self, packet: &ControlPacket) -> Option<()> {
        self.0.get_ref().write_all(&packet.encode_to_vec().unwrap()).ok()
    }

    fn next(&mut self) -> Option<ControlPacket> {
        self.0.read_blocking().ok()?
    }
}

/// Publishes the numbers from 0. It sends again only what has not been acknowledged, as the standard asks.
#[derive(Default)]
struct Publisher {
    qos: usize,
    sent: u32,
    acknowledged: u32,
    /// The next packet to be answered, for each message.
    unfinished: VecDeque<(PacketId, ControlPacket)>,
}

impl Publisher {
    /// Returns once all up to `limit` are through.
    fn run(&mut self, address: SocketAddr, limit: u32) -> Option<()> {
        let mut line = Line::open(address, &format!("publisher {}", self.qos))?;
        for (_, packet) in &mut self.unfinished {
            if let ControlPacket::Publish(publish) = packet {
                publish.duplicate = true;
            }
            line.send(packet)?;
        }
        loop {
            while self.unfinished.len() < WINDOW && self.sent < limit {
                // Few identifiers, so that one which the broker has wrongly kept is soon used again.
                let id = id((self.sent % 64 + 1).try_into().unwrap());
                let plain = message(
                    &format!("load/{}", self.qos),
                    self.sent.to_be_bytes().to_vec(),
                    self.qos,
                );
                self.unfinished.push_back((
                    id,
                    ControlPacket::Publish(Publish { id: Some(id), retain: true, ..plain }),
                ));
                self.sent += 1;
                line.send(&self.unfinished.back()?.1)?;
            }
            if self.unfinished.is_empty() {
                return Some(());
            }
            let answer = line.next()?;
            self.acknowledged += u32::from(!matches!(answer, ControlPacket::PubComp(_)));
            match answer {
                ControlPacket::PubAck(id) | ControlPacket::PubComp(id) => {
                    assert_eq!(self.unfinished.pop_front()?.0, id);
                }
                ControlPacket::PubRec(id) => {
                    let (_, packet) =
                        self.unfinished.iter_mut().find(|(other, _)| *other == id).unwrap();
                    *packet = ControlPacket::PubRel(id);
                    line.send(packet)?;
                }
                other => panic!("{other:?} is no answer"),
            }
        }
    }
}

fn number(publish: &Publish) -> u32 {
    u32::from_be_bytes(publish.payload[..].try_into().unwrap())
}

#[derive(Default)]
struct Subscriber {
    at_least_once: BTreeSet<u32>,
    exactly_once: Vec<u32>,
    unreleased: BTreeSet<PacketId>,
}

impl Subscriber {
    /// If it `drains`, it returns when it has all that is queued.
    fn run(&mut self, address: SocketAddr, name: &str, drains: bool) -> Option<()> {
        let mut line = Line::open(address, name)?;
        if drains {
            line.send(&ControlPacket::PingReq)?;
        }
        loop {
            let answer = match line.next()? {
                ControlPacket::Publish(publish) if publish.qos == QoS::AtLeastOnce => {
                    self.at_least_once.insert(number(&publish));
                    ControlPacket::PubAck(publish.id.unwrap())
                }
                ControlPacket::Publish(publish) => {
                    let is_new = self.unreleased.insert(publish.id.unwrap());
                    self.exactly_once.extend(is_new.then(|| number(&publish)));
                    ControlPacket::PubRec(publish.id.unwrap())
                }
                ControlPacket::PubRel(id) => {
                    self.unreleased.remove(&id);
                    ControlPacket::PubComp(id)
                }
                ControlPacket::PingResp => return Some(()),
                other => panic!("{other:?} is not for a subscriber"),
            };
            line.send(&answer)?;
        }
    }
}

#[test]
fn a_hundred_kills_under_load_lose_nothing_acknowledged_and_repeat_nothing_of_qos_2() {
    let (folder, mut random) = (Scratch::default(), fastrand::Rng::with_seed(19));
    let options = ["--snapshot-every", "20000", "--max-queued", "1000000000"];
    let mut broker = start(&folder, &options);
    let mut publishers = [1, 2].map(|qos| Publisher { qos, ..Publisher::default() });
    let mut subscribers = ["always", "seldom"].map(|name| (name, Subscriber::default()));
    for (name, filter) in [
        ("publisher 1", "none"),
        ("publisher 2", "none"),
        ("always", "load/#"),
        ("seldom", "load/#"),
    ] {
        subscribe_and_leave(broker.address, name, filter);
    }
    for round in 0..100 {
        let address = broker.address;
        thread::scope(|scope| {
            for publisher in &mut publishers {
                scope.spawn(move || publisher.run(address, publisher.sent + 300));
            }
            for (name, subscriber) in
                subscribers.iter_mut().take(if round % 5 == 0 { 2 } else { 1 })
            {
                scope.spawn(move || subscriber.run(address, name, false));
            }
            thread::sleep(Duration::from_micros(random.u64(..80_000)));
            drop(broker);
        });
        broker = start(&folder, &options);
        for Publisher { qos, sent, acknowledged, .. } in &publishers {
            let retained = Client::subscribed(broker.address, &format!("load/{qos}"), 0).pending();
            let count = retained.first().map_or(0, |last| number(last) + 1);
            assert!(
                (*acknowledged..=*sent).contains(&count),
                "round {round}: {count} are retained, of {acknowledged}"
            );
        }
    }
    let [first, second] = publishers.map(|mut publisher| {
        publisher.run(broker.address, 0).unwrap();
        publisher.acknowledged
    });
    assert!(first.min(second) > 200, "there was no load");
    for (name, mut subscriber) in subscribers {
        subscriber.run(broker.address, name, true).unwrap();
        assert!(
            subscriber.at_least_once.into_iter().eq(0..first),
            "{name} has missed one of {first}"
        );
        assert!(
            subscriber.exactly_once.into_iter().eq(0..second),
            "{name} does not have each of {second} once"
        );
    }
    println!("{first} messages of QoS 1, and {second} of QoS 2");
}
