//! Numbers, `bool` and IP addresses.

use alloc::vec::Vec;
use core::net::{Ipv4Addr, Ipv6Addr};

use super::derived::unknown_tag;
use super::{ByteOrder, Decode, DecodeError, Encode, EncodeError, Reader, Writer};

macro_rules! numbers {
    ($($number:ty),+) => {$(
        const _: () = {
            const LEN: usize = size_of::<$number>();

            #[inline]
            fn from_bytes(bytes: [u8; LEN], order: ByteOrder) -> $number {
                match order {
                    ByteOrder::Big => <$number>::from_be_bytes(bytes),
                    ByteOrder::Little => <$number>::from_le_bytes(bytes),
                }
            }

            #[inline]
            fn to_bytes(number: $number, order: ByteOrder) -> [u8; LEN] {
                match order {
                    ByteOrder::Big => number.to_be_bytes(),
                    ByteOrder::Little => number.to_le_bytes(),
                }
            }

            #[diagnostic::do_not_recommend]
            impl<'de> Decode<'de> for $number {
                const MIN_LEN: usize = LEN;

                #[inline]
                fn decode_from(reader: &mut Reader<'de>, order: ByteOrder) -> Result<Self, DecodeError> {
                    Ok(from_bytes(*reader.read_array()?, order))
                }

                #[inline]
                fn decode_array<const N: usize>(
                    reader: &mut Reader<'de>,
                    order: ByteOrder,
                ) -> Result<[Self; N], DecodeError> {
                    let (pieces, _) = reader.read_bytes(N * LEN)?.as_chunks();
                    Ok(core::array::from_fn(|index| from_bytes(pieces[index], order)))
                }

                #[inline]
                fn decode_vec(
                    items: &mut Vec<Self>,
                    count: usize,
                    reader: &mut Reader<'de>,
                    order: ByteOrder,
                ) -> Result<(), DecodeError> {
                    let (pieces, _) = reader.read_bytes(count.saturating_mul(LEN))?.as_chunks();
                    items.clear();
                    items.extend(pieces.iter().map(|piece| from_bytes(*piece, order)));
                    Ok(())
                }
            }

            #[diagnostic::do_not_recommend]
            impl Encode for $number {
                #[inline]
                fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Result<(), EncodeError> {
                    writer.write_bytes(&to_bytes(*self, order))
                }

                #[inline]
                fn encode_slice(
                    items: &[Self],
                    writer: &mut Writer<'_>,
                    order: ByteOrder,
                ) -> Result<(), EncodeError> {
                    writer.write_pieces(items.iter().map(|item| to_bytes(*item, order)));
                    Ok(())
                }
            }
        };
    )+};
}

numbers!(u8, u16, u32, u64, u128, i8, i16, i32, i64, i128, f32, f64);

#[diagnostic::do_not_recommend]
impl Decode<'_> for bool {
    const MIN_LEN: usize = 1;

    #[inline]
    fn decode_from(reader: &mut Reader<'_>, _: ByteOrder) -> Result<Self, DecodeError> {
        match *reader.read_array()? {
            [byte @ (0 | 1)] => Ok(byte == 1),
            [byte] => Err(unknown_tag(reader, byte)),
        }
    }
}

#[diagnostic::do_not_recommend]
impl Encode for bool {
    #[inline]
    fn encode_to(&self, writer: &mut Writer<'_>, _: ByteOrder) -> Result<(), EncodeError> {
        writer.write_bytes(&[u8::from(*self)])
    }
}

/// An address is its octets, whatever the byte order of the numbers around it.
macro_rules! addresses {
    ($($address:ty: $len:literal),+) => {$(
        #[diagnostic::do_not_recommend]
        impl Decode<'_> for $address {
            const MIN_LEN: usize = $len;

            #[inline]
            fn decode_from(reader: &mut Reader<'_>, _: ByteOrder) -> Result<Self, DecodeError> {
                Ok(Self::from(*reader.read_array::<$len>()?))
            }
        }

        #[diagnostic::do_not_recommend]
        impl Encode for $address {
            #[inline]
            fn encode_to(&self, writer: &mut Writer<'_>, _: ByteOrder) -> Result<(), EncodeError> {
                writer.write_bytes(&self.octets())
            }
        }
    )+};
}

addresses!(Ipv4Addr: 4, Ipv6Addr: 16);
