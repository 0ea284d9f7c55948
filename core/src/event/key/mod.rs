//! From an event's key to a shard.

pub(crate) mod derived;
pub(crate) mod probe;
mod shape;
pub(crate) mod typed;

use std::hash::Hasher;

use super::Event;
use crate::packet::{EncodeError, Writer};

/// An event whose key can be encoded. Unlike what `Hash` gives, those bytes are the same everywhere.
///
/// `#[derive(Event)]` implements it if every field of the key has an encoding.
///
/// ```
/// use eventwire::Event;
/// use eventwire::event::EncodeKey;
///
/// #[derive(Event)]
/// struct Trade {
///     #[event(key)]
///     symbol: String,
/// }
///
/// fn can_be_partitioned<E: EncodeKey>() {}
/// can_be_partitioned::<Trade>();
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no key that can be encoded",
    note = "mark a field with `#[event(key)]`; its type needs `#[derive(Packet)]` if it is your own"
)]
pub trait EncodeKey {
    /// Writes the fields of the key, in order.
    ///
    /// # Errors
    ///
    /// If one cannot be encoded.
    #[doc(hidden)]
    fn encode_event_key(&self, writer: &mut Writer<'_>) -> Result<(), EncodeError>;
}

/// The hash of `event`'s key: the same in every run, and for equal integers of any width.
#[inline]
pub(crate) fn hash_key<E: Event>(event: &E) -> u64 {
    let mut hasher = KeyHasher(0x243f_6a88_85a3_08d3);
    event.hash_event_key(&mut hasher);
    hasher.finish()
}

/// Which of `shards` shards takes the key with this hash.
#[inline]
pub(crate) fn shard_of(hash: u64, shards: usize) -> usize {
    // The result is below `shards`, so it fits.
    #[expect(clippy::cast_possible_truncation)]
    let shard = ((u128::from(hash) * shards as u128) >> 64) as usize;
    shard
}

struct KeyHasher(u64);

#[inline]
#[expect(clippy::cast_possible_truncation, reason = "folds the two halves of the product")]
fn fold(value: u64) -> u64 {
    let product = u128::from(value) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

/// A 1, and then up to seven `bytes`.
#[inline]
fn tail_word(bytes: &[u8]) -> u64 {
    let half = |bytes: &[u8; 4]| u64::from(u32::from_be_bytes(*bytes));
    match bytes.first_chunk().zip(bytes.last_chunk()) {
        // The halves overlap. A loop would be mispredicted for keys whose lengths vary.
        Some((first, last)) => (1 << 32 | half(first)) << (8 * (bytes.len() - 4)) | half(last),
        None => bytes.iter().fold(1, |word, &byte| word << 8 | u64::from(byte)),
    }
}

macro_rules! widen {
    ($($method:ident: $integer:ty),+) => {$(
        #[inline]
        #[allow(clippy::cast_lossless, clippy::cast_sign_loss, clippy::cast_possible_truncation)]
        #[allow(clippy::cast_possible_wrap)]
        fn $method(&mut self, value: $integer) {
            let (low, high) = (value as u64, (value as i128 >> 64) as i64);
            self.write_u64(low);
            if high != 0 {
                self.write_u64(high as u64);
            }
        }
    )+};
}

impl Hasher for KeyHasher {
    #[inline]
    fn finish(&self) -> u64 {
        fold(self.0)
    }

    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        let (words, tail) = bytes.as_chunks();
        for word in words {
            self.write_u64(u64::from_le_bytes(*word));
        }
        self.write_u64(tail_word(tail));
    }

    #[inline]
    fn write_u64(&mut self, value: u64) {
        self.0 = fold(self.0 ^ value);
    }

    widen!(write_u8: u8, write_u16: u16, write_u32: u32, write_u128: u128, write_usize: usize);
    widen!(write_i8: i8, write_i16: i16, write_i32: i32, write_i64: i64);
    widen!(write_i128: i128, write_isize: isize);
}

#[cfg(test)]
mod tests {
    use std::hash::Hash;

    use super::*;
    use crate::Named;

    #[derive(crate::Event)]
    struct Keyed<K>(#[event(key)] K);

    fn hash(key: impl Hash + Named + Send + 'static) -> u64 {
        hash_key(&Keyed(key))
    }

    #[test]
    fn equal_keys_of_different_types_agree() {
        assert_eq!([hash(7_u8), hash(7_i32), hash(7_usize), hash(7_u128)], [hash(7_u64); 4]);
        assert_eq!(hash(-7_i8), hash(-7_i64));
        assert_eq!(hash("ACME"), hash(String::from("ACME")));
    }

    #[test]
    fn every_byte_of_a_tail_has_its_place() {
        let bytes = [0xa1, 0xb2, 0xc3, 0xd4, 0xe5, 0xf6, 0x07];
        for len in 0..=bytes.len() {
            assert_eq!(tail_word(&bytes[..len]), 0x01a1_b2c3_d4e5_f607 >> (8 * (7 - len)));
        }
    }

    #[test]
    fn regular_keys_spread_evenly() {
        let patterns: [fn(u64) -> u64; 4] =
            [hash, |n| hash(n * 1024), |n| hash(n << 40), |n| hash(format!("client-{n}"))];
        for pattern in patterns {
            let mut load = [0; 8];
            for n in 0..8000 {
                load[shard_of(pattern(n), load.len())] += 1;
            }
            assert!(load.iter().all(|count| (850..1150).contains(count)), "{load:?}");
        }
    }
}
