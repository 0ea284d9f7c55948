//! Input that is wrong, or made to do harm.

use eventwire::Packet;
use eventwire::packet::DecodeErrorKind;

use crate::{Just, decode_error, encode_error};

/// 2^60 as a LEB128 count.
const HUGE: &[u8] = b"\x80\x80\x80\x80\x80\x80\x80\x80\x10";

#[test]
fn a_huge_count_before_three_bytes_is_refused() {
    let bytes = [HUGE, b"abc"].concat();
    let errors = [
        Just::<Vec<u64>>::decode(&bytes).unwrap_err(),
        Just::<Vec<String>>::decode(&bytes).unwrap_err(),
        Just::<String>::decode(&bytes).unwrap_err(),
    ];
    for error in errors {
        assert!(matches!(error.kind(), DecodeErrorKind::Truncated { .. }), "{error}");
    }
}

#[test]
fn a_huge_count_of_empty_items_is_refused() {
    let error = Just::<Vec<()>>::decode(HUGE).unwrap_err();
    assert_eq!(error.kind(), &DecodeErrorKind::TooManyEmptyItems);
    assert_eq!(Just::<Vec<()>>::decode(&[3]).unwrap().0.len(), 3);
}

#[test]
fn a_million_levels_of_nesting_give_a_depth_error() {
    #[derive(Packet, Debug)]
    enum Tree {
        Leaf,
        Boxed(Box<Tree>),
        Listed(Vec<Tree>),
    }

    for level in [&[1][..], &[2, 1]] {
        let error = Tree::decode(&level.repeat(1_000_000)).unwrap_err();
        assert_eq!(error.kind(), &DecodeErrorKind::TooDeep);
    }
    assert!(Tree::decode(&[&[1; 128][..], &[0]].concat()).is_ok());
}

#[test]
fn an_error_gives_the_path_and_the_offset() {
    #[derive(Packet, Debug)]
    enum Entry {
        Named { id: u16, name: String },
    }

    #[derive(Packet, Debug)]
    struct List {
        entries: Vec<Entry>,
    }

    assert_eq!(
        decode_error::<List>(b"\x02\0\0\x01\x01a\0\0\x02\x02b\xff"),
        "List.entries[1]::Named.name at byte 11: invalid UTF-8"
    );
    assert_eq!(
        decode_error::<Entry>(&[0, 1]),
        "Entry::Named.id at byte 1: the input ends 1 byte too soon"
    );
}

#[test]
fn a_count_is_read_without_overflow_and_computed_on_writing() {
    #[derive(Packet, Debug)]
    struct Header {
        #[packet(assert = words != 9)]
        words: u8,
        #[packet(count = words * 4 - 20)]
        options: Vec<u8>,
    }

    assert_eq!(Header::decode(&[&[100][..], &[0; 380]].concat()).unwrap().options.len(), 380);
    assert_eq!(
        decode_error::<Header>(&[4]),
        "Header.options at byte 1: the count is negative or too large"
    );
    assert_eq!(decode_error::<Header>(&[9]), "Header.words at byte 0: `words != 9` does not hold");
    assert_eq!(Header { words: 0, options: vec![7; 4] }.encode_to_vec().unwrap(), [6, 7, 7, 7, 7]);
    assert_eq!(
        encode_error(&Header { words: 0, options: vec![0; 1004] }),
        "Header.words: the value computed for this field does not fit in it"
    );
    assert_eq!(
        encode_error(&Header { words: 6, options: vec![0; 5] }),
        "Header.options: the length is 5, but its count is 4"
    );
}
