//! Records of a web server's log: four short strings and some numbers.

use std::io::{Read, Seek, Write};

use binrw::BinResult;
use deku::reader::Reader;
use deku::writer::Writer;
use deku::{DekuError, DekuReader, DekuWriter};
use fastrand::Rng;

use super::derives::{
    BinRead, BinWrite, Decode, DekuRead, DekuWrite, Deserialize, Encode, Packet, Readable,
    SchemaRead, SchemaWrite, Serialize, Writable,
};

pub(super) const RECORDS: u32 = 10_000;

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
struct Record {
    address: [u8; 4],
    #[br(parse_with = binrw_read)]
    #[bw(write_with = binrw_write)]
    #[deku(reader = "deku_read(deku::reader)", writer = "deku_write(deku::writer, identity)")]
    identity: String,
    #[br(parse_with = binrw_read)]
    #[bw(write_with = binrw_write)]
    #[deku(reader = "deku_read(deku::reader)", writer = "deku_write(deku::writer, user)")]
    user: String,
    #[br(parse_with = binrw_read)]
    #[bw(write_with = binrw_write)]
    #[deku(reader = "deku_read(deku::reader)", writer = "deku_write(deku::writer, date)")]
    date: String,
    #[br(parse_with = binrw_read)]
    #[bw(write_with = binrw_write)]
    #[deku(reader = "deku_read(deku::reader)", writer = "deku_write(deku::writer, request)")]
    request: String,
    status: u16,
    size: u64,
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
pub(super) struct Log {
    count: u32,
    #[packet(count = count)]
    #[br(count = count)]
    #[deku(count = "count")]
    records: Vec<Record>,
}

// Neither binrw nor deku has a layout for `String`. These give it a byte of length.

#[binrw::parser(reader)]
fn binrw_read() -> BinResult<String> {
    let mut bytes = vec![0; <u8 as BinRead>::read(reader)?.into()];
    reader.read_exact(&mut bytes)?;
    Ok(String::from_utf8(bytes).unwrap())
}

#[binrw::writer(writer)]
fn binrw_write(text: &String) -> BinResult<()> {
    BinWrite::write(&u8::try_from(text.len()).unwrap(), writer)?;
    Ok(writer.write_all(text.as_bytes())?)
}

fn deku_read<R: Read + Seek>(reader: &mut Reader<R>) -> Result<String, DekuError> {
    let mut bytes = vec![0; u8::from_reader_with_ctx(reader, ())?.into()];
    reader.read_bytes(bytes.len(), &mut bytes, deku::ctx::Order::Msb0)?;
    Ok(String::from_utf8(bytes).unwrap())
}

fn deku_write<W: Write + Seek>(writer: &mut Writer<W>, text: &str) -> Result<(), DekuError> {
    u8::try_from(text.len()).unwrap().to_writer(writer, ())?;
    writer.write_bytes(text.as_bytes())
}

pub(super) fn sample() -> Log {
    let rng = &mut Rng::with_seed(1);
    let word = |rng: &mut Rng| (0..rng.usize(3..10)).map(|_| rng.lowercase()).collect::<String>();
    let record = |_| Record {
        address: rng.u32(..).to_be_bytes(),
        identity: "-".into(),
        user: word(rng),
        date: format!(
            "{}/Mar/2026:{}:{:02}:{:02} +0000",
            rng.u8(1..32),
            rng.u8(..24),
            rng.u8(..60),
            rng.u8(..60)
        ),
        request: format!(
            "{} /{}/{}.html HTTP/1.1",
            ["GET", "POST"][rng.usize(..2)],
            word(rng),
            word(rng)
        ),
        status: [200, 304, 404][rng.usize(..3)],
        size: rng.u64(..1_000_000),
    };
    Log { count: RECORDS, records: (0..RECORDS).map(record).collect() }
}
