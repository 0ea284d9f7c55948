use bytes::Bytes;
use eventwire::Packet;
use eventwire::packet::DecodeErrorKind;
use eventwire_examples::mqtt::{Connect, ControlPacket, Grant, Publish, QoS, Version, Will};

use crate::{exactly, hex, survives_damage};

/// The variable header is the standard's example in figure 3.6.
const CONNECT: &str = "10 19 0004 4d515454 04 ce 000a 0001 63 0001 77 0001 21 0001 75 0001 70";
/// Figures 3.11, 3.23, 3.27 and 3.30.
const PUBLISH: &str = "32 09 0003 612f62 000a 6869";
const SUBSCRIBE: &str = "82 0e 000a 0003 612f62 01 0003 632f64 02";
const SUBACK: &str = "90 05 000a 00 02 80";
const UNSUBSCRIBE: &str = "a2 0c 000a 0003 612f62 0003 632f64";
const SHORT: [&str; 9] = [
    "20020100", "4002000a", "5002000a", "6202000a", "7002000a", "b002000a", "c000", "d000", "e000",
];

#[test]
fn the_standards_examples_have_their_meanings() {
    let connect = Connect {
        will_qos: QoS::AtLeastOnce,
        clean_session: true,
        keep_alive: 10,
        client_id: "c".into(),
        will: Some(Will { topic: "w".into(), payload: "!".into() }),
        user: Some("u".into()),
        password: Some("p".into()),
        ..Connect::default()
    };
    assert_eq!(
        ControlPacket::Connect(Version::V311(connect.into())).encode_to_vec().unwrap(),
        hex(CONNECT)
    );

    let (qos, topic, id) = (QoS::AtLeastOnce, "a/b".into(), 10.try_into().ok());
    let publish = Publish { qos, topic, id, payload: "hi".into(), ..Publish::default() };
    assert_eq!(exactly::<ControlPacket>(&hex(PUBLISH)), ControlPacket::Publish(publish));

    let ControlPacket::Subscribe(subscribe) = exactly(&hex(SUBSCRIBE)) else { panic!() };
    let wanted: Vec<_> =
        subscribe.subscriptions.iter().map(|each| (&*each.filter.0, each.qos)).collect();
    assert_eq!(wanted, [("a/b", QoS::AtLeastOnce), ("c/d", QoS::ExactlyOnce)]);

    let ControlPacket::SubAck(ack) = exactly(&hex(SUBACK)) else { panic!() };
    assert_eq!(
        ack.grants,
        [Grant::Granted(QoS::AtMostOnce), Grant::Granted(QoS::ExactlyOnce), Grant::Failure]
    );
}

#[test]
fn every_packet_round_trips_and_every_part_of_one_asks_for_no_more_than_is_missing() {
    for text in [CONNECT, PUBLISH, SUBSCRIBE, SUBACK, UNSUBSCRIBE].into_iter().chain(SHORT) {
        let bytes = hex(text);
        exactly::<ControlPacket>(&bytes);
        survives_damage::<ControlPacket>(&bytes);
        for len in 0..bytes.len() {
            let error = ControlPacket::decode_prefix(&bytes[..len]).unwrap_err();
            let DecodeErrorKind::Truncated { missing } = *error.kind() else { panic!("{error}") };
            assert!((1..=bytes.len() - len).contains(&missing));
        }
    }
}

#[test]
fn the_remaining_length_grows_at_the_bounds_of_table_2_4() {
    let rows = [
        (127, "7f"),
        (128, "8001"),
        (16_383, "ff7f"),
        (16_384, "808001"),
        (2_097_151, "ffff7f"),
        (2_097_152, "80808001"),
    ];
    for (len, prefix) in rows {
        let publish =
            Publish { topic: "t".into(), payload: vec![7; len - 3].into(), ..Publish::default() };
        let bytes = publish.encode_to_vec().unwrap();
        assert!(bytes.starts_with(&hex(&format!("30 {prefix} 0001 74 07"))));
        assert!(exactly::<Publish>(&bytes) == publish);
    }
    let largest = ControlPacket::decode(&hex("30 ffffff7f")).unwrap_err();
    assert_eq!(largest.kind(), &DecodeErrorKind::Truncated { missing: 268_435_455 });
}

#[test]
fn what_the_standard_forbids_is_refused_and_never_taken_for_a_short_read() {
    let connect = |flags, rest: &str| {
        format!("10 {:02x} 0004 4d515454 04 {flags} 0000 {rest}", 10 + hex(rest).len())
    };
    let forbidden = [
        ("00 00".into(), "unknown tag 0"),
        ("f0 00".into(), "unknown tag 240"),
        ("60 02 0001".into(), "unknown tag 96"),
        ("c1 00".into(), "unknown tag 193"),
        ("c0 01 00".into(), "1 byte left over"),
        ("30 80808080".into(), "out of range"),
        ("40 01 00".into(), "past the length"),
        ("40 02 0000".into(), "out of range"),
        ("30 00".into(), "past the length"),
        ("30 03 0009 61".into(), "past the length"),
        ("36 05 0001 61 0001".into(), "out of range"),
        ("38 03 0001 61".into(), "never a duplicate"),
        ("30 02 0000".into(), "is_topic"),
        ("30 03 0001 23".into(), "is_topic"),
        ("30 03 0001 00".into(), "is_topic"),
        ("30 05 0003 eda080".into(), "invalid UTF-8"),
        ("82 02 0001".into(), "is_empty"),
        ("82 06 0001 0001 61 04".into(), "unknown tag 4"),
        ("82 07 0001 0002 612b 00".into(), "not a topic filter"),
        ("a2 07 0001 0003 232f61".into(), "not a topic filter"),
        ("a2 02 0001".into(), "is_empty"),
        ("90 03 0001 03".into(), "unknown tag 3"),
        ("20 02 0200".into(), "fixed bits"),
        ("20 02 0105".into(), "no session"),
        ("10 07 0004 4d515458 04".into(), "magic"),
        (connect("03", "0000"), "fixed bits"),
        (connect("0a", "0000"), "without a will"),
        (connect("22", "0000"), "without a will"),
        (connect("1e", "0000 0001 61 0000"), "out of range"),
        (connect("42", "0000 0000"), "needs a user name"),
        (connect("82", "0000"), "past the length"),
        (connect("02", "0001 00"), "is_text"),
    ];
    for (text, reason) in forbidden {
        let error = ControlPacket::decode_prefix(&hex(&text)).unwrap_err();
        assert!(error.to_string().contains(reason), "{text}: {error}");
    }
}

#[test]
fn another_protocol_level_is_decoded_so_that_it_can_be_answered() {
    let packet = exactly::<ControlPacket>(&hex("10 09 0004 4d515454 05 0200"));
    assert_eq!(packet, ControlPacket::Connect(Version::Unsupported(5, hex("0200").into())));
}

#[test]
fn a_payload_shares_the_memory_of_its_input() {
    let input = Bytes::from(hex(PUBLISH));
    let Ok(ControlPacket::Publish(publish)) = ControlPacket::decode_shared(&input) else {
        panic!()
    };
    assert_eq!(publish.payload.as_ptr(), input[9..].as_ptr());
}
