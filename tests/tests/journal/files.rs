//! A reader of a journal's files, written from the manual and with none of the library's packets.

use std::ops::Range;
use std::path::Path;

use eventwire::packet::checksum::crc::{CRC_32_ISO_HDLC, Crc};

const CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);
pub const HEADER: usize = 32;
pub const HEAD: usize = 24;

pub struct File {
    pub bytes: Vec<u8>,
    pub position: u64,
    /// Where the body of each frame is.
    pub frames: Vec<Range<usize>>,
}

pub fn take<'a>(bytes: &mut &'a [u8], len: u64) -> &'a [u8] {
    bytes.split_off(..usize::try_from(len).unwrap()).unwrap()
}

pub fn number(bytes: &mut &[u8], len: u64) -> u64 {
    take(bytes, len).iter().fold(0, |number, byte| number << 8 | u64::from(*byte))
}

pub fn varint(bytes: &mut &[u8]) -> u64 {
    let low = number(bytes, 1);
    if low < 0x80 { low } else { (low & 0x7f) | varint(bytes) << 7 }
}

pub fn counted<'a>(bytes: &mut &'a [u8]) -> &'a [u8] {
    let len = varint(bytes);
    take(bytes, len)
}

/// The `check` of the frame whose head is at `offset`.
fn check(file: &[u8], offset: usize) -> u32 {
    CRC.checksum(
        &[&file[20..28], &(offset as u64).to_be_bytes(), &file[offset..offset + 20]].concat(),
    )
}

impl File {
    /// It must be whole.
    pub fn read(path: &Path) -> Self {
        let bytes = std::fs::read(path).unwrap();
        let (rest, mut frames) = (&mut &bytes[..], Vec::new());
        let is_log = path.extension().unwrap() == "log";
        assert_eq!(take(rest, 8), if is_log { b"EWJLOG\r\n" } else { b"EWJSNP\r\n" });
        let (format, position, _salt) = (number(rest, 4), number(rest, 8), number(rest, 8));
        assert_eq!((format, number(rest, 4)), (1, CRC.checksum(&bytes[..28]).into()));
        assert_eq!(path.file_stem().unwrap().to_str().unwrap(), format!("{position:020}"));
        while !rest.is_empty() {
            let offset = bytes.len() - rest.len();
            assert_eq!(take(rest, 4), b"EWJF");
            let [len, synced, crc, stored] = [4, 8, 4, 4].map(|len| number(rest, len));
            assert_eq!(
                [crc, stored],
                [CRC.checksum(take(rest, len)), check(&bytes, offset)].map(u64::from)
            );
            assert!(synced <= offset as u64);
            frames.push(offset + HEAD..bytes.len() - rest.len());
        }
        Self { bytes, position, frames }
    }

    pub fn body(&self) -> Vec<u8> {
        self.frames.iter().flat_map(|frame| &self.bytes[frame.clone()]).copied().collect()
    }

    /// Makes the checksums fit the bytes as they now are.
    pub fn mend_checksums(&mut self) {
        let header = CRC.checksum(&self.bytes[..28]);
        self.bytes[28..HEADER].copy_from_slice(&header.to_be_bytes());
        for frame in &self.frames {
            let (head, crc) = (frame.start - HEAD, CRC.checksum(&self.bytes[frame.clone()]));
            self.bytes[head + 16..head + 20].copy_from_slice(&crc.to_be_bytes());
            let check = check(&self.bytes, head);
            self.bytes[head + 20..frame.start].copy_from_slice(&check.to_be_bytes());
        }
    }
}
