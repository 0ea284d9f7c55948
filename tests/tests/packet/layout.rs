//! The exact bytes of each layout.

use std::net::Ipv4Addr;

use eventwire::Packet;

use crate::{Just, decode_error, encode_error, golden};

#[test]
fn the_default_layout_is_big_endian_with_leb128_counts() {
    golden(&Just((0x0102_u16, -2_i32, 1.0_f32, true)), b"\x01\x02\xff\xff\xff\xfe\x3f\x80\0\0\x01");
    golden(&Just(("hé", vec![1_u16, 2])), b"\x03h\xc3\xa9\x02\0\x01\0\x02");
    golden(&Just((Some(7_u8), None::<u8>, [1_u8, 2], Box::new(3_u8))), &[1, 7, 0, 1, 2, 3]);
    golden(&Just(vec![0_u8; 300]), &[&[0xac, 0x02][..], &[0; 300]].concat());
}

#[test]
fn byte_order_passes_down_until_something_names_its_own() {
    #[derive(Packet, Debug, PartialEq)]
    #[packet(little)]
    struct Outer {
        inherits: Just<[u16; 2]>,
        #[packet(big)]
        own: u16,
        #[packet(len = u16)]
        text: String,
        address: Ipv4Addr,
    }

    let address = Ipv4Addr::new(10, 0, 0, 1);
    let outer = Outer { inherits: Just([1, 2]), own: 3, text: "a".into(), address };
    golden(&outer, &[1, 0, 2, 0, 0, 3, 1, 0, b'a', 10, 0, 0, 1]);
}

