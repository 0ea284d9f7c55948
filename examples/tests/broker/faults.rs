//! Limits, slow clients and the end of the process.

use std::io::{Read, Write};

use eventwire::Packet;
use eventwire_examples::mqtt::{ConnectCode, ControlPacket, Grant, Publish};
use eventwire_tests::eventually;

use crate::client::{Client, QOS, clean, lasting, message, with_will};
use crate::{Broker, broker};

#[test]
fn it_listens_on_loopback_and_says_what_it_lacks() {
    let running = Broker::start(&[]);
    assert_eq!(running.address.ip().to_string(), "127.0.0.1");
    let help = String::from_utf8(broker().arg("-h").output().unwrap().stdout).unwrap();
    assert!(help.contains("no authentication") && help.contains("end with the process"), "{help}");

    let second = broker().args(["--port", &running.address.port().to_string()]).output().unwrap();
    let complaint = String::from_utf8(second.stderr).unwrap();
    assert!(
        !second.status.success() && complaint.starts_with("broker: cannot listen on 127.0.0.1:")
    );
}

#[test]
fn each_fault_is_logged_with_its_reason() {
    let broker = Broker::start(&["--connect-timeout", "1"]);
    let mut silent = Client::dial(broker.address);
    let mut garbled = Client::connect(broker.address, clean("two\nlines"), false);
    garbled.send_bytes(b"\x30\x03\0\x01\xff");
    // It states 16 MiB, to which its header adds, and sends none of that.
    let mut oversized = Client::new(broker.address);
    oversized.send_bytes(b"\x30\x80\x80\x80\x08");
    assert_eq!([silent.receive(), garbled.receive(), oversized.receive()], [None, None, None]);
    broker.await_log("closed: no CONNECT in time");
    broker.await_log(r#""two\nlines" closed: bad packet: ControlPacket::Publish"#);
    broker.await_log("longer than the limit of 16777216 bytes");
}

#[test]
fn mqtt_3_1_is_told_that_its_version_is_unacceptable() {
    let broker = Broker::start(&[]);
    let mut client = Client::dial(broker.address);
    client.send_bytes(b"\x10\x0f\0\x06MQIsdp\x03\x02\0\x3c\0\x01c");
    let mut answer = Vec::new();
    client.socket().read_to_end(&mut answer).unwrap();
    assert_eq!(answer, b"\x20\x02\0\x01");
    broker.await_log("protocol level 3 is not MQTT 3.1.1");
}

#[test]
fn the_longest_packet_passes() {
    let broker = Broker::start(&[]);
    let mut subscriber = Client::subscribed(broker.address, "t", 0);
    let longest = message("t", vec![7; (16 << 20) - 8], 0);
    assert_eq!(longest.encoded_len(), 16 << 20);
    Client::new(broker.address).publish(longest.clone());
    assert!(subscriber.message() == longest);
}

#[test]
fn connections_and_sessions_have_limits_and_come_free_again() {
    let broker = Broker::start(&["--max-connections", "1"]);
    let first = Client::new(broker.address);
    assert_eq!(Client::dial(broker.address).receive(), None);
    broker.await_log("--max-connections is reached");
    first.disconnect();
    eventually(|| {
        let mut next = Client::dial(broker.address);
        next.socket().write_all(b"\x10\x0c\0\x04MQTT\x04\x02\0\0\0\0").is_ok()
            && next.receive().is_some()
    });

    let broker = Broker::start(&["--max-sessions", "1"]);
    Client::connect(broker.address, lasting("away"), false).disconnect();
    assert_eq!(
        Client::try_connect(broker.address, clean("late")).1.code,
        ConnectCode::ServerUnavailable
    );
    Client::connect(broker.address, clean("away"), false).disconnect();
    Client::connect(broker.address, clean("late"), false);
}

#[test]
fn subscriptions_and_retained_messages_have_limits() {
    let broker = Broker::start(&["--max-retained", "1000"]);
    let mut client = Client::new(broker.address);
    let (long, deep) = ("a".repeat(4097), "/".repeat(64));
    assert_eq!(client.subscribe(&[(&long, 0), (&deep, 0)]), [Grant::Failure; 2]);
    let names: Vec<_> = (0..1000).map(|number| format!("n/{number}")).collect();
    assert!(
        !client
            .subscribe(&names.iter().map(|name| (&**name, 0)).collect::<Vec<_>>())
            .contains(&Grant::Failure)
    );
    assert_eq!(
        client.subscribe(&[("more", 0), ("n/0", 1)]),
        [Grant::Failure, Grant::Granted(QOS[1])]
    );
    client.publish(message(&"/".repeat(65_535), "", 0));

    let retained = |topic| Publish { retain: true, ..message(topic, vec![0; 600], 1) };
    (0..3).for_each(|_| client.publish(retained("first")));
    client.send(&ControlPacket::Publish(retained("second")));
    assert_eq!(client.receive(), None);
    broker.await_log("--max-retained");
}

#[test]
fn a_retained_message_of_qos_0_discards_the_last_even_if_it_has_no_room() {
    let broker = Broker::start(&["--max-retained", "1000"]);
    let retained = |len| Publish { retain: true, ..message("t", vec![0; len], 0) };
    let mut client = Client::new(broker.address);
    client.publish(retained(1));
    client.send(&ControlPacket::Publish(retained(1000)));
    assert_eq!(client.receive(), None);
    assert_eq!(Client::subscribed(broker.address, "t", 0).pending(), []);
}

#[test]
fn a_client_that_floods_still_gets_its_answers() {
    let broker = Broker::start(&[]);
    let mut client = Client::new(broker.address);
    let mut socket = client.socket().try_clone().unwrap();
    let burst = message("t", "", 0).encode_to_vec().unwrap().repeat(10_000);
    client.send_bytes(&[&burst[..], b"\xc0\0", &burst].concat());
    let flood = std::thread::spawn(move || while socket.write_all(&burst).is_ok() {});
    assert_eq!(client.next(), ControlPacket::PingResp);
    drop(broker);
    flood.join().unwrap();
}

#[cfg(target_os = "linux")]
fn peak_megabytes(broker: &Broker) -> usize {
    let status = std::fs::read_to_string(format!("/proc/{}/status", broker.process.id())).unwrap();
    let line = status.lines().find(|line| line.starts_with("VmHWM:")).unwrap();
    line.split_whitespace().nth(1).unwrap().parse::<usize>().unwrap() >> 10
}

#[test]
#[cfg(target_os = "linux")]
fn a_client_that_stops_reading_holds_nobody_up_and_takes_bounded_memory() {
    const MESSAGES: usize = 4000;

    let broker = Broker::start(&["--max-queued", "1000000"]);
    let [mut stalled, _unacknowledging] =
        [0, 1].map(|qos| Client::subscribed(broker.address, "t", qos));
    let (mut reader, mut publisher) =
        (Client::subscribed(broker.address, "t", 0), Client::new(broker.address));
    let before = peak_megabytes(&broker);
    for _ in 0..MESSAGES {
        publisher.publish(message("t", vec![0; 50_000], 1));
        assert_eq!(reader.message().payload.len(), 50_000);
    }
    let grown = peak_megabytes(&broker) - before;
    assert!(grown < 30, "{grown} MB more after 200 MB of messages");
    broker.await_log(&format!("has missed {} messages", MESSAGES - stalled.pending().len()));
}

#[test]
fn what_a_client_has_missed_is_logged_when_it_disconnects() {
    let broker = Broker::start(&["--max-queued", "1000"]);
    let (mut stalled, mut publisher) =
        (Client::subscribed(broker.address, "t", 0), Client::new(broker.address));
    (0..40).for_each(|_| publisher.publish(message("t", vec![0; 1 << 20], 1)));
    stalled.send(&ControlPacket::Disconnect);
    let got = std::iter::from_fn(|| stalled.receive()).count();
    broker.await_log(&format!("has missed {} messages", 40 - got));
}

#[test]
fn a_client_that_asks_and_never_reads_is_closed() {
    let broker = Broker::start(&["--max-queued", "1000"]);
    let client = Client::subscribed(broker.address, "t", 0);
    // Its socket is filled with messages first, which is quicker.
    let mut publisher = Client::new(broker.address);
    (0..40).for_each(|_| publisher.publish(message("t", vec![0; 1 << 20], 1)));
    let requests = b"\x62\x02\0\x01".repeat(300_000);
    let _may_be_closed_first = client.socket().write_all(&requests);
    broker.await_log("does not read the answers");
    assert_eq!(publisher.pending(), []);
}

#[test]
fn packet_identifiers_wrap_around() {
    let broker = Broker::start(&[]);
    let (mut subscriber, mut publisher) =
        (Client::subscribed(broker.address, "t", 1), Client::new(broker.address));
    let burst = message("t", "", 1).encode_to_vec().unwrap().repeat(1000);
    let mut expected = (1..=u16::MAX).cycle();
    for _ in 0..70 {
        publisher.send_bytes(&burst);
        let mut acknowledgements = Vec::new();
        for number in expected.by_ref().take(1000) {
            let id = subscriber.message().id.unwrap();
            assert!(id.get() == number && matches!(publisher.next(), ControlPacket::PubAck(_)));
            ControlPacket::PubAck(id).encode_into(&mut acknowledgements).unwrap();
        }
        subscriber.send_bytes(&acknowledgements);
    }
}

#[test]
#[cfg(unix)]
fn ctrl_c_sends_what_is_queued_and_exits() {
    let mut broker = Broker::start(&[]);
    let [mut late, _never_reads] = [0, 1].map(|qos| Client::subscribed(broker.address, "#", qos));
    let (mut publisher, _unnamed) =
        (Client::connect(broker.address, with_will("p"), false), Client::dial(broker.address));
    (0..12).for_each(|_| publisher.publish(message("t", vec![0; 1 << 20], 1)));

    let interrupt = format!("kill -INT {}", broker.process.id());
    assert!(std::process::Command::new("sh").args(["-c", &interrupt]).status().unwrap().success());
    assert_eq!(publisher.receive(), None);
    let topics = [(); 13].map(|()| late.message().topic);
    assert_eq!((&*topics[11], &*topics[12], late.receive()), ("t", "wills/p", None));
    eventually(|| broker.process.try_wait().unwrap().is_some_and(|status| status.success()));
}
