//! The examples' MQTT, DNS and NTP messages.

#![no_main]

use eventwire_examples::{dns, mqtt, ntp};
use eventwire_fuzz::round_trip;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((pick, bytes)) = input.split_first() else { return };
    match pick % 3 {
        0 => round_trip::<mqtt::ControlPacket>(bytes),
        1 => round_trip::<dns::Message>(bytes),
        _ => round_trip::<ntp::Message>(bytes),
    }
});
