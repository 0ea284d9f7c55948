use eventwire::Packet;
use eventwire::packet::{ByteOrder, Reader, Writer};
use eventwire_examples::dns::{CharacterString, Data, Message, Name, Record};

use crate::{exactly, hex, survives_damage};

/// From `dig example.com MX`, version 9.18.
const QUERY: &str = "30e1 0120 0001 0000 0000 0001 076578616d706c6503636f6d00 000f 0001 \
                     00 0029 04d0 00000000 000c 000a00083230e35a16b3c223";

fn name(text: &str) -> Name {
    text.parse().unwrap()
}

#[test]
fn names_are_compressed_as_in_the_example_of_rfc_1035() {
    let names = [(20, "F.ISI.ARPA"), (40, "FOO.F.ISI.ARPA"), (64, "ARPA"), (92, ".")];
    let mut bytes = Vec::new();
    let mut writer = Writer::new(&mut bytes);
    for (offset, text) in names {
        writer.write_bytes(&vec![0xee; offset - writer.offset()]);
        writer.write(&name(text), ByteOrder::Big).unwrap();
    }
    drop(writer);
    assert_eq!(&bytes[20..32], b"\x01F\x03ISI\x04ARPA\0");
    assert_eq!(
        (&bytes[40..46], &bytes[64..66], &bytes[92..]),
        (&b"\x03FOO\xc0\x14"[..], &[0xc0, 26][..], &[0][..])
    );
    for (offset, text) in names {
        let mut reader = Reader::new(&bytes);
        reader.read_bytes(offset).unwrap();
        assert_eq!(reader.read(ByteOrder::Big), Ok(name(text)));
    }
}

#[test]
fn a_query_from_dig_is_read_and_written_back() {
    let query: Message = exactly(&hex(QUERY));
    assert!(query.flags.recursion_desired && query.flags.authentic_data && !query.flags.response);
    assert_eq!(
        (query.questions[0].name.to_string(), query.questions[0].kind),
        ("example.com.".into(), 15)
    );
    assert!(matches!(query.additionals[0].data, Data::Other(41, _)));
}

/// An answer with a record of each kind, whose counts and kinds are all left at 0.
pub fn answer(query: Message) -> Message {
    let (server, mailbox) = (name("ns.example.com"), name("admin.example.com"));
    let data = [
        Data::Mx { preference: 10, exchange: name("mail.example.com") },
        Data::A([192, 0, 2, 1].into()),
        Data::Aaaa("2001:db8::1".parse().unwrap()),
        Data::Txt(vec![CharacterString(b"one".into()), CharacterString(b"two".into())]),
        Data::Soa { server, mailbox, serial: 1, refresh: 2, retry: 3, expire: 4, minimum: 5 },
        Data::Ns(name("ns.example.com")),
    ];
    let record = |data| Record { name: name("example.com"), kind: 0, class: 1, ttl: 60, data };
    let mut answer = Message { answers: data.map(record).into(), additionals: Vec::new(), ..query };
    answer.flags.response = true;
    answer
}

#[test]
fn counts_kinds_and_lengths_are_computed_around_compressed_names() {
    let bytes = answer(exactly(&hex(QUERY))).encode_to_vec().unwrap();
    assert_eq!(bytes[4..12], hex("0001 0006 0000 0000"));
    assert_eq!(bytes[29..50], hex("c00c 000f 0001 0000003c 0009 000a 046d61696c c00c"));
    let kinds: Vec<_> =
        exactly::<Message>(&bytes).answers.iter().map(|record| record.kind).collect();
    assert_eq!(kinds, [15, 1, 28, 16, 6, 2]);
    survives_damage::<Message>(&bytes);
}

#[test]
fn a_pointer_loop_is_an_error() {
    let error = |name: &str| {
        let bytes = hex(&format!("c002 c000 0001 0000 0000 0000 {name} 0001 0001"));
        Message::decode(&bytes).unwrap_err().to_string()
    };
    // To itself, to its own label, forwards, and to two that point at each other.
    for name in ["c00c", "0161 c00c", "c00e", "c000"] {
        assert_eq!(
            error(name),
            "Message.questions[0].name at byte 12: a pointer does not point backwards"
        );
    }
}

#[test]
fn a_name_has_at_most_255_bytes() {
    let labels = |last| format!("{0}.{0}.{0}.{1}", "a".repeat(63), "a".repeat(last));
    assert!(labels(61).parse::<Name>().is_ok() && labels(62).parse::<Name>().is_err());
    assert!("a".repeat(64).parse::<Name>().is_err());
    let error = Reader::new(&b"\x01a".repeat(200)).read::<Name>(ByteOrder::Big).unwrap_err();
    assert_eq!(error.to_string(), "at byte 254: a name has at most 255 bytes");
}
