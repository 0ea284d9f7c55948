//! Whole data sets, encoded and decoded by each library in its own format.
//!
//! Every encoder writes into a buffer that it has used before, and every decoder validates text.
//! Owned decoding includes dropping the result.

mod logs;
mod mesh;

use std::fmt::Debug;
use std::hint::black_box;
use std::io::Cursor;

use binrw::{BinRead, BinWrite};
use deku::{DekuContainerRead, DekuContainerWrite};
use eventwire::Packet;
use eventwire::packet::{Decode, Encode};
use speedy::LittleEndian;
use wincode::config::DefaultConfig;

use crate::suite::Suite;

pub(crate) fn all(suite: &mut Suite) {
    // Once it has freed a large block, glibc stops returning memory after every iteration. Without
    // this, whichever library runs first pays for the page faults.
    drop(black_box(vec![0_u8; 24 << 20]));
    compare(suite, "web logs", logs::RECORDS, &logs::sample());
    compare(suite, "mesh", mesh::TRIANGLES, &mesh::sample());
}

/// Checks that a library round-trips `data`, and then measures both directions.
fn measure<T: PartialEq + Debug>(
    suite: &mut Suite,
    (set, items, data): (&str, u32, &T),
    library: &str,
    mut encode: impl FnMut(&T, &mut Vec<u8>),
    mut decode: impl FnMut(&[u8]) -> T,
) {
    let mut bytes = Vec::new();
    encode(data, &mut bytes);
    assert!(decode(&bytes) == *data, "{library} does not round-trip");
    let mut output = bytes.clone();
    run(suite, &format!("encode {set}"), items, library, || {
        encode(black_box(data), black_box(&mut output));
    });
    run(suite, &format!("decode {set}"), items, library, || {
        drop(black_box(decode(black_box(&bytes))));
    });
}

fn run(suite: &mut Suite, work: &str, items: u32, library: &str, mut once: impl FnMut()) {
    let mut group = suite.work(work, items.into());
    group.bench(library, |bencher| bencher.iter(&mut once));
}

fn compare<T>(suite: &mut Suite, name: &str, items: u32, data: &T)
where
    T: PartialEq + Debug + Packet + Encode + for<'de> Decode<'de>,
    T: speedy::Writable<LittleEndian> + for<'de> speedy::Readable<'de, LittleEndian>,
    T: bitcode::Encode + bitcode::DecodeOwned + serde::Serialize + serde::de::DeserializeOwned,
    T: wincode::SchemaWrite<DefaultConfig, Src = T>
        + for<'de> wincode::SchemaRead<'de, DefaultConfig, Dst = T>,
    T: for<'a> BinRead<Args<'a> = ()> + for<'a> BinWrite<Args<'a> = ()>,
    T: DekuContainerWrite + for<'de> DekuContainerRead<'de>,
{
    let set = (name, items, data);
    let encode = |data: &T, bytes: &mut Vec<u8>| {
        bytes.clear();
        Packet::encode_into(data, bytes).unwrap();
    };
    measure(suite, set, "eventwire", encode, |bytes| <T as Packet>::decode(bytes).unwrap());

    let bytes = data.encode_to_vec().unwrap();
    let mut reused = <T as Packet>::decode(&bytes).unwrap();
    run(suite, &format!("decode {name}"), items, "eventwire, in place", || {
        black_box(&mut reused).decode_into(black_box(&bytes)).unwrap();
    });
    assert!(reused == *data);
    let mut copy = bytes.clone();
    for work in ["encode", "decode"] {
        run(suite, &format!("{work} {name}"), items, "limit: memcpy", || {
            black_box(&mut copy).copy_from_slice(black_box(&bytes));
        });
    }

    // A slice of the right length is the quickest output of these three.
    let encode = |data: &T, bytes: &mut Vec<u8>| {
        if bytes.is_empty() {
            *bytes = data.write_to_vec().unwrap();
        }
        data.write_to_buffer(bytes).unwrap();
    };
    measure(suite, set, "speedy", encode, |bytes| T::read_from_buffer(bytes).unwrap());

    let encode = |data: &T, bytes: &mut Vec<u8>| {
        if bytes.is_empty() {
            *bytes = wincode::serialize(data).unwrap();
        }
        wincode::serialize_into(&mut bytes[..], data).unwrap();
    };
    measure(suite, set, "wincode", encode, |bytes| wincode::deserialize(bytes).unwrap());

    let encode = |data: &T, bytes: &mut Vec<u8>| {
        if bytes.is_empty() {
            *bytes = postcard::to_stdvec(data).unwrap();
        }
        postcard::to_slice(data, bytes).unwrap();
    };
    measure(suite, set, "postcard", encode, |bytes| postcard::from_bytes(bytes).unwrap());

    // It encodes into a buffer of its own, so only the first result is copied out.
    let (mut encoder, mut decoder) = (bitcode::Buffer::new(), bitcode::Buffer::new());
    let encode = |data: &T, bytes: &mut Vec<u8>| {
        let output = black_box(encoder.encode(data));
        if bytes.is_empty() {
            bytes.extend(output);
        }
    };
    measure(suite, set, "bitcode", encode, |bytes| decoder.decode(bytes).unwrap());

    let encode = |data: &T, bytes: &mut Vec<u8>| data.write_le(&mut Cursor::new(bytes)).unwrap();
    measure(suite, set, "binrw", encode, |bytes| T::read_le(&mut Cursor::new(bytes)).unwrap());

    let encode = |data: &T, bytes: &mut Vec<u8>| {
        if bytes.is_empty() {
            *bytes = data.to_bytes().unwrap();
        }
        data.to_slice(bytes).unwrap();
    };
    measure(suite, set, "deku", encode, |bytes| T::from_bytes((bytes, 0)).unwrap().1);
}

mod derives {
    pub(super) use binrw::{BinRead, BinWrite};
    pub(super) use bitcode::{Decode, Encode};
    pub(super) use deku::{DekuRead, DekuWrite};
    pub(super) use eventwire::Packet;
    pub(super) use serde::{Deserialize, Serialize};
    pub(super) use speedy::{Readable, Writable};
    pub(super) use wincode::{SchemaRead, SchemaWrite};
}
