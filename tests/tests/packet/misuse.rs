//! Encoders and types that try the `unsafe` code.

use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};

use eventwire::Packet;
use eventwire::packet::{ByteOrder, Encode, EncodeError, HasLayout, WireLayout, Writer};

use crate::{Just, golden};

/// Is encoded by its function, whatever its layout says.
struct Rogue(fn(&mut Writer<'_>) -> Result<(), EncodeError>);

impl HasLayout for Rogue {
    const LAYOUT: WireLayout = WireLayout::fixed("rogue", 1);
}

impl Packet for Rogue {}

impl Encode for Rogue {
    fn encode_to(&self, writer: &mut Writer<'_>, _: ByteOrder) -> Result<(), EncodeError> {
        self.0(writer)
    }
}

#[test]
fn an_encoder_that_swaps_its_writer_reaches_nothing_beyond_the_output() {
    let swapping = Rogue(|writer| {
        let mut own = mem::replace(writer, Writer::new(Box::leak(Box::default())));
        own.write_bytes(b"ab");
        writer.write_bytes(&[7; 100]);
        Ok(())
    });
    let mut bytes = [0xee; 8];
    assert!(swapping.encode_to_slice(&mut bytes[..4]).is_err());
    assert_eq!(bytes[4..], [0xee; 4]);
    assert_eq!(swapping.encode_to_vec().unwrap(), b"ab");
    assert!(eventwire::buffer::Chunk::new(4).encode(&swapping).is_err());
}

#[test]
fn an_encoder_that_panics_leaves_only_written_bytes() {
    let panicking = Rogue(|writer| {
        writer.write_bytes(&[7; 100]);
        panic!("the encoder panics");
    });
    let mut bytes = vec![7];
    assert!(catch_unwind(AssertUnwindSafe(|| panicking.encode_into(&mut bytes))).is_err());
    assert!(bytes.len() <= 101 && bytes.iter().all(|byte| *byte == 7));
}

#[test]
fn a_writer_that_is_forgotten_after_growing_and_failing_leaves_only_written_bytes() {
    let failing = Rogue(|writer| {
        (0..100).for_each(|_| writer.write_bytes(&[7; 10]));
        Err(EncodeError::invalid("the encoder fails"))
    });
    let mut bytes = vec![7];
    let mut writer = Writer::new(&mut bytes);
    assert!(writer.write(&failing, ByteOrder::Big).is_err());
    mem::forget(writer);
    assert!(bytes.len() <= 1001 && bytes.iter().all(|byte| *byte == 7));
}

#[test]
fn a_run_of_aligned_or_empty_structs_has_no_padding() {
    #[derive(Packet, Debug, PartialEq)]
    #[repr(align(64))]
    struct Padded(u8);
    #[derive(Packet, Debug, PartialEq)]
    #[repr(align(64))]
    struct Full([u8; 64]);
    #[derive(Packet, Debug, PartialEq)]
    #[repr(C)]
    struct Tailed(u8, [u64; 0]);
    #[derive(Packet, Debug, PartialEq)]
    struct Empty;

    golden(&Just(vec![Padded(1), Padded(2)]), &[2, 1, 2]);
    golden(&Just(vec![Full([1; 64])]), &[1; 65]);
    golden(&Just(vec![Tailed(1, []), Tailed(2, [])]), &[2, 1, 2]);
    golden(&Just(vec![Empty, Empty]), &[2]);
}
