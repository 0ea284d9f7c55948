//! Seeded properties over types that use every attribute.

use eventwire::Packet;
use eventwire::packet::{DecodeErrorKind, EncodeErrorKind};
use eventwire_no_std::{Branch, Child, Choice, Everything, Lengths, Numbers, Sealed};
use fastrand::Rng;

fn several<T>(rng: &mut Rng, item: impl Fn(&mut Rng) -> T) -> Vec<T> {
    (0..rng.usize(..4)).map(|_| item(rng)).collect()
}

fn text(rng: &mut Rng) -> String {
    several(rng, |rng| if rng.bool() { rng.alphabetic() } else { rng.char('!'..) })
        .into_iter()
        .collect()
}

fn choice(rng: &mut Rng) -> Choice {
    let branch = |rng: &mut Rng| {
        if rng.bool() { Branch::Small(rng.u8(..0x80)) } else { Branch::Choice(choice(rng)) }
    };
    match rng.u8(..5) {
        0 => Choice::Empty,
        1 => Choice::Nested(Box::new(choice(rng))),
        2 => Choice::Mutual(several(rng, branch)),
        3 => Choice::Ranged(rng.u8(10..20), text(rng)),
        _ => Choice::Other(rng.u8(20..), text(rng).into()),
    }
}

/// Every computed field holds a stale 0.
fn sample(rng: &mut Rng) -> Everything {
    let numbers = Numbers {
        signed: rng.i8(-16..16),
        big_endian: rng.bool(),
        chosen: rng.u64(..1 << 48),
        big: rng.u32(..),
        varint: rng.u128(..) >> rng.u32(..128),
        signed_varint: rng.i64(..) >> rng.u32(..64),
        zigzag: rng.i32(..) >> rng.u32(..32),
        via: rng.u16(..).into(),
    };
    let lengths = Lengths {
        count: 0,
        size: 0,
        counted: several(rng, |rng| rng.u16(..)),
        sized: several(rng, text),
        map: several(rng, |rng| (rng.u8(..), text(rng).repeat(9))).into_iter().collect(),
        terminated: text(rng),
        padded: text(rng),
        marked: [text(rng).into(), vec![0]].concat(),
        masked: text(rng).into(),
        rest: text(rng).repeat(20).into(),
    };
    Everything {
        numbers,
        lengths,
        sealed: Sealed { sum: 0, len: 0, text: text(rng), crc: 0, modbus: 0 },
        kind: 0,
        untagged: choice(rng),
        tagged: choice(rng),
        flag: false,
        child: rng.bool().then(|| Child(rng.u16(..), rng.u8(..))),
        skipped: 0,
        defaulted: rng.u16(..),
        trailing: rng.bool().then(|| rng.u32(..)),
    }
}

#[test]
fn all_that_is_not_computed_survives_a_round_trip_through_any_output() {
    let rng = &mut Rng::with_seed(3);
    let mut reused = sample(rng);
    for _ in 0..1000 {
        let mut original = sample(rng);
        let bytes = original.encode_to_vec().unwrap();
        let mut slice = vec![0xee; original.encoded_len()];
        assert_eq!((original.encode_to_slice(&mut slice), &slice), (Ok(bytes.len()), &bytes));
        let short = &mut slice[..rng.usize(..bytes.len())];
        let error = original.encode_to_slice(short).unwrap_err();
        assert_eq!(error.kind(), &EncodeErrorKind::NoRoom { needed: bytes.len() });
        assert!(short.iter().all(|byte| *byte == 0));

        let decoded = Everything::decode(&bytes).unwrap();
        reused.decode_into(&bytes).unwrap();
        (original.kind, original.flag) = (decoded.kind, decoded.flag);
        (original.lengths.count, original.lengths.size) =
            (decoded.lengths.count, decoded.lengths.size);
        original.sealed = Sealed { text: original.sealed.text, ..decoded.sealed };
        assert_eq!((&decoded, &reused), (&original, &original));
    }
}

#[test]
fn damage_gives_the_same_result_in_place_and_never_a_value_that_cannot_be_written() {
    let rng = &mut Rng::with_seed(4);
    let (mut reused, mut errors) = (sample(rng), 0);
    for _ in 0..4000 {
        let mut bytes = sample(rng).encode_to_vec().unwrap();
        let at = rng.usize(5..bytes.len());
        bytes[at] = rng.u8(..);
        let (fresh, in_place) = (Everything::decode(&bytes), reused.decode_into(&bytes));
        assert_eq!(fresh.as_ref(), in_place.as_ref().map(|()| &reused));
        match fresh {
            Ok(value) => assert!(Everything::decode(&value.encode_to_vec().unwrap()).is_ok()),
            Err(error) => {
                // The outer length is intact, so more input could not help.
                assert!(!matches!(error.kind(), DecodeErrorKind::Truncated { .. }), "{error}");
                errors += 1;
            }
        }
    }
    assert!((1000..3900).contains(&errors), "{errors}");
}

#[test]
fn a_part_of_a_packet_asks_for_no_more_than_is_missing() {
    let rng = &mut Rng::with_seed(5);
    for _ in 0..50 {
        let Everything { numbers, lengths, sealed, tagged, .. } = sample(rng);
        let bytes = crate::Just((numbers, lengths, sealed, tagged)).encode_to_vec().unwrap();
        for len in 0..bytes.len() {
            let error = crate::Just::<(Numbers, Lengths, Sealed, Choice)>::decode(&bytes[..len])
                .unwrap_err();
            let DecodeErrorKind::Truncated { missing } = *error.kind() else { panic!("{error}") };
            assert!((1..=bytes.len() - len).contains(&missing), "{error}");
        }
    }
}
