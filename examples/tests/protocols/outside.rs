//! Tests that need other programs or files.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use eventwire::Packet;
use eventwire::packet::DecodeErrorKind;
use eventwire_examples::mqtt::{
    ConnAck, ConnectCode, ControlPacket, Grant, Publish, QoS, SubAck, Version,
};
use eventwire_examples::{dns, ntp};

use crate::{exactly, hex};

const PATIENCE: Duration = Duration::from_secs(20);

/// The UDP payload and `fields` of each frame that matches `filter`, in all the captures.
fn dissected(filter: &str, fields: &[&str]) -> Vec<(Vec<u8>, Vec<String>)> {
    let folder = env::var_os("EVENTWIRE_CAPTURES").expect("EVENTWIRE_CAPTURES is set");
    let rows = |capture: &Path| {
        let mut tshark = Command::new("tshark");
        tshark.arg("-nr").arg(capture).args(["-Y", filter, "-T", "fields", "-e", "udp.payload"]);
        let output = tshark.args(fields.iter().flat_map(|field| ["-e", field])).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    let files = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let is_capture =
        |path: &Path| path.extension().is_some_and(|kind| kind == "pcap" || kind == "pcapng");
    let table: String = files.filter(|path| is_capture(path)).map(|path| rows(&path)).collect();
    let row = |line: &str| {
        let mut cells = line.split('\t');
        (hex(cells.next().unwrap()), cells.map(String::from).collect())
    };
    assert!(!table.is_empty());
    table.lines().map(row).collect()
}

fn joined<T: ToString>(values: impl Iterator<Item = T>) -> String {
    values.map(|value| value.to_string()).collect::<Vec<_>>().join(",")
}

#[test]
#[ignore = "needs tshark and EVENTWIRE_CAPTURES, a folder of captures"]
fn captured_dns_reads_as_tshark_reads_it() {
    for (bytes, expected) in
        dissected("dns || mdns", &["dns.qry.name", "dns.resp.type", "dns.a", "dns.cname"])
    {
        // Some datagrams have bytes after their message, which tshark ignores too.
        let (message, _) = dns::Message::decode_prefix(&bytes).unwrap();
        let records =
            || message.answers.iter().chain(&message.authorities).chain(&message.additionals);
        let bare = |name: &dns::Name| name.to_string().trim_end_matches('.').to_owned();
        let address =
            |record: &dns::Record| if let dns::Data::A(ip) = record.data { Some(ip) } else { None };
        let alias = |record: &dns::Record| {
            if let dns::Data::Cname(name) = &record.data { Some(bare(name)) } else { None }
        };
        let found = [
            joined(message.questions.iter().map(|question| bare(&question.name))),
            joined(records().map(|record| record.kind)),
            joined(records().filter_map(address)),
            joined(records().filter_map(alias)),
        ];
        assert_eq!(found[..], expected);
        assert_eq!(dns::Message::decode(&message.encode_to_vec().unwrap()).unwrap(), message);
    }
}

#[test]
#[ignore = "needs tshark and EVENTWIRE_CAPTURES, a folder of captures"]
fn captured_ntp_reads_as_tshark_reads_it() {
    for (bytes, expected) in dissected("ntp", &["ntp.flags.vn", "ntp.flags.mode", "ntp.stratum"]) {
        let header = exactly::<ntp::Message>(&bytes).header;
        assert_eq!(
            [header.version, header.mode as u8, header.stratum].map(|number| number.to_string())[..],
            expected
        );
    }
}

/// A program that is ended with the test.
struct Client(Child);

impl Client {
    fn start(line: &str) -> Self {
        let mut words = line.split(' ');
        Self(
            Command::new(words.next().unwrap()).args(words).stdout(Stdio::piped()).spawn().unwrap(),
        )
    }

    fn output(&mut self) -> String {
        let text = std::io::read_to_string(self.0.stdout.take().unwrap()).unwrap();
        assert!(self.0.wait().unwrap().success());
        text
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

#[test]
#[ignore = "needs dig"]
fn dig_understands_a_compressed_answer() {
    let (socket, mut bytes) = (UdpSocket::bind("127.0.0.1:0").unwrap(), [0; 512]);
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let port = socket.local_addr().unwrap().port();
    let mut dig =
        Client::start(&format!("dig -r @127.0.0.1 -p {port} +short +tries=1 example.com MX"));
    let (len, from) = socket.recv_from(&mut bytes).unwrap();
    socket
        .send_to(&crate::dns::answer(exactly(&bytes[..len])).encode_to_vec().unwrap(), from)
        .unwrap();
    let expected = "10 mail.example.com.\n192.0.2.1\n2001:db8::1\n\"one\" \"two\"\n\
                    ns.example.com. admin.example.com. 1 2 3 4 5\nns.example.com.\n";
    assert_eq!(dig.output(), expected);
}

/// Starts a Mosquitto client, and accepts its connection.
fn connected(line: &str) -> (Client, TcpStream) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let port = listener.local_addr().unwrap().port();
    let (client, start) =
        (Client::start(&format!("{line} -V mqttv311 -h 127.0.0.1 -p {port}")), Instant::now());
    loop {
        if let Ok((stream, _)) = listener.accept() {
            stream
                .set_nonblocking(false)
                .and_then(|()| stream.set_read_timeout(Some(PATIENCE)))
                .unwrap();
            return (client, stream);
        }
        assert!(start.elapsed() < PATIENCE, "the client does not connect");
        thread::sleep(Duration::from_millis(5));
    }
}

/// Reads only as much as the decoder asks for, so asking for too much would block.
fn receive(stream: &mut TcpStream) -> ControlPacket {
    let mut bytes = Vec::new();
    while let Err(error) = ControlPacket::decode(&bytes) {
        let DecodeErrorKind::Truncated { missing } = *error.kind() else { panic!("{error}") };
        let len = bytes.len();
        bytes.resize(len + missing, 0);
        stream.read_exact(&mut bytes[len..]).unwrap();
    }
    exactly(&bytes)
}

fn send(stream: &mut TcpStream, packet: &ControlPacket) {
    stream.write_all(&packet.encode_to_vec().unwrap()).unwrap();
}

const ACCEPTED: ControlPacket =
    ControlPacket::ConnAck(ConnAck { session_present: false, code: ConnectCode::Accepted });

#[test]
#[ignore = "needs mosquitto_pub"]
fn mosquitto_publishes_exactly_once() {
    let (mut client, mut stream) = connected(
        "mosquitto_pub -i me -u ada -P secret --will-topic gone --will-payload bye -t a/b -m hi -q 2 -r",
    );
    let ControlPacket::Connect(Version::V311(connect)) = receive(&mut stream) else { panic!() };
    assert_eq!((&*connect.client_id, connect.user.as_deref()), ("me", Some("ada")));
    assert_eq!(
        (connect.password.unwrap(), connect.will.unwrap().payload),
        ("secret".into(), "bye".into())
    );
    send(&mut stream, &ACCEPTED);
    let ControlPacket::Publish(Publish {
        qos: QoS::ExactlyOnce,
        retain: true,
        id: Some(id),
        payload,
        ..
    }) = receive(&mut stream)
    else {
        panic!()
    };
    assert_eq!(payload, "hi");
    send(&mut stream, &ControlPacket::PubRec(id));
    assert_eq!(receive(&mut stream), ControlPacket::PubRel(id));
    send(&mut stream, &ControlPacket::PubComp(id));
    assert_eq!(receive(&mut stream), ControlPacket::Disconnect);
    assert_eq!(client.output(), "");
}

#[test]
#[ignore = "needs mosquitto_sub"]
fn mosquitto_subscribes_and_prints_a_long_message() {
    let (mut client, mut stream) = connected("mosquitto_sub -t a/+/# -q 1 -C 1 -W 20 -v");
    assert!(matches!(receive(&mut stream), ControlPacket::Connect(Version::V311(_))));
    send(&mut stream, &ACCEPTED);
    let ControlPacket::Subscribe(subscribe) = receive(&mut stream) else { panic!() };
    assert_eq!(subscribe.subscriptions[0].filter.0, "a/+/#");
    send(
        &mut stream,
        &ControlPacket::SubAck(SubAck {
            id: subscribe.id,
            grants: vec![Grant::Granted(QoS::AtLeastOnce)],
        }),
    );
    let text = "x".repeat(300);
    let publish =
        Publish { topic: "a/b/c".into(), payload: text.clone().into(), ..Publish::default() };
    send(&mut stream, &ControlPacket::Publish(publish));
    assert_eq!(client.output(), format!("a/b/c {text}\n"));
}
