//! The protocol modules, against their specifications, real clients and public captures.

mod dns;
mod mqtt;
mod ntp;
mod outside;

use std::fmt::Debug;

use eventwire::Packet;
use eventwire::packet::{Decode, Encode};
use fastrand::Rng;

fn hex(text: &str) -> Vec<u8> {
    let digits: Vec<_> = text.chars().filter_map(|digit| digit.to_digit(16)).collect();
    digits.chunks(2).map(|pair| u8::try_from(pair[0] << 4 | pair[1]).unwrap()).collect()
}

/// Decodes `bytes`, which must also be what the value encodes to.
#[track_caller]
fn exactly<T: Packet + Encode + for<'de> Decode<'de>>(bytes: &[u8]) -> T {
    let value = T::decode(bytes).unwrap();
    assert_eq!((&value.encode_to_vec().unwrap()[..], value.encoded_len()), (bytes, bytes.len()));
    value
}

/// Whatever still decodes after damage can be written, and reads back the same.
fn survives_damage<T: Packet + Encode + for<'de> Decode<'de> + Debug + PartialEq>(bytes: &[u8]) {
    let (rng, mut refused) = (&mut Rng::with_seed(1), 0);
    for _ in 0..2000 {
        let mut damaged = bytes.to_vec();
        (0..rng.usize(1..4)).for_each(|_| damaged[rng.usize(..bytes.len())] = rng.u8(..));
        match T::decode(&damaged) {
            Ok(value) => assert_eq!(T::decode(&value.encode_to_vec().unwrap()).unwrap(), value),
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 0);
}
