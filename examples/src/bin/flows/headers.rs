//! The headers between the start of a frame and its ports.

use std::net::{Ipv4Addr, Ipv6Addr};

use eventwire::Packet;

/// What a capture says its frames begin with: a number from tcpdump's list of link types.
#[derive(Packet, Clone, Copy)]
#[repr(u16)]
pub enum Link {
    /// BSD loopback, with the address family in the byte order of the machine that captured.
    Null = 0,
    Ethernet = 1,
    /// Old files have their system's own number for raw IP.
    RawOfMostSystems = 12,
    RawOfOpenBsd = 14,
    Raw = 101,
    /// BSD loopback, with the address family big-endian.
    Loop = 108,
    Cooked = 113,
    Ipv4 = 228,
    Ipv6 = 229,
    Cooked2 = 276,
    #[packet(other)]
    Unknown(u16),
}

#[derive(Packet)]
#[repr(u16)]
pub enum EtherType {
    Ipv4 = 0x0800,
    Vlan = 0x8100,
    Ipv6 = 0x86dd,
    Mpls = 0x8847,
    MplsMulticast = 0x8848,
    PppoeSession = 0x8864,
    ServiceVlan = 0x88a8,
    StackedVlan = 0x9100,
    /// Up to 1,500 it is no type, but the length of an IEEE 802.3 frame.
    #[packet(other)]
    Other(u16),
}

#[derive(Packet)]
pub struct Ethernet {
    pub destination: [u8; 6],
    pub source: [u8; 6],
    pub next: EtherType,
}

/// IEEE 802.1Q.
#[derive(Packet)]
pub struct Vlan {
    #[packet(bits = 3)]
    pub priority: u8,
    #[packet(bits = 1)]
    pub drop_eligible: bool,
    #[packet(bits = 12)]
    pub id: u16,
    pub next: EtherType,
}

/// RFC 1042.
#[derive(Packet)]
pub struct Snap {
    #[packet(assert = llc == [0xaa, 0xaa, 3])]
    pub llc: [u8; 3],
    #[packet(bits = 24, assert = organisation == 0)]
    pub organisation: u32,
    pub next: EtherType,
}

/// RFC 3032.
#[derive(Packet)]
pub struct MplsLabel {
    #[packet(bits = 20)]
    pub label: u32,
    #[packet(bits = 3)]
    pub class: u8,
    #[packet(bits = 1)]
    pub last: bool,
    pub ttl: u8,
}

/// RFC 2516, and the PPP protocol field after it.
#[derive(Packet)]
pub struct PppoeSession {
    pub version_and_type: u8,
    pub code: u8,
    pub session: u16,
    pub len: u16,
    pub next: PppProtocol,
}

#[derive(Packet)]
#[packet(tag = u16)]
pub enum PppProtocol {
    Ipv4 = 0x21,
    Ipv6 = 0x57,
}

/// BSD loopback. The systems disagree on the number of IPv6.
#[derive(Packet)]
#[packet(tag = u32)]
pub enum AddressFamily {
    Ipv4 = 2,
    Ipv6OfNetBsd = 24,
    Ipv6OfFreeBsd = 28,
    Ipv6OfDarwin = 30,
}

/// Linux cooked capture, version 1.
#[derive(Packet)]
pub struct Cooked {
    pub direction: u16,
    pub hardware: u16,
    pub address_len: u16,
    pub address: [u8; 8],
    pub next: EtherType,
}

/// Linux cooked capture, version 2.
#[derive(Packet)]
pub struct Cooked2 {
    pub next: EtherType,
    pub reserved: u16,
    pub interface: u32,
    pub hardware: u16,
    pub direction: u8,
    pub address_len: u8,
    pub address: [u8; 8],
}

/// The start of an IP header of either version.
#[derive(Packet)]
pub struct IpVersion {
    #[packet(bits = 4)]
    pub version: u8,
    #[packet(bits = 4)]
    pub rest: u8,
}

#[derive(Packet, Clone, Copy)]
#[repr(u8)]
pub enum IpProtocol {
    HopByHop = 0,
    Tcp = 6,
    Udp = 17,
    Routing = 43,
    Fragment = 44,
    Authentication = 51,
    DestinationOptions = 60,
    Shim6 = 140,
    #[packet(other)]
    Other(u8),
}

/// RFC 791.
#[derive(Packet)]
pub struct Ipv4<'a> {
    #[packet(bits = 4, assert = version == 4)]
    pub version: u8,
    #[packet(bits = 4)]
    pub header_words: u8,
    pub service: u8,
    pub total_len: u16,
    pub id: u16,
    #[packet(bits = 3)]
    pub flags: u8,
    #[packet(bits = 13)]
    pub fragment_offset: u16,
    pub ttl: u8,
    pub next: IpProtocol,
    pub checksum: u16,
    pub source: Ipv4Addr,
    pub destination: Ipv4Addr,
    #[packet(count = header_words * 4 - 20)]
    pub options: &'a [u8],
}

#[derive(Packet)]
#[repr(u8)]
pub enum Ipv4Option<'a> {
    End = 0,
    Padding = 1,
    LooseRoute(SourceRoute) = 131,
    StrictRoute(SourceRoute) = 137,
    #[packet(other)]
    Other {
        kind: u8,
        len: u8,
        #[packet(count = len - 2)]
        data: &'a [u8],
    },
}

#[derive(Packet)]
pub struct SourceRoute {
    pub len: u8,
    pub pointer: u8,
    #[packet(count = (len - 3) / 4)]
    pub hops: Vec<Ipv4Addr>,
}

/// RFC 8200.
#[derive(Packet)]
pub struct Ipv6 {
    #[packet(bits = 4, assert = version == 6)]
    pub version: u8,
    #[packet(bits = 8)]
    pub class: u8,
    #[packet(bits = 20)]
    pub label: u32,
    pub payload_len: u16,
    pub next: IpProtocol,
    pub hop_limit: u8,
    pub source: Ipv6Addr,
    pub destination: Ipv6Addr,
}

/// The form that most IPv6 extension headers share.
#[derive(Packet)]
pub struct Extension<'a> {
    pub next: IpProtocol,
    pub extra_words: u8,
    #[packet(count = 6 + extra_words * 8)]
    pub data: &'a [u8],
}

#[derive(Packet)]
pub struct Fragment {
    pub next: IpProtocol,
    pub reserved: u8,
    #[packet(bits = 13)]
    pub offset: u16,
    #[packet(bits = 3)]
    pub flags: u8,
    pub id: u32,
}

/// RFC 4302.
#[derive(Packet)]
pub struct Authentication<'a> {
    pub next: IpProtocol,
    pub extra_words: u8,
    #[packet(count = 6 + extra_words * 4)]
    pub data: &'a [u8],
}

/// The start of a TCP or a UDP header.
#[derive(Packet, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ports {
    pub source: u16,
    pub destination: u16,
}
