//! The same job on one thread, as those crates' examples go about it.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::net::IpAddr;

use etherparse::{NetSlice, SlicedPacket, TransportSlice};
use pcap_parser::traits::PcapReaderIterator;
use pcap_parser::{LegacyPcapReader, PcapBlockOwned, PcapError};

use crate::Result;

/// Whether it is TCP, and its two ends.
type Flow = (bool, IpAddr, u16, IpAddr, u16);

fn flow_of(frame: &[u8]) -> Option<Flow> {
    let packet = SlicedPacket::from_ethernet(frame).ok()?;
    let (source, destination) = match packet.net? {
        NetSlice::Ipv4(ip) => {
            (ip.header().source_addr().into(), ip.header().destination_addr().into())
        }
        NetSlice::Ipv6(ip) => {
            (ip.header().source_addr().into(), ip.header().destination_addr().into())
        }
        NetSlice::Arp(_) => return None,
    };
    match packet.transport? {
        TransportSlice::Tcp(tcp) => {
            Some((true, source, tcp.source_port(), destination, tcp.destination_port()))
        }
        TransportSlice::Udp(udp) => {
            Some((false, source, udp.source_port(), destination, udp.destination_port()))
        }
        _ => None,
    }
}

pub(crate) fn print_flows(file: File) -> Result<()> {
    let mut reader = LegacyPcapReader::new(1 << 18, file).map_err(|error| error.to_string())?;
    let mut flows = HashMap::<Flow, (u64, u64)>::new();
    loop {
        match reader.next() {
            Ok((len, block)) => {
                if let PcapBlockOwned::Legacy(record) = block
                    && let Some(flow) = flow_of(record.data)
                {
                    let (bytes, packets) = flows.entry(flow).or_default();
                    (*bytes, *packets) = (*bytes + u64::from(record.origlen), *packets + 1);
                }
                reader.consume(len);
            }
            Err(PcapError::Eof) => break,
            Err(PcapError::Incomplete(_)) => reader.refill().map_err(|error| error.to_string())?,
            Err(error) => return Err(error.to_string().into()),
        }
    }
    let (mut flows, mut out) = (Vec::from_iter(flows), BufWriter::new(io::stdout().lock()));
    flows.sort_unstable_by_key(|(_, totals)| Reverse(*totals));
    for ((is_tcp, source, source_port, destination, destination_port), (bytes, packets)) in flows {
        let protocol = if is_tcp { "tcp" } else { "udp" };
        writeln!(
            out,
            "{protocol},{source},{source_port},{destination},{destination_port},{packets},{bytes}"
        )?;
    }
    Ok(out.flush()?)
}
