//! How ropes are built, shared and let go.

use std::fmt::Write;

use bytes::Bytes;
use eventwire::buffer::Rope;
use eventwire::packet::ByteOrder::{Big, Little};

use crate::{Watched, address, noise};

#[test]
fn growing_moves_no_byte() {
    let (pool, bytes) = (Watched::new(4096), noise(1, 100_000));
    let mut builder = pool.builder();
    builder.write_bytes(&bytes[..10]);
    let preview = builder.preview().clone();
    bytes[10..].chunks(7).for_each(|piece| builder.write_bytes(piece));
    let rope = builder.build();
    assert_eq!(address(&rope), address(&preview));
    assert!(preview == bytes[..10] && rope == bytes);
    assert_eq!(rope.slices().map(<[u8]>::len).max(), Some(4096));
}

#[test]
fn a_builder_is_as_new_after_build_or_reset() {
    let pool = Watched::new(4);
    let mut builder = pool.builder();
    builder.write_line("dropped");
    builder.clear();
    assert_eq!((builder.len(), pool.in_use()), (0, 0));
    for number in [1, 22] {
        write!(builder, "{number:>5}é").unwrap();
        assert_eq!(builder.build(), format!("{number:>5}é").as_str());
        assert_eq!((builder.len(), pool.in_use()), (0, 0));
    }
}

#[test]
fn a_header_goes_into_the_start_gap_or_else_a_chunk_of_its_own() {
    let pool = Watched::new(64);
    let mut builder = pool.builder().with_start_gap(3);
    for _ in 0..2 {
        builder.write_text("body");
        builder.prepend(b"23");
        builder.prepend(b"1");
        assert_eq!(builder.preview().as_slice(), Some(&b"123body"[..]));
        builder.prepend(b"0");
        assert_eq!(pool.in_use(), 2);
        assert_eq!(builder.build(), "0123body");
    }
}

#[test]
fn a_slot_is_filled_wherever_it_lies_and_no_preview_changes() {
    for chunk_len in 1..12 {
        let pool = Watched::new(chunk_len);
        let mut builder = pool.builder();
        builder.write_text("a");
        let outer = builder.reserve_slot::<u32>(Big);
        let inner = builder.reserve_slot::<u16>(Little);
        builder.write_text("xyz");
        builder.fill_slot_with_len(inner).unwrap();
        let before = builder.preview().clone();
        builder.prepend(b"<");
        builder.write_text(">");
        builder.fill_slot_with_len(outer).unwrap();
        assert_eq!(builder.build(), b"<a\0\0\0\x06\x03\0xyz>");
        assert_eq!(before, b"a\0\0\0\0\x03\0xyz");
    }
}

#[test]
fn a_slot_refuses_too_great_a_length_and_another_rope() {
    let pool = Watched::new(64);
    let (mut builder, mut other) = (pool.builder(), pool.builder());
    let [narrow, foreign, stale] = [(); 3].map(|()| builder.reserve_slot::<u8>(Big));
    builder.write_bytes(&[0; 254]);
    let error = builder.fill_slot_with_len(narrow).unwrap_err();
    assert_eq!(error.to_string(), "a length of 256 does not fit in a prefix of 8 bits");
    let _own = other.reserve_slot::<u64>(Big);
    builder.clear();
    for error in [other.fill_slot(foreign, 1), builder.fill_slot_with_len(stale)] {
        assert_eq!(error.unwrap_err().to_string(), "the slot was reserved in another rope");
    }
}

#[test]
fn a_large_rope_is_linked_and_a_small_one_merged() {
    let pool = Watched::new(1 << 16);
    let (small, large) = (pool.rope(&[1; 100]), pool.rope(&[2; 5000]));
    let mut builder = pool.builder();
    [&small, &small, &large, &small].into_iter().for_each(|rope| builder.write_rope(rope));
    let rope = builder.build();
    let slices: Vec<_> = rope.slices().collect();
    assert_eq!(
        (slices[0].len(), slices[1].as_ptr().addr(), rope.len()),
        (200, address(&large), 5300)
    );
}

#[test]
fn a_chunk_goes_back_as_soon_as_every_clone_has_read_it() {
    let pool = Watched::new(4);
    let mut rope = pool.rope(b"0123456789");
    let mut clone = rope.clone();
    assert_eq!((rope.discard(8), pool.in_use()), (8, 3));
    assert_eq!(clone.read_number::<u32>(Big).unwrap().to_be_bytes(), *b"0123");
    assert_eq!(pool.in_use(), 2);
    drop(clone);
    assert_eq!((rope.discard(1), pool.in_use()), (1, 1));
    assert_eq!((rope.discard(1), pool.in_use()), (1, 0));
}

#[test]
fn vectors_and_bytes_come_and_go_without_a_copy() {
    let vector = noise(2, 100);
    let start = vector.as_ptr().addr();
    let mut rope = Rope::from(vector);
    assert_eq!(address(&rope.split_off(60).unwrap()), start + 60);
    assert_fails!(rope.split_off(61), Truncated { missing: 1 });
    let bytes = Bytes::from(rope);
    assert_eq!((bytes.as_ptr().addr(), bytes.len()), (start, 60));
    assert_eq!(address(&bytes.into()), start);
}

#[test]
fn compacting_lets_go_of_a_chunk_that_is_mostly_unused() {
    let pool = Watched::new(1 << 16);
    let mut rope = pool.rope(&noise(3, 60_000));
    rope.compact();
    assert_eq!(pool.in_use(), 1);
    rope.discard(59_990);
    rope.compact();
    assert!(pool.in_use() == 0 && rope == noise(3, 60_000)[59_990..]);
}
