use eventwire::Packet;
use eventwire_examples::ntp::{Extension, Leap, Mac, Message, Mode, Timestamp};

use crate::{exactly, hex, survives_damage};

/// From `ntpdig`.
fn request() -> Vec<u8> {
    [hex("e3"), vec![0; 39], hex("eed343b6 0d471000")].concat()
}

#[test]
fn a_request_from_ntpdig_is_read_and_written_back() {
    let Message { header, extensions, mac } = exactly(&request());
    assert_eq!((header.leap, header.version, header.mode), (Leap::Unsynchronised, 4, Mode::Client));
    assert_eq!(header.transmit, Timestamp { seconds: 0xeed3_43b6, fraction: 0x0d47_1000 });
    assert_eq!((extensions, mac), (vec![], None));
}

#[test]
fn each_field_is_where_rfc_5905_draws_it() {
    let bytes: Vec<u8> = [0b01_100_100, 2, 6, 0xec].into_iter().chain(4..48).collect();
    let header = exactly::<Message>(&bytes).header;
    assert_eq!((header.leap, header.mode), (Leap::LongMinute, Mode::Server));
    assert_eq!((header.stratum, header.poll, header.precision), (2, 6, -20));
    assert_eq!((header.root_delay.seconds, header.root_dispersion.fraction), (0x0405, 0x0a0b));
    assert_eq!(header.reference_id, [12, 13, 14, 15]);
    let times = [header.reference, header.origin, header.receive, header.transmit];
    assert_eq!(times.map(|time| time.seconds >> 24), [16, 24, 32, 40]);
}

#[test]
fn what_is_left_tells_an_extension_field_from_a_mac() {
    let mut message: Message = exactly(&request());
    message.extensions.push(Extension { kind: 0x104, len: 0, value: vec![7; 12] });
    assert!(message.encode_to_vec().unwrap_err().to_string().ends_with("would be read as a MAC"));
    message.mac = Some(Mac { key: 9, digest: vec![1; 20] });
    let bytes = message.encode_to_vec().unwrap();
    assert_eq!(bytes[48..52], [1, 4, 0, 16]);
    assert_eq!(exactly::<Message>(&bytes).mac, message.mac);
    assert_eq!(
        exactly::<Message>(&[request(), vec![0; 4]].concat()).mac,
        Some(Mac { key: 0, digest: vec![] })
    );
    survives_damage::<Message>(&bytes);
}
