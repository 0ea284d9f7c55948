//! Ropes as the fields of derived packets.

use bytes::Bytes;
use eventwire::buffer::Rope;
use eventwire::{Packet, Reset};

use crate::{Watched, address};

macro_rules! layouts {
    ($($name:ident: $bytes:ty),+) => {$(
        #[derive(Packet, Reset, Debug, Default, PartialEq)]
        struct $name {
            plain: $bytes,
            #[packet(len = u16)]
            prefixed: $bytes,
            size: u8,
            #[packet(count = size)]
            counted: $bytes,
            #[packet(byte_len = u8)]
            region: $bytes,
            #[packet(until = b"\r\n")]
            ended: $bytes,
            list: Vec<$bytes>,
            #[packet(rest)]
            rest: $bytes,
        }
    )+};
}

layouts!(Ropes: Rope, Vectors: Vec<u8>, Shared: Bytes);

const BYTES: &[u8] = b"\x02ab\0\x02cd\x02ef\x02ghij\r\n\x01\x02klthe rest";

#[test]
fn a_rope_has_every_layout_that_a_vector_has() {
    let pool = Watched::new(1);
    let mut ropes: Ropes = pool.rope(BYTES).decode().unwrap();
    assert_eq!(ropes, Ropes::decode(BYTES).unwrap());
    assert!(ropes.counted == "ef" && ropes.ended == "ij" && ropes.rest == "the rest");
    (ropes.plain, ropes.ended, ropes.rest) =
        (pool.rope(b"ab"), pool.rope(b"ij"), pool.rope(b"the rest"));
    assert_eq!(
        (ropes.encode_to_vec().unwrap(), ropes.encoded_len()),
        (BYTES.to_vec(), BYTES.len())
    );
    assert_eq!(Ropes::FINGERPRINT, Vectors::FINGERPRINT);
    ropes.reset();
    assert_eq!((ropes, pool.in_use()), (Ropes::default(), 0));
}

#[test]
fn ropes_and_bytes_share_what_they_are_decoded_from() {
    let pool = Watched::new(64);
    let (rope, bytes) = (pool.rope(BYTES), Bytes::from(BYTES.to_vec()));
    let (ropes, shared): (Ropes, Shared) =
        (rope.clone().decode().unwrap(), rope.clone().decode().unwrap());
    assert_eq!([address(&ropes.plain), shared.plain.as_ptr().addr()], [address(&rope) + 1; 2]);
    assert_eq!(address(&Ropes::decode_shared(&bytes).unwrap().plain), bytes.as_ptr().addr() + 1);
    drop((rope, ropes));
    assert!(pool.in_use() == 1 && shared.rest == "the rest");
}

#[test]
fn a_packet_that_cannot_be_encoded_leaves_a_builder_as_it_was() {
    let pool = Watched::new(1);
    let mut builder = pool.builder();
    builder.write_text("kept");
    let error = builder.encode(&Ropes { ended: pool.rope(b"a\r\nb"), ..Ropes::default() });
    assert!(error.unwrap_err().to_string().starts_with("Ropes.ended: the value holds its own"));
    assert_eq!(builder.build(), "kept");
}

#[test]
fn a_field_that_takes_the_rest_takes_that_of_every_chunk() {
    #[derive(Packet)]
    struct Note(u8, #[packet(rest)] String);

    let text = "é".repeat(1000);
    for chunk_len in [1, 2, 3, 300] {
        let pool = Watched::new(chunk_len);
        let mut rope = pool.rope(format!("!{text}").as_bytes());
        assert!(rope.decode::<Note>().unwrap().1 == text && rope.is_empty());
    }
}
