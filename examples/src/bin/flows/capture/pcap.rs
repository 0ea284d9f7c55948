//! Classic pcap: a file header, then records. All is in the byte order of the machine that wrote it.

use std::io::Read;

use eventwire::Packet;
use eventwire::packet::{ByteOrder, Reader};

use super::{CaptureError, Frame, LONGEST_RECORD, Source};
use crate::headers::Link;

/// The magic number, which also gives the unit of the time stamps.
#[derive(Packet)]
#[repr(u32)]
enum Resolution {
    Microseconds = 0xa1b2_c3d4,
    Nanoseconds = 0xa1b2_3c4d,
}

#[derive(Packet)]
struct FileHeader {
    resolution: Resolution,
    #[packet(assert = major_version == 2)]
    major_version: u16,
    minor_version: u16,
    reserved: u64,
    snap_len: u32,
    /// The link type is the lower half. The upper half says whether frames end in a checksum.
    link: u32,
}

#[derive(Packet)]
struct RecordHeader {
    seconds: u32,
    fraction: u32,
    captured_len: u32,
    original_len: u32,
}

/// The order in which `magic` reads as a magic number, if any does.
pub fn byte_order(magic: &[u8]) -> Option<ByteOrder> {
    let fits = |order: &ByteOrder| Reader::new(magic).read::<Resolution>(*order).is_ok();
    [ByteOrder::Little, ByteOrder::Big].into_iter().find(fits)
}

pub struct Pcap {
    order: ByteOrder,
    link: Link,
}

impl Pcap {
    pub fn open(source: &mut Source<impl Read>, order: ByteOrder) -> Result<Self, CaptureError> {
        let header: FileHeader = source.header(order)?;
        let link =
            Link::decode(&header.link.to_be_bytes()[2..]).map_err(|error| source.damaged(error))?;
        Ok(Self { order, link })
    }

    #[inline]
    pub fn read_record(&self, source: &mut Source<impl Read>) -> Result<Frame, CaptureError> {
        let RecordHeader { captured_len, original_len, .. } = source.header(self.order)?;
        if captured_len > LONGEST_RECORD {
            return Err(source.damaged(format!("it claims a frame of {captured_len} bytes")));
        }
        Frame::read(source, self.link, captured_len, original_len)
    }
}
