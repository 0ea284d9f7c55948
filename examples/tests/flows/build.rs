//! Frames and capture files, put together byte by byte, without the code under test.

pub const TCP: u8 = 6;
pub const UDP: u8 = 17;
pub const RAW: u16 = 101;

/// A 20-byte TCP header, or a UDP header and 12 bytes, to port 50,000.
pub fn segment(protocol: u8, source_port: u16) -> Vec<u8> {
    let mut bytes = [source_port.to_be_bytes(), 50_000_u16.to_be_bytes()].concat();
    bytes.resize(20, 0);
    if protocol == TCP {
        bytes[12] = 0x50;
    } else {
        bytes[5] = 20;
    }
    bytes
}

fn len(bytes: usize) -> [u8; 2] {
    u16::try_from(bytes).unwrap().to_be_bytes()
}

/// From 10.0.0.1 to 10.0.0.2.
pub fn ipv4_with(protocol: u8, fragment: u16, options: &[u8], payload: &[u8]) -> Vec<u8> {
    let first = 0x45 + u8::try_from(options.len() / 4).unwrap();
    let total = len(20 + options.len() + payload.len());
    let middle = [64, protocol, 0, 0, 10, 0, 0, 1, 10, 0, 0, 2];
    [&[first, 0][..], &total, &[0, 1], &fragment.to_be_bytes(), &middle, options, payload].concat()
}

/// 40 bytes.
pub fn ipv4(protocol: u8, source_port: u16) -> Vec<u8> {
    ipv4_with(protocol, 0, &[], &segment(protocol, source_port))
}

/// From `fd00::1` to `fd00::2`.
pub fn ipv6_with(next: u8, payload: &[u8]) -> Vec<u8> {
    let [from, to] = [1, 2].map(|host| (0xfd00_u128 << 112 | host).to_be_bytes());
    [&[0x60, 0, 0, 0][..], &len(payload.len()), &[next, 64], &from, &to, payload].concat()
}

/// 60 bytes.
pub fn ipv6(protocol: u8, source_port: u16) -> Vec<u8> {
    ipv6_with(protocol, &segment(protocol, source_port))
}

pub fn ether_type(packet: &[u8]) -> [u8; 2] {
    if packet[0] >> 4 == 4 { [0x08, 0x00] } else { [0x86, 0xdd] }
}

pub fn ethernet(tags: &[u16], packet: &[u8]) -> Vec<u8> {
    let tags: Vec<_> = tags.iter().flat_map(|tag| [tag.to_be_bytes(), [0, 7]]).flatten().collect();
    [&[2; 12][..], &tags, &ether_type(packet), packet].concat()
}

/// The byte order of a file or a section.
#[derive(Clone, Copy)]
pub enum Order {
    Big,
    Little,
}

impl Order {
    fn words(self, words: &[u32]) -> Vec<u8> {
        let bytes = if matches!(self, Self::Big) { u32::to_be_bytes } else { u32::to_le_bytes };
        words.iter().copied().flat_map(bytes).collect()
    }

    /// The word that is written as these two halves, in this order.
    fn halves(self, first: u16, second: u16) -> u32 {
        let (high, low) = if matches!(self, Self::Big) { (first, second) } else { (second, first) };
        u32::from(high) << 16 | u32::from(low)
    }

    pub fn pcap_header(self, magic: u32, link: u16) -> Vec<u8> {
        self.words(&[magic, self.halves(2, 4), 0, 0, 65_535, link.into()])
    }

    pub fn record(self, captured: &[u8], original_len: usize) -> Vec<u8> {
        [&self.words(&[1, 2, word(captured.len()), word(original_len)]), captured].concat()
    }

    pub fn block(self, kind: u32, words: &[u32], data: &[u8]) -> Vec<u8> {
        let mut body = [&self.words(words), data].concat();
        body.resize(body.len().next_multiple_of(4), 0);
        let total = word(body.len() + 12);
        [self.words(&[kind, total]), body, self.words(&[total])].concat()
    }

    pub fn section(self) -> Vec<u8> {
        self.block(0x0a0d_0d0a, &[0x1a2b_3c4d, self.halves(1, 0), u32::MAX, u32::MAX], &[])
    }

    pub fn interface(self, link: u16, snap_len: u32) -> Vec<u8> {
        self.block(1, &[self.halves(link, 0), snap_len], &[])
    }

    pub fn enhanced(self, interface: u32, frame: &[u8]) -> Vec<u8> {
        self.block(6, &[interface, 0, 0, word(frame.len()), word(frame.len())], frame)
    }

    pub fn obsolete(self, interface: u16, frame: &[u8]) -> Vec<u8> {
        let len = word(frame.len());
        self.block(2, &[self.halves(interface, 9), 0, 0, len, len], frame)
    }
}

fn word(len: usize) -> u32 {
    len.try_into().unwrap()
}

pub const MICROSECONDS: u32 = 0xa1b2_c3d4;
pub const NANOSECONDS: u32 = 0xa1b2_3c4d;

pub fn pcap(link: u16, frames: &[Vec<u8>]) -> Vec<u8> {
    let records = frames.iter().flat_map(|frame| Order::Little.record(frame, frame.len()));
    Order::Little.pcap_header(MICROSECONDS, link).into_iter().chain(records).collect()
}
