//! Triangles of twelve little-endian `f32`.

use fastrand::Rng;
use wincode::containers;
use wincode::len::BincodeLen;

use super::derives::{
    BinRead, BinWrite, Decode, DekuRead, DekuWrite, Deserialize, Encode, Packet, Readable,
    SchemaRead, SchemaWrite, Serialize, Writable,
};

pub(super) const TRIANGLES: u32 = 125_000;

// `repr(C)` lets speedy and wincode copy the whole vector at once.
#[derive(
    Debug,
    PartialEq,
    Packet,
    Readable,
    Writable,
    Encode,
    Decode,
    Serialize,
    Deserialize,
    SchemaRead,
    SchemaWrite,
    BinRead,
    BinWrite,
    DekuRead,
    DekuWrite,
)]
#[repr(C)]
struct Vector {
    x: f32,
    y: f32,
    z: f32,
}

#[derive(
    Debug,
    PartialEq,
    Packet,
    Readable,
    Writable,
    Encode,
    Decode,
    Serialize,
    Deserialize,
    SchemaRead,
    SchemaWrite,
    BinRead,
    BinWrite,
    DekuRead,
    DekuWrite,
)]
#[repr(C)]
struct Triangle {
    a: Vector,
    b: Vector,
    c: Vector,
    normal: Vector,
}

#[derive(
    Debug,
    PartialEq,
    Packet,
    Readable,
    Writable,
    Encode,
    Decode,
    Serialize,
    Deserialize,
    SchemaRead,
    SchemaWrite,
    BinRead,
    BinWrite,
    DekuRead,
    DekuWrite,
)]
#[packet(little)]
pub(super) struct Mesh {
    count: u32,
    #[packet(count = count)]
    #[br(count = count)]
    #[deku(count = "count")]
    #[wincode(with = "containers::Vec<Triangle, BincodeLen<{ 8 << 20 }>>")]
    triangles: Vec<Triangle>,
}

pub(super) fn sample() -> Mesh {
    let mut rng = Rng::with_seed(1);
    let mut vector = || Vector { x: rng.f32(), y: rng.f32(), z: rng.f32() };
    let triangle = |_| Triangle { a: vector(), b: vector(), c: vector(), normal: vector() };
    Mesh { count: TRIANGLES, triangles: (0..TRIANGLES).map(triangle).collect() }
}
