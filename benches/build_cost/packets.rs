//! The source of any number of packets, each of which is decoded and encoded again.

pub(crate) struct Dialect {
    imports: &'static str,
    derive: &'static str,
    count: &'static str,
    /// From `bytes` to a new vector, through the type `T`.
    round_trip: &'static str,
}

pub(crate) const OURS: Dialect = Dialect {
    imports: "use eventwire::Packet;",
    derive: "#[derive(Packet)]",
    count: "#[packet(count = len)]",
    round_trip: "T::decode(bytes).ok()?.encode_to_vec().ok()",
};

pub(crate) const BINRW: Dialect = Dialect {
    imports: "use binrw::{BinRead, BinWrite}; use std::io::Cursor;",
    derive: "#[derive(BinRead, BinWrite)] #[brw(big)]",
    count: "#[br(count = len)]",
    round_trip: "let mut out = Cursor::new(Vec::new()); \
                 T::read(&mut Cursor::new(bytes)).ok()?.write(&mut out).ok()?; Some(out.into_inner())",
};

pub(crate) const DEKU: Dialect = Dialect {
    imports: "use deku::prelude::*;",
    derive: "#[derive(DekuRead, DekuWrite)] #[deku(endian = \"big\")]",
    count: "#[deku(count = \"len\")]",
    round_trip: "T::from_bytes((bytes, 0)).ok()?.1.to_bytes().ok()",
};

impl Dialect {
    pub(crate) fn source(&self, packets: usize) -> String {
        let Self { imports, derive, count, round_trip } = self;
        let packet = |n| {
            let fields = format!(
                "a: u8, b: u16, c: u32, d: u64, e: [u8; 4], len: u8, {count} data: Vec<u8>"
            );
            let function = format!(
                "fn f{n}(bytes: &[u8]) -> Option<Vec<u8>> {{ type T = P{n}; {round_trip} }}"
            );
            format!("{derive} struct P{n} {{ {fields} }} {function}\n")
        };
        let calls: Vec<_> =
            (0..packets).map(|n| format!("assert!(f{n}(&[0; 20]).is_some());")).collect();
        format!(
            "{imports}\n{}fn main() {{ {} }}",
            (0..packets).map(packet).collect::<String>(),
            calls.concat()
        )
    }
}
