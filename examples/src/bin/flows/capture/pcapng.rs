//! pcapng: blocks, in sections that each have their own byte order and their own interfaces.

use std::io::Read;

use eventwire::Packet;
use eventwire::packet::ByteOrder;

use super::{CaptureError, Frame, LONGEST_RECORD, Source};
use crate::headers::Link;

/// The type of a section header, which reads the same in both byte orders.
pub const MAGIC: &[u8] = b"\n\r\r\n";
/// A block's type, and its length before and after its body.
const FRAMING_LEN: u32 = 12;
const MOST_INTERFACES: usize = 1 << 16;

#[derive(Packet)]
#[repr(u32)]
enum BlockType {
    Interface = 1,
    ObsoletePacket = 2,
    SimplePacket = 3,
    EnhancedPacket = 6,
    Section = 0x0a0d_0d0a,
    #[packet(other)]
    Other(u32),
}

#[derive(Packet)]
struct BlockHeader {
    kind: BlockType,
    len: u32,
}

/// A section's byte-order mark, as a big-endian reader sees it.
#[derive(Packet)]
#[repr(u32)]
enum Mark {
    Big = 0x1a2b_3c4d,
    Little = 0x4d3c_2b1a,
    #[packet(other)]
    Neither(u32),
}

#[derive(Packet)]
struct Section {
    #[packet(assert = major_version == 1)]
    major_version: u16,
    minor_version: u16,
    len: i64,
}

#[derive(Packet, Clone, Copy)]
struct Interface {
    link: Link,
    reserved: u16,
    /// 0 means no limit.
    snap_len: u32,
}

/// An enhanced packet names its interface in a `u32`; an obsolete one has a `u16` and a count of
/// dropped packets there.
#[derive(Packet)]
struct PacketHeader<I> {
    interface: I,
    time: [u32; 2],
    captured_len: u32,
    original_len: u32,
}

#[derive(Packet)]
struct SimplePacket {
    original_len: u32,
}

#[derive(Default)]
pub struct Pcapng {
    order: ByteOrder,
    interfaces: Vec<Interface>,
}

impl Pcapng {
    pub fn read_block(
        &mut self,
        source: &mut Source<impl Read>,
    ) -> Result<Option<Frame>, CaptureError> {
        let BlockHeader { kind, mut len } = source.header(self.order)?;
        if let BlockType::Section = kind {
            len = self.begin_section(source, len)?;
        }
        if !(FRAMING_LEN..=LONGEST_RECORD).contains(&len) || len % 4 != 0 {
            return Err(source.damaged(format!("it claims a length of {len} bytes")));
        }
        let frame = self.read_body(source, &kind, len)?;
        // What is left is padding and options.
        source.skip(body_left(source, len)?)?;
        if source.header::<u32>(self.order)? != len {
            return Err(source.damaged("the lengths before and after it differ"));
        }
        Ok(frame)
    }

    /// Takes up a section's byte order. Returns `len`, which came before the order was known.
    fn begin_section(
        &mut self,
        source: &mut Source<impl Read>,
        len: u32,
    ) -> Result<u32, CaptureError> {
        let order = match source.header(ByteOrder::Big)? {
            Mark::Little => ByteOrder::Little,
            Mark::Big => ByteOrder::Big,
            Mark::Neither(_) if source.offset() == source.record_len() => {
                return Err(CaptureError::NoCapture);
            }
            Mark::Neither(_) => return Err(source.damaged("a section has no byte-order mark")),
        };
        let len = if order == self.order { len } else { len.swap_bytes() };
        *self = Self { order, interfaces: Vec::new() };
        Ok(len)
    }

    fn read_body(
        &mut self,
        source: &mut Source<impl Read>,
        kind: &BlockType,
        len: u32,
    ) -> Result<Option<Frame>, CaptureError> {
        let (interface, captured_len, original_len) = match kind {
            BlockType::Other(_) => return Ok(None),
            BlockType::Section => return source.header::<Section>(self.order).map(|_| None),
            BlockType::Interface if self.interfaces.len() == MOST_INTERFACES => {
                return Err(
                    source.damaged(format!("a section has more than {MOST_INTERFACES} interfaces"))
                );
            }
            BlockType::Interface => {
                self.interfaces.push(source.header(self.order)?);
                return Ok(None);
            }
            BlockType::EnhancedPacket => {
                let packet: PacketHeader<u32> = source.header(self.order)?;
                (packet.interface, Some(packet.captured_len), packet.original_len)
            }
            BlockType::ObsoletePacket => {
                let packet: PacketHeader<(u16, u16)> = source.header(self.order)?;
                (packet.interface.0.into(), Some(packet.captured_len), packet.original_len)
            }
            BlockType::SimplePacket => {
                (0, None, source.header::<SimplePacket>(self.order)?.original_len)
            }
        };
        let Some(&Interface { link, snap_len, .. }) = self.interfaces.get(interface as usize)
        else {
            return Err(source.damaged(format!("interface {interface} has not been described")));
        };
        let snapped = if snap_len == 0 { original_len } else { original_len.min(snap_len) };
        let captured_len = captured_len.unwrap_or(snapped);
        if captured_len > body_left(source, len)? {
            return Err(source.damaged("its frame is longer than the block"));
        }
        Frame::read(source, link, captured_len, original_len).map(Some)
    }
}

/// How much of a block of `len` bytes remains before its closing length.
fn body_left(source: &Source<impl Read>, len: u32) -> Result<u32, CaptureError> {
    let left = u32::try_from(source.record_len()).ok().and_then(|read| (len - 4).checked_sub(read));
    left.ok_or_else(|| source.damaged("it is too short for its type"))
}