#[test]
fn bit_fields_may_fill_from_the_least_significant_bit() {
    #[derive(Packet, Debug, PartialEq)]
    #[packet(little, lsb_first)]
    struct Pair(#[packet(bits = 20)] u32, #[packet(bits = 12)] u16);

    golden(&Pair(0xabc, 0xdef), &[0xbc, 0x0a, 0xf0, 0xde]);
}

#[derive(Packet, Debug, PartialEq)]
struct Signed {
    #[packet(bits = 10)]
    value: i16,
    #[packet(bits = 3)]
    level: u8,
    #[packet(bits = 2)]
    spare: u8,
    #[packet(bits = 1)]
    flag: bool,
}

#[test]
fn signed_bit_fields_keep_their_sign() {
    golden(&Signed { value: -2, level: 5, spare: 0, flag: true }, &[0xff, 0b1010_1001]);
    golden(&Signed { value: -512, level: 0, spare: 0, flag: false }, &[0x80, 0]);
}

#[test]
fn a_value_that_does_not_fit_is_an_error_that_names_its_field() {
    #[derive(Packet)]
    struct Short(u8, #[packet(len = u16)] Vec<u8>);

    let signed = |value, level| encode_error(&Signed { value, level, spare: 0, flag: false });
    assert_eq!(signed(0, 9), "Signed.level: the value does not fit in 3 bits");
    assert_eq!(signed(512, 0), "Signed.value: the value does not fit in 10 bits");
    assert_eq!(
        encode_error(&Short(1, vec![0; 65_536])),
        "Short.1: a length of 65536 does not fit in a prefix of 16 bits"
    );
    assert_eq!(Short(1, vec![0; 65_535]).encode_to_vec().unwrap().len(), 65_538);
}

#[test]
fn tags_follow_the_discriminants() {
    #[derive(Packet, Debug, PartialEq)]
    enum Unit {
        A = 20,
        B,
    }

    golden(&Just([Unit::A, Unit::B]), &[20, 21]);
    assert_eq!(decode_error::<Unit>(&[22]), "Unit at byte 0: unknown tag 22");
}

#[test]
fn an_other_variant_keeps_an_unknown_tag_and_its_bytes() {
    #[derive(Packet, Debug, PartialEq)]
    #[packet(tag = u16)]
    enum Command<'a> {
        #[packet(tag = 0x100)]
        Move {
            x: i8,
            y: i8,
        },
        Stop,
        #[packet(other)]
        Unknown(u16, #[packet(rest)] &'a [u8]),
    }

    golden(&Command::Move { x: 1, y: -1 }, &[1, 0, 1, 0xff]);
    golden(&Command::Stop, &[1, 1]);
    golden(&Command::Unknown(7, b"ab"), b"\0\x07ab");
    let error = encode_error(&Command::Unknown(0x101, b""));
    assert_eq!(error, "Command::Unknown: tag 257 does not select this variant");
}

#[test]
fn borrowed_fields_point_into_the_input() {
    #[derive(Packet)]
    struct View<'a, 'b, T>(&'a str, T, #[packet(rest)] &'b [u8])
    where
        T: Copy;

    let bytes = *b"\x02hi\x07rest";
    let view = View::<u8>::decode(&bytes).unwrap();
    assert_eq!(
        (view.0.as_ptr(), view.1, view.2.as_ptr()),
        (&raw const bytes[1], 7, &raw const bytes[4])
    );
}

#[test]
fn only_decode_prefix_allows_bytes_after_the_packet() {
    assert_eq!(Just::<u8>::decode_prefix(&[1, 2]).unwrap(), (Just(1), &[2][..]));
    assert_eq!(decode_error::<Just<u8>>(&[1, 2]), "at byte 1: 1 byte left over");
}

#[test]
fn decode_into_reuses_strings_and_vectors_all_the_way_down() {
    let mut names = Just(vec![Some(String::with_capacity(64)), None]);
    let places = |names: &Just<Vec<Option<String>>>| {
        (names.0.as_ptr(), names.0[0].as_ref().map(|name| name.as_ptr()))
    };
    let before = places(&names);
    names.decode_into(b"\x01\x01\x03Ada").unwrap();
    assert_eq!((places(&names), &names.0[..]), (before, &[Some("Ada".into())][..]));
}

#[test]
fn a_run_of_structs_has_the_bytes_of_its_fields_whatever_their_memory() {
    #[derive(Packet, Debug, PartialEq)]
    struct Dense(u16, [u8; 2]);
    #[derive(Packet, Debug, PartialEq)]
    #[repr(C)]
    struct Gapped(u8, u16);
    #[derive(Packet, Debug, PartialEq)]
    struct Reordered(u8, u16, u8);
    #[derive(Packet, Debug, PartialEq)]
    #[packet(big)]
    struct Big(u16);
    #[derive(Packet, Debug, PartialEq)]
    #[packet(little)]
    struct Little<T>(Vec<T>);

    golden(&Little(vec![Dense(1, [2, 3]), Dense(4, [5, 6])]), &[2, 1, 0, 2, 3, 4, 0, 5, 6]);
    golden(&Just(vec![Dense(1, [2, 3])]), &[1, 0, 1, 2, 3]);
    golden(&Little(vec![Gapped(1, 2)]), &[1, 1, 2, 0]);
    golden(&Little(vec![Reordered(1, 2, 3)]), &[1, 1, 2, 0, 3]);
    golden(&Little(vec![Big(1)]), &[1, 0, 1]);
    assert_eq!(
        decode_error::<Little<Just<bool>>>(&[2, 1, 2]),
        "Little.0[1].0 at byte 2: unknown tag 2"
    );
}

#[test]
fn text_of_every_short_length_is_copied_whole() {
    for len in 0..100 {
        let text = Just((1..=len).map(char::from).collect::<String>());
        let mut bytes = [0; 101];
        assert_eq!(text.encode_to_slice(&mut bytes[..=len.into()]), Ok(usize::from(len) + 1));
        assert_eq!((bytes[0], &bytes[1..=len.into()], bytes[100]), (len, text.0.as_bytes(), 0));
        golden(&text, &bytes[..=len.into()]);
    }
}
