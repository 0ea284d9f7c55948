//! The standard's rules. Each test also runs against Mosquitto, as a check of the test.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use eventwire_examples::mqtt::ControlPacket::{self, PubAck, PubComp, PubRec, PubRel};
use eventwire_examples::mqtt::{
    Connect, ConnectCode, Filter, Grant, Publish, Unsubscribe, Version,
};

use crate::client::{Client, QOS, clean, id, lasting, message, with_will};

macro_rules! on_both {
    ($($test:ident),+ $(,)?) => {$(
        mod $test {
            #[test]
            fn ours() {
                super::$test(crate::Broker::start(&[]).address);
            }

            #[test]
            fn journaled() {
                let folder = eventwire_tests::Scratch::default();
                super::$test(crate::journal::start(&folder, &[]).address);
            }

            #[test]
            #[ignore = "needs mosquitto"]
            fn mosquitto() {
                super::$test(eventwire_tests::Mosquitto::start("set_tcp_nodelay true").address);
            }
        }
    )+};
}

on_both!(
    filters_match_live_and_retained_messages_alike,
    a_message_has_the_lower_of_its_qos_and_the_subscriptions,
    overlapping_subscriptions_give_the_highest_qos,
    subscribing_again_replaces_and_unsubscribing_ends,
    a_repeated_message_of_qos_2_is_passed_on_once,
    retained_messages_are_replaced_flagged_and_removed,
    a_will_is_published_unless_the_client_says_disconnect,
    silence_for_one_and_a_half_keep_alives_closes,
    a_lasting_session_keeps_subscriptions_and_messages,
    what_is_unacknowledged_is_sent_again_in_order,
    a_new_connection_takes_over_a_client_id,
    a_connect_that_cannot_be_accepted_gets_its_code,
    a_violation_closes_that_connection_alone,
    packets_may_arrive_byte_by_byte_or_all_at_once,
);

fn filters_match_live_and_retained_messages_alike(broker: SocketAddr) {
    let topics = ["$app/a", "/a", "A", "a", "a/", "a/$b", "a//c", "a/b", "a/b/c", "ab"];
    let cases: [(&str, &[&str]); 11] = [
        ("#", &topics[1..]),
        ("a/#", &["a", "a/", "a/$b", "a//c", "a/b", "a/b/c"]),
        ("a/+", &["a/", "a/$b", "a/b"]),
        ("a/+/#", &["a/", "a/$b", "a//c", "a/b", "a/b/c"]),
        ("a/+/c", &["a//c", "a/b/c"]),
        ("+", &["A", "a", "ab"]),
        ("+/a", &["/a"]),
        ("/+", &["/a"]),
        ("a", &["a"]),
        ("$app/#", &["$app/a"]),
        ("a/b/c/d", &[]),
    ];
    let mut live = cases.map(|(filter, _)| Client::subscribed(broker, filter, 0));
    let mut publisher = Client::new(broker);
    for topic in topics {
        publisher.publish(Publish { retain: true, ..message(topic, "x", 0) });
    }
    for ((filter, expected), live) in cases.into_iter().zip(&mut live) {
        assert_eq!(live.pending_topics(), expected, "{filter}");
        let mut retained = Client::subscribed(broker, filter, 0).pending_topics();
        retained.sort();
        assert_eq!(retained, expected, "{filter}");
    }
}

fn a_message_has_the_lower_of_its_qos_and_the_subscriptions(broker: SocketAddr) {
    let mut subscribers = [0, 1, 2].map(|qos| Client::subscribed(broker, "t", qos));
    for sent in 0..3 {
        Client::new(broker).publish(Publish { duplicate: sent > 0, ..message("t", "x", sent) });
        for (asked, subscriber) in subscribers.iter_mut().enumerate() {
            let got = subscriber.message();
            assert_eq!(
                (got.qos, got.duplicate, &got.payload[..]),
                (QOS[sent.min(asked)], false, &b"x"[..])
            );
        }
    }
}

fn overlapping_subscriptions_give_the_highest_qos(broker: SocketAddr) {
    let mut client = Client::new(broker);
    assert_eq!(
        client.subscribe(&[("a/#", 0), ("a/b", 2), ("+/b", 1)]),
        [0, 2, 1].map(|qos| Grant::Granted(QOS[qos]))
    );
    Client::new(broker).publish(message("a/b", "x", 2));
    assert_eq!(client.pending().iter().map(|got| got.qos).max(), Some(QOS[2]));
}

