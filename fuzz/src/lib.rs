//! What the fuzz targets share.

use std::fmt::Debug;
use std::io::{self, Read};
use std::sync::LazyLock;

use eventwire::Packet;
use eventwire::buffer::{ChunkPool, Rope, RopeBuilder};
use eventwire::packet::{Decode, DecodeErrorKind, Encode};

/// A packet that owns its data.
pub trait Owned: Packet + Encode + for<'de> Decode<'de> + Debug + PartialEq {}

impl<T: Packet + Encode + for<'de> Decode<'de> + Debug + PartialEq> Owned for T {}

/// Decodes `bytes` in every way, and writes the value in every way.
///
/// # Panics
///
/// If two ways disagree, or what was written does not read back as itself.
pub fn round_trip<T: Owned>(bytes: &[u8]) {
    let (value, rest) = match T::decode_prefix(bytes) {
        Ok(decoded) => decoded,
        Err(error) => {
            assert!(error.offset() <= bytes.len(), "{error}");
            assert_ne!(error.kind(), &DecodeErrorKind::Truncated { missing: 0 });
            return;
        }
    };
    let used = &bytes[..bytes.len() - rest.len()];
    assert_eq!(in_chunks(used, 5).decode::<T>().unwrap(), value);

    let written = value.encode_to_vec().unwrap();
    let mut slice = vec![0xa5; value.encoded_len()];
    assert_eq!((value.encode_to_slice(&mut slice).unwrap(), &slice), (written.len(), &written));
    // A computed field, such as a length that was written the long way, may have changed.
    let mut again = T::decode(&written).unwrap();
    assert_eq!(again.encode_to_vec().unwrap(), written);

    // What another input has left in the value must not show.
    drop(again.decode_into(rest));
    again.decode_into(used).unwrap();
    assert_eq!(again, value);
}

/// One of a few pools of tiny chunks. Making one for each input would take most of the time.
#[must_use]
pub fn tiny_pool(pick: u8) -> &'static ChunkPool {
    static POOLS: LazyLock<[ChunkPool; 8]> =
        LazyLock::new(|| [1, 2, 3, 4, 5, 7, 16, 61].map(ChunkPool::new));
    &POOLS[usize::from(pick % 8)]
}

/// `bytes` in the chunks of a [`tiny_pool`].
#[must_use]
pub fn in_chunks(bytes: &[u8], pick: u8) -> Rope {
    let mut builder = RopeBuilder::with_pool(tiny_pool(pick));
    builder.write_bytes(bytes);
    builder.build()
}

/// Gives its bytes at most so many at a time.
#[derive(Debug)]
pub struct Drip<'a>(pub &'a [u8], pub usize);

impl Read for Drip<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = buffer.len().min(self.1);
        self.0.read(&mut buffer[..len])
    }
}
