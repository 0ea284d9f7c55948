//! Checksums, for `#[packet(checksum = ..)]`.
//!
//! Any other CRC is a `static` of the `crc` crate's `Crc` type, which is a [`Checksum`] too.

/// The catalogue of CRCs, in the version whose `Crc` is a [`Checksum`].
#[doc(no_inline)]
pub use crc;
use crc::{Crc, Table};

/// A function of bytes that is stored in a field of type `T`.
///
/// ```
/// use eventwire::Packet;
/// use eventwire::packet::checksum::Checksum;
///
/// struct Xor;
///
/// impl Checksum<u8> for Xor {
///     fn compute(&self, pieces: &[&[u8]]) -> u8 {
///         pieces.iter().copied().flatten().fold(0, |sum, byte| sum ^ byte)
///     }
/// }
///
/// #[derive(Packet)]
/// struct Sentence([u8; 2], #[packet(checksum = Xor)] u8);
///
/// assert_eq!(Sentence([1, 3], 0).encode_to_vec()?, [1, 3, 2]);
/// # Ok::<(), eventwire::packet::EncodeError>(())
/// ```
#[diagnostic::on_unimplemented(message = "`{Self}` is not a checksum that gives a `{T}`")]
pub trait Checksum<T: PartialEq> {
    /// The checksum of the pieces, joined end to end.
    fn compute(&self, pieces: &[&[u8]]) -> T;

    /// Whether the `stored` value is right for the pieces.
    fn verify(&self, stored: &T, pieces: &[&[u8]]) -> bool {
        self.compute(pieces) == *stored
    }

    /// Whether `stored` is another way to write `computed`, and so is written in its place.
    fn is_equivalent(&self, stored: &T, computed: &T) -> bool {
        let _ = (stored, computed);
        false
    }
}

/// The checksum of IP, ICMP, UDP and TCP (RFC 1071). Its field must be big-endian.
///
/// ```
/// use eventwire::packet::checksum::{Checksum, Internet};
///
/// assert_eq!(Internet.compute(&[&[0x00, 0x01, 0xf2], &[0x03, 0xf4, 0xf5, 0xf6, 0xf7]]), !0xddf2);
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Internet;

impl Checksum<u16> for Internet {
    #[inline]
    fn compute(&self, pieces: &[&[u8]]) -> u16 {
        let (mut total, mut odd) = (0, false);
        for piece in pieces {
            let (words, last) = piece.as_chunks();
            let sum: u64 = words.iter().map(|word| u64::from(u16::from_be_bytes(*word))).sum();
            let sum = fold(sum + last.first().map_or(0, |byte| u64::from(*byte) << 8));
            // A piece that starts in the middle of a word has its bytes in the other halves.
            total += u64::from(if odd { sum.swap_bytes() } else { sum });
            odd ^= !last.is_empty();
        }
        !fold(total)
    }

    #[inline]
    fn verify(&self, stored: &u16, pieces: &[&[u8]]) -> bool {
        let computed = self.compute(pieces);
        computed == *stored || self.is_equivalent(stored, &computed)
    }

    #[inline]
    fn is_equivalent(&self, stored: &u16, computed: &u16) -> bool {
        // One's complement has two zeros.
        (*computed, *stored) == (0, u16::MAX)
    }
}

#[inline]
fn fold(mut sum: u64) -> u16 {
    loop {
        match u16::try_from(sum) {
            Ok(sum) => return sum,
            Err(_) => sum = (sum & 0xffff) + (sum >> 16),
        }
    }
}

/// The CRC of Ethernet, gzip and PNG (CRC-32/ISO-HDLC).
///
/// ```
/// use eventwire::packet::checksum::{Checksum, Crc32};
///
/// assert_eq!(Crc32.compute(&[b"123456789"]), 0xcbf4_3926);
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Crc32;

impl Checksum<u32> for Crc32 {
    fn compute(&self, pieces: &[&[u8]]) -> u32 {
        static CRC: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&crc::CRC_32_ISO_HDLC);
        CRC.compute(pieces)
    }
}

/// The Castagnoli CRC of iSCSI and SCTP (CRC-32/ISCSI).
///
/// ```
/// use eventwire::packet::checksum::{Checksum, Crc32c};
///
/// assert_eq!(Crc32c.compute(&[b"123456789"]), 0xe306_9283);
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Crc32c;

impl Checksum<u32> for Crc32c {
    fn compute(&self, pieces: &[&[u8]]) -> u32 {
        static CRC: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&crc::CRC_32_ISCSI);
        CRC.compute(pieces)
    }
}

macro_rules! crcs {
    ($($width:ty: $lanes:literal),+) => {$(
        #[diagnostic::do_not_recommend]
        impl Checksum<$width> for Crc<$width, Table<$lanes>> {
            fn compute(&self, pieces: &[&[u8]]) -> $width {
                let mut digest = self.digest();
                pieces.iter().for_each(|piece| digest.update(piece));
                digest.finalize()
            }
        }
    )+};
}

crcs!(u8: 1, u16: 1, u32: 1, u64: 1, u8: 16, u16: 16, u32: 16, u64: 16);
