use eventwire::Packet;
use eventwire::buffer::Chunk;
use eventwire::packet::{
    ByteOrder, DecodeErrorKind, Encode, EncodeError, HasLayout, Limits, Reader, WireLayout, Writer,
};

use crate::{NOISE, NOISE_BYTES, allocations, alone, growth};

#[derive(Packet, Debug, PartialEq)]
enum Tree {
    Leaf(Option<String>),
    Branches(#[packet(byte_len = varint)] Vec<Tree>),
}

#[test]
fn reused_values_and_buffers_allocate_nothing() {
    let _alone = alone();
    let leaf = || Tree::Leaf(Some("green".repeat(40)));
    let tree = Tree::Branches(vec![leaf(), Tree::Branches(vec![leaf(), leaf()])]);
    let mut bytes = tree.encode_to_vec().unwrap();
    let mut reused = Tree::decode(&bytes).unwrap();
    let again = |_| {
        reused.decode_into(&bytes).unwrap();
        assert_eq!(reused.encode_to_slice(&mut bytes), Ok(tree.encoded_len()));
    };
    assert!(allocations(|| (0..2000).for_each(again)) < NOISE);
    assert_eq!(reused, tree);
}

#[test]
fn small_input_cannot_claim_much_memory() {
    type Sparse = Vec<Option<[u8; 4096]>>;

    let _alone = alone();
    // 16,383 times `None` would take 64 MiB.
    let bytes = [&[0xff, 0x7f][..], &vec![0; 16_383]].concat();
    let (mut items, limit) = (Sparse::new(), (1 << 20) + 256 * bytes.len());
    let grown = growth(|| {
        let error = Reader::new(&bytes).read_into(&mut items, ByteOrder::Big).unwrap_err();
        assert_eq!(error.kind(), &DecodeErrorKind::TooMuchMemory);
    });
    // A vector doubles as it grows.
    assert!(grown < 2 * limit + NOISE_BYTES, "{grown}");
    let mut trusting = Reader::new(&bytes).with_limits(Limits::new().memory(0, 4097));
    assert_eq!(trusting.read::<Sparse>(ByteOrder::Big).unwrap().len(), 16_383);
}

#[test]
fn a_huge_count_allocates_nothing_large() {
    let _alone = alone();
    // 2^60, and then three bytes.
    let bytes = [0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x10, 1, 2, 3];
    let (mut numbers, mut texts, mut units) =
        (Vec::<u64>::new(), Vec::<String>::new(), Vec::<()>::new());
    let grown = growth(|| {
        assert!(Reader::new(&bytes).read_into(&mut numbers, ByteOrder::Big).is_err());
        assert!(Reader::new(&bytes).read_into(&mut texts, ByteOrder::Big).is_err());
        assert!(Reader::new(&bytes).read_into(&mut units, ByteOrder::Big).is_err());
    });
    assert!(grown < NOISE_BYTES, "{grown}");
}

#[test]
fn the_notes_of_a_failed_write_are_freed() {
    /// Takes a note, and then fails.
    struct Noting;

    impl HasLayout for Noting {
        const LAYOUT: WireLayout = WireLayout::at_least("failing", 1);
    }

    impl Encode for Noting {
        fn encode_to(&self, writer: &mut Writer<'_>, _: ByteOrder) -> Result<(), EncodeError> {
            *writer.state::<u32>() += 1;
            Err(EncodeError::invalid("it always fails"))
        }
    }

    struct Outer;

    impl HasLayout for Outer {
        const LAYOUT: WireLayout = WireLayout::at_least("failing", 1);
    }

    impl Encode for Outer {
        fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Result<(), EncodeError> {
            writer.write(&Noting, order)
        }
    }

    let _alone = alone();
    let mut chunk = Chunk::new(64);
    let fail = |_| assert!(chunk.encode(&Outer).is_err());
    let grown = growth(|| (0..10_000).for_each(fail));
    assert!(grown < NOISE_BYTES, "{grown}");
}
