//! Seeded properties over a packet that uses many options at once.

use eventwire::Packet;
use fastrand::Rng;

#[derive(Packet, Debug, PartialEq)]
struct Message {
    #[packet(bits = 5)]
    signed: i8,
    #[packet(bits = 43)]
    wide: u64,
    #[packet(little)]
    pair: (u32, i16),
    #[packet(len = u8)]
    name: String,
    body: Option<Body>,
    #[packet(rest)]
    tail: Vec<u16>,
}

#[derive(Packet, Debug, PartialEq)]
enum Body {
    Empty,
    Text(String),
    Nested(Vec<Body>),
}

fn text(rng: &mut Rng) -> String {
    (0..rng.usize(..20)).map(|_| if rng.bool() { rng.alphabetic() } else { rng.char(..) }).collect()
}

fn body(rng: &mut Rng) -> Body {
    match rng.u8(..3) {
        0 => Body::Empty,
        1 => Body::Text(text(rng)),
        _ => Body::Nested((0..rng.usize(..4)).map(|_| body(rng)).collect()),
    }
}

fn message(rng: &mut Rng) -> Message {
    Message {
        signed: rng.i8(-16..16),
        wide: rng.u64(..1 << 43),
        pair: (rng.u32(..), rng.i16(..)),
        name: text(rng),
        body: rng.bool().then(|| body(rng)),
        tail: (0..rng.usize(..5)).map(|_| rng.u16(..)).collect(),
    }
}

#[test]
fn what_is_encoded_decodes_to_the_same_value_fresh_or_in_place() {
    let rng = &mut Rng::with_seed(1);
    let mut reused = message(rng);
    for _ in 0..3000 {
        let original = message(rng);
        let bytes = original.encode_to_vec().unwrap();
        assert_eq!(Message::decode(&bytes).unwrap(), original);
        reused.decode_into(&bytes).unwrap();
        assert_eq!(reused, original);
    }
}

#[test]
fn damaged_bytes_give_the_same_result_fresh_or_in_place() {
    let rng = &mut Rng::with_seed(2);
    let (mut reused, mut errors) = (message(rng), 0);
    for _ in 0..10_000 {
        let mut bytes = message(rng).encode_to_vec().unwrap();
        let at = rng.usize(..bytes.len());
        if rng.bool() {
            bytes[at] = rng.u8(..);
        } else {
            bytes.truncate(at);
        }
        let (fresh, in_place) = (Message::decode(&bytes), reused.decode_into(&bytes));
        errors += usize::from(fresh.is_err());
        assert_eq!(fresh.as_ref(), in_place.as_ref().map(|()| &reused), "{bytes:?}");
        assert!(fresh.err().is_none_or(|error| error.offset() <= bytes.len()));
    }
    assert!((1000..9000).contains(&errors), "{errors}");
}