fn subscribing_again_replaces_and_unsubscribing_ends(broker: SocketAddr) {
    let (mut client, mut publisher) = (Client::subscribed(broker, "a/+", 1), Client::new(broker));
    client.subscribe(&[("a/+", 0)]);
    for (filter, left) in [("a/b", 1), ("a/+", 0), ("a/+", 0)] {
        let request = Unsubscribe { id: id(3), filters: vec![Filter(filter.into())] };
        client.exchange(&ControlPacket::Unsubscribe(request), &ControlPacket::UnsubAck(id(3)));
        publisher.publish(message("a/b", "x", 1));
        assert_eq!(client.pending(), vec![message("a/b", "x", 0); left]);
    }
}

fn a_repeated_message_of_qos_2_is_passed_on_once(broker: SocketAddr) {
    let mut subscriber = Client::subscribed(broker, "t", 0);
    let mut publisher = Client::connect(broker, lasting("p"), false);
    publisher.exchange(&ControlPacket::Publish(message("t", "first", 2)), &PubRec(id(7)));
    let mut publisher = Client::connect(broker, lasting("p"), true);
    publisher.publish(Publish { duplicate: true, ..message("t", "first", 2) });
    publisher.publish(message("t", "second", 2));
    publisher.exchange(&PubRel(id(99)), &PubComp(id(99)));
    assert_eq!(subscriber.pending(), ["first", "second"].map(|payload| message("t", payload, 0)));
}

fn retained_messages_are_replaced_flagged_and_removed(broker: SocketAddr) {
    let (mut live, mut publisher) = (Client::subscribed(broker, "t", 0), Client::new(broker));
    let retained =
        |payload: &'static str, qos| Publish { retain: true, ..message("t", payload, qos) };
    for publish in [retained("old", 2), retained("new", 1), message("t", "passing", 0)] {
        publisher.publish(publish);
    }
    assert_eq!(live.pending(), ["old", "new", "passing"].map(|payload| message("t", payload, 0)));
    live.subscribe(&[("t", 0)]);
    assert_eq!(live.pending(), [retained("new", 0)]);
    let got = Client::subscribed(broker, "t", 2).message();
    assert_eq!(got, Publish { id: got.id, ..retained("new", 1) });

    publisher.publish(retained("", 0));
    assert_eq!(live.pending(), [message("t", "", 0)]);
    assert_eq!(Client::subscribed(broker, "t", 0).pending(), []);
}

fn a_will_is_published_unless_the_client_says_disconnect(broker: SocketAddr) {
    let mut heir = Client::subscribed(broker, "wills/#", 2);
    Client::connect(broker, with_will("polite"), false).disconnect();
    drop(Client::connect(
        broker,
        Connect { will_qos: QOS[1], will_retain: true, ..with_will("gone") },
        false,
    ));
    let will = heir.message();
    assert_eq!(will, Publish { id: will.id, ..message("wills/gone", "gone", 1) });

    let mut rude = Client::connect(broker, with_will("rude"), false);
    rude.send_bytes(b"\xf0\0");
    assert_eq!(heir.message(), message("wills/rude", "gone", 0));
    assert_eq!(Client::subscribed(broker, "wills/#", 0).pending_topics(), ["wills/gone"]);
}

fn silence_for_one_and_a_half_keep_alives_closes(broker: SocketAddr) {
    let (mut heir, start) = (Client::subscribed(broker, "wills/#", 0), Instant::now());
    let mut silent =
        Client::connect(broker, Connect { keep_alive: 2, ..with_will("silent") }, false);
    let mut lively =
        Client::connect(broker, Connect { keep_alive: 2, ..with_will("lively") }, false);
    while heir.pending_topics() != ["wills/silent"] {
        assert!(lively.pending().is_empty() && start.elapsed() < Duration::from_secs(40));
        std::thread::sleep(Duration::from_millis(50));
    }
    assert!(start.elapsed() > Duration::from_secs(2));
    assert_eq!((silent.receive(), lively.pending()), (None, vec![]));
}

fn a_lasting_session_keeps_subscriptions_and_messages(broker: SocketAddr) {
    let (mut client, mut publisher) =
        (Client::connect(broker, lasting("c"), false), Client::new(broker));
    client.subscribe(&[("#", 2)]);
    client.disconnect();
    for (topic, qos) in [("one", 1), ("two", 2), ("three", 1)] {
        publisher.publish(message(topic, "", qos));
    }
    let mut client = Client::connect(broker, lasting("c"), true);
    let kept = [(); 3].map(|()| client.message()).map(|got| (got.topic, got.duplicate));
    assert_eq!(kept, ["one", "two", "three"].map(|topic| (topic.into(), false)));

    let mut client = Client::connect(broker, clean("c"), false);
    publisher.publish(message("four", "", 1));
    assert_eq!(client.pending(), []);
    Client::connect(broker, lasting("c"), false);
}

