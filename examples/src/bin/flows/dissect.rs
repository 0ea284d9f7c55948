//! From a frame to its flow, one header at a time.

use std::hash::{Hash, Hasher};
use std::net::{IpAddr, Ipv4Addr};

use eventwire::Packet;
use eventwire::packet::{ByteOrder, Decode, Reader};

use crate::headers::{
    AddressFamily, Authentication, Cooked, Cooked2, EtherType, Ethernet, Extension, Fragment,
    IpProtocol, IpVersion, Ipv4, Ipv4Option, Ipv6, Link, MplsLabel, Ports, PppProtocol,
    PppoeSession, Snap, Vlan,
};

/// One direction of a conversation.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Flow {
    pub transport: Transport,
    pub source: IpAddr,
    pub destination: IpAddr,
    pub ports: Ports,
}

/// Each write costs a hasher as much as several words do, so this makes one.
impl Hash for Flow {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let ports = u64::from(self.ports.source) << 16 | u64::from(self.ports.destination);
        let rest = u128::from((self.transport as u64) << 32 | ports);
        let bits = |address| match address {
            IpAddr::V4(address) => address.to_bits().into(),
            IpAddr::V6(address) => address.to_bits(),
        };
        let (source, destination) = (bits(self.source), bits(self.destination));
        if self.source.is_ipv4() {
            hasher.write_u128(source << 96 | destination << 64 | rest);
        } else {
            hasher.write([source, destination, rest].map(u128::to_ne_bytes).as_flattened());
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Transport {
    Tcp,
    Udp,
}

/// The flow of `frame`, or `None` if it has none, is malformed, or was cut off before its ports.
pub fn dissect(link: Link, mut frame: &[u8]) -> Option<Flow> {
    let frame = &mut frame;
    match link {
        Link::Ethernet => ether_payload(take::<Ethernet>(frame)?.next, frame),
        Link::Cooked => ether_payload(take::<Cooked>(frame)?.next, frame),
        Link::Cooked2 => ether_payload(take::<Cooked2>(frame)?.next, frame),
        Link::Null | Link::Loop => loopback(frame),
        Link::Raw | Link::RawOfMostSystems | Link::RawOfOpenBsd | Link::Ipv4 | Link::Ipv6 => {
            ip(frame)
        }
        Link::Unknown(_) => None,
    }
}

/// Decodes a header from the front of `bytes`, and leaves what follows it.
fn take<'a, T: Packet + Decode<'a>>(bytes: &mut &'a [u8]) -> Option<T> {
    let (header, rest) = T::decode_prefix(bytes).ok()?;
    *bytes = rest;
    Some(header)
}

fn ether_payload(mut next: EtherType, bytes: &mut &[u8]) -> Option<Flow> {
    loop {
        next = match next {
            EtherType::Ipv4 => return ip(bytes),
            EtherType::Ipv6 => return ipv6(bytes),
            EtherType::Vlan | EtherType::ServiceVlan | EtherType::StackedVlan => {
                take::<Vlan>(bytes)?.next
            }
            EtherType::PppoeSession => match take::<PppoeSession>(bytes)?.next {
                PppProtocol::Ipv4 => EtherType::Ipv4,
                PppProtocol::Ipv6 => EtherType::Ipv6,
            },
            EtherType::Mpls | EtherType::MplsMulticast => {
                while !take::<MplsLabel>(bytes)?.last {}
                return ip(bytes);
            }
            EtherType::Other(..=1500) => take::<Snap>(bytes)?.next,
            EtherType::Other(_) => return None,
        };
    }
}

fn loopback(bytes: &[u8]) -> Option<Flow> {
    let (header, mut payload) = bytes.split_at_checked(4)?;
    let family = |order| Reader::new(header).read(order).ok();
    match family(ByteOrder::Little).or_else(|| family(ByteOrder::Big)) {
        Some(AddressFamily::Ipv4) => ipv4(payload),
        Some(_) => ipv6(payload),
        // Some systems end the header in an EtherType instead.
        None => match EtherType::decode(&header[2..]).ok()? {
            EtherType::Other(_) => None,
            next => ether_payload(next, &mut payload),
        },
    }
}

fn ip(bytes: &[u8]) -> Option<Flow> {
    match IpVersion::decode_prefix(bytes).ok()?.0.version {
        4 => ipv4(bytes),
        _ => ipv6(bytes),
    }
}

fn ipv4(packet: &[u8]) -> Option<Flow> {
    let (header, _) = Ipv4::decode_prefix(packet).ok()?;
    let payload =
        without_padding(packet, header.total_len).get(usize::from(header.header_words) * 4..)?;
    if header.fragment_offset > 0 {
        return None;
    }
    let destination = end_of_source_route(header.options).unwrap_or(header.destination);
    flow(header.next, header.source.into(), destination.into(), payload)
}

/// While a source route is being followed, the header's destination is only the next hop.
fn end_of_source_route(mut options: &[u8]) -> Option<Ipv4Addr> {
    while !options.is_empty() {
        match take(&mut options)? {
            Ipv4Option::End => break,
            Ipv4Option::LooseRoute(route) | Ipv4Option::StrictRoute(route) => {
                return route.hops.last().copied().filter(|_| route.pointer < route.len);
            }
            Ipv4Option::Padding | Ipv4Option::Other { .. } => {}
        }
    }
    None
}

fn ipv6(mut packet: &[u8]) -> Option<Flow> {
    let header: Ipv6 = take(&mut packet)?;
    let payload = &mut without_padding(packet, header.payload_len);
    let mut next = header.next;
    loop {
        next = match next {
            IpProtocol::HopByHop
            | IpProtocol::Routing
            | IpProtocol::DestinationOptions
            | IpProtocol::Shim6 => take::<Extension>(payload)?.next,
            IpProtocol::Authentication => take::<Authentication>(payload)?.next,
            IpProtocol::Fragment => {
                take::<Fragment>(payload).filter(|fragment| fragment.offset == 0)?.next
            }
            _ => return flow(next, header.source.into(), header.destination.into(), payload),
        };
    }
}

/// The first `len` bytes. A length of 0 is left by jumbograms and by segmentation offload, and
/// means all of them.
fn without_padding(bytes: &[u8], len: u16) -> &[u8] {
    bytes.get(..len.into()).filter(|_| len > 0).unwrap_or(bytes)
}

fn flow(
    protocol: IpProtocol,
    source: IpAddr,
    destination: IpAddr,
    mut payload: &[u8],
) -> Option<Flow> {
    let transport = match protocol {
        IpProtocol::Tcp => Transport::Tcp,
        IpProtocol::Udp => Transport::Udp,
        _ => return None,
    };
    Some(Flow { transport, source, destination, ports: take(&mut payload)? })
}
