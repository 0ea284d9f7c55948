//! A stream gives the same packets however it is cut into reads and chunks.

#![no_main]

use eventwire::Packet;
use eventwire::buffer::{Framing, LengthPrefix, Rope};
use eventwire_examples::mqtt::ControlPacket;
use eventwire_fuzz::{Drip, Owned, tiny_pool};

#[derive(Packet, Debug, PartialEq)]
struct Message {
    #[packet(until = 0)]
    topic: String,
    parts: Vec<Rope>,
}

/// The packets up to the first error, and whether the input ended without one.
fn read_all<T: Owned>(framing: &Framing, input: Drip<'_>) -> (Vec<T>, bool) {
    let (mut reader, mut packets) = (framing.reader(input), Vec::new());
    loop {
        match reader.read_blocking() {
            Ok(Some(packet)) => packets.push(packet),
            end => return (packets, end.is_ok()),
        }
    }
}

fn check<T: Owned>(framing: &Framing, bytes: &[u8], read_len: usize, pool: u8) {
    let whole = read_all::<T>(framing, Drip(bytes, usize::MAX));
    let cramped = framing.clone().pool(tiny_pool(pool));
    assert_eq!(read_all(&cramped, Drip(bytes, read_len)), whole);

    let mut written = Vec::new();
    let mut writer = cramped.writer(&mut written);
    whole.0.iter().for_each(|packet| writer.write_blocking(packet).unwrap());
    writer.flush_blocking().unwrap();
    drop(writer);
    assert_eq!(read_all(framing, Drip(&written, usize::MAX)), (whole.0, true));
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&[pick, limit, read_len, pool], bytes)) = input.split_first_chunk() else {
        return;
    };
    let prefixes = [LengthPrefix::U8, LengthPrefix::U24, LengthPrefix::U64, LengthPrefix::Varint];
    let mut framing = Framing::new();
    if let Some(prefix) = prefixes.get(usize::from(pick % 8)) {
        framing = framing.prefix(*prefix);
    }
    if limit > 0 {
        framing = framing.max_len(limit.into());
    }
    let check = if pick < 128 { check::<Message> } else { check::<ControlPacket> };
    check(&framing, bytes, usize::from(read_len) + 1, pool);
});
