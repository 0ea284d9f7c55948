//! A capture of short Ethernet frames: TCP and UDP, over IPv4 and IPv6.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use etherparse::PacketBuilder;

use crate::Result;

pub(crate) const FLOWS: usize = 10_000;

fn frame(flow: u16) -> Result<Vec<u8>> {
    let (link, [high, low]) = (PacketBuilder::ethernet2([2; 6], [4; 6]), flow.to_be_bytes());
    let network = if flow.is_multiple_of(5) {
        link.ipv6((0xfd00 << 112 | u128::from(flow)).to_be_bytes(), [0xfd; 16], 64)
    } else {
        link.ipv4([10, 0, high, low], [10, 1, 0, 1], 64)
    };
    let (mut frame, payload) = (Vec::new(), vec![0; usize::from(flow % 32)]);
    if flow.is_multiple_of(3) {
        network.udp(20_000 + flow, 53).write(&mut frame, &payload)?;
    } else {
        network.tcp(20_000 + flow, 443, 1, 1024).write(&mut frame, &payload)?;
    }
    Ok(frame)
}

pub(crate) fn generate(path: &Path, packets: u32) -> Result<()> {
    let frames = (0..FLOWS.try_into()?).map(frame).collect::<Result<Vec<_>>>()?;
    let (mut file, mut rng) = (BufWriter::new(File::create(path)?), fastrand::Rng::with_seed(1));
    file.write_all(
        [0xa1b2_c3d4, 0x0004_0002, 0, 0, 65_535, 1].map(u32::to_le_bytes).as_flattened(),
    )?;
    for second in 0..packets {
        let frame = &frames[rng.usize(..FLOWS)];
        let len = frame.len().try_into()?;
        file.write_all([second, 0, len, len].map(u32::to_le_bytes).as_flattened())?;
        file.write_all(frame)?;
    }
    Ok(file.into_inner()?.sync_all()?)
}