fn what_is_unacknowledged_is_sent_again_in_order(broker: SocketAddr) {
    let (mut client, mut publisher) =
        (Client::connect(broker, lasting("c"), false), Client::new(broker));
    client.subscribe(&[("#", 2)]);
    let [released, first, done, second] = [2, 1, 1, 2].map(|qos| {
        publisher.publish(message("t", "x", qos));
        client.message()
    });
    let [released, done] = [released, done].map(|got| got.id.unwrap());
    client.send(&PubAck(done));
    client.exchange(&PubRec(released), &PubRel(released));

    let mut client = Client::connect(broker, lasting("c"), true);
    assert_eq!(client.next(), PubRel(released));
    assert_eq!(
        client.pending(),
        [&first, &second].map(|got| Publish { duplicate: true, ..got.clone() })
    );
    let [first, second] = [first, second].map(|got| got.id.unwrap());
    client.exchange(&PubRec(second), &PubRel(second));
    [PubComp(released), PubAck(first), PubComp(second)]
        .iter()
        .for_each(|packet| client.send(packet));
    client.disconnect();
    assert_eq!(Client::connect(broker, lasting("c"), true).pending(), []);
}

fn a_new_connection_takes_over_a_client_id(broker: SocketAddr) {
    let (mut heir, mut other) = (Client::subscribed(broker, "wills/#", 0), Client::new(broker));
    let mut old = Client::connect(broker, with_will("twin"), false);
    let mut new = Client::connect(broker, clean("twin"), false);
    assert_eq!((old.receive(), heir.message().topic), (None, "wills/twin".into()));
    drop(old);
    assert_eq!((new.pending(), other.pending()), (vec![], vec![]));
}

fn a_connect_that_cannot_be_accepted_gets_its_code(broker: SocketAddr) {
    let (mut client, answer) = Client::try_connect(broker, lasting(""));
    assert_eq!((answer.code, client.receive()), (ConnectCode::IdentifierRejected, None));

    let mut client = Client::dial(broker);
    client.send(&ControlPacket::Connect(Version::Unsupported(9, "\x02\0\0\0\0".into())));
    assert!(
        matches!(client.next(), ControlPacket::ConnAck(ack) if ack.code == ConnectCode::UnacceptableVersion)
    );
    assert_eq!(client.receive(), None);
}

fn a_violation_closes_that_connection_alone(broker: SocketAddr) {
    let mut bystander = Client::subscribed(broker, "#", 0);
    let connect = b"\x10\x0c\0\x04MQTT\x04\x02\0\0\0\0";
    let after_connect: [&[u8]; 14] = [
        connect,
        b"\0\0",
        b"\x30\xff\xff\xff\xff\x01",
        b"\x36\x05\0\x01t\0\x01",
        b"\x32\x05\0\x01t\0\0",
        b"\x30\x03\0\x01#",
        b"\x30\x03\0\x01\0",
        b"\x30\x05\0\x03\xed\xa0\x80",
        b"\x30\x02\0\0",
        b"\x80\x06\0\x01\0\x01t\0",
        b"\x82\x06\0\x01\0\x01t\x03",
        b"\x82\x07\0\x01\0\x02t#\0",
        b"\x82\x02\0\x01",
        b"\x20\x02\0\0",
    ];
    let reserved_flag = b"\x10\x0c\0\x04MQTT\x04\x03\0\0\0\0";
    let at_once: [&[u8]; 2] = [b"\x30\x03\0\x01t", reserved_flag];
    let cases = after_connect.map(|bytes| (Client::new(broker), bytes));
    for (mut client, bytes) in
        cases.into_iter().chain(at_once.map(|bytes| (Client::dial(broker), bytes)))
    {
        client.send_bytes(&[bytes, b"\x30\x06\0\x04late"].concat());
        assert_eq!(client.receive(), None, "{bytes:x?}");
    }
    assert_eq!(bystander.pending(), []);
}

fn packets_may_arrive_byte_by_byte_or_all_at_once(broker: SocketAddr) {
    let mut subscriber = Client::subscribed(broker, "t", 0);
    let visit = b"\x10\x0c\0\x04MQTT\x04\x02\0\0\0\0\x30\x04\0\x01tx\xe0\0";
    for step in [1, visit.len()] {
        let mut client = Client::dial(broker);
        visit.chunks(step).for_each(|bytes| client.send_bytes(bytes));
        assert_eq!(subscriber.message(), message("t", "x", 0));
    }
}
