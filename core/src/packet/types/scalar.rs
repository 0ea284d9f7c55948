//! Numbers of a fixed width, and `bool`.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::packet::derived::unknown_tag;
use crate::packet::describe::Description;
use crate::packet::image::Image;
use crate::packet::{
    ByteOrder, Decode, Decoded, Encode, Encoded, HasLayout, Reader, WireLayout, Writer,
};

macro_rules! numbers {
    ($($number:ident),+) => {$(
        const _: () = {
            const LEN: usize = size_of::<$number>();

            #[inline]
            fn from_bytes(bytes: [u8; LEN], order: ByteOrder) -> $number {
                match order {
                    ByteOrder::Big => $number::from_be_bytes(bytes),
                    ByteOrder::Little => $number::from_le_bytes(bytes),
                }
            }

            #[diagnostic::do_not_recommend]
            impl HasLayout for $number {
                const LAYOUT: WireLayout = WireLayout::fixed(stringify!($number), LEN);
                const IMAGE: Image<Self> = Image::of_number();

                fn __describe() -> Description {
                    Description::builtin(stringify!($number), &[])
                }

                fn __show(&self) -> Option<String> {
                    Some(format!("{self:?}"))
                }
            }

            #[diagnostic::do_not_recommend]
            impl<'de> Decode<'de> for $number {
                #[inline]
                fn decode_from(reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<Self> {
                    Ok(from_bytes(*reader.read_array()?, order))
                }

                #[inline]
                fn decode_array<const N: usize>(reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<[Self; N]> {
                    let (pieces, _) = reader.read_bytes(N * LEN)?.as_chunks();
                    Ok(core::array::from_fn(|index| from_bytes(pieces[index], order)))
                }

                #[inline]
                fn decode_run(
                    items: &mut Vec<Self>,
                    count: usize,
                    reader: &mut Reader<'de>,
                    order: ByteOrder,
                ) -> Decoded<()> {
                    let pieces = reader.read_bytes(count.saturating_mul(LEN))?.as_chunks().0.iter();
                    items.clear();
                    match order {
                        ByteOrder::Big => items.extend(pieces.copied().map(Self::from_be_bytes)),
                        ByteOrder::Little => items.extend(pieces.copied().map(Self::from_le_bytes)),
                    }
                    Ok(())
                }
            }

            #[diagnostic::do_not_recommend]
            impl Encode for $number {
                #[inline]
                fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Encoded {
                    writer.write_bytes(&match order {
                        ByteOrder::Big => self.to_be_bytes(),
                        ByteOrder::Little => self.to_le_bytes(),
                    });
                    Ok(())
                }

                #[inline]
                fn encode_slice(items: &[Self], writer: &mut Writer<'_>, order: ByteOrder) -> Encoded {
                    match order {
                        ByteOrder::Big => writer.output.put_each(items, |item| item.to_be_bytes()),
                        ByteOrder::Little => writer.output.put_each(items, |item| item.to_le_bytes()),
                    }
                    Ok(())
                }
            }
        };
    )+};
}

numbers!(u8, u16, u32, u64, u128, i8, i16, i32, i64, i128, f32, f64);

#[diagnostic::do_not_recommend]
impl HasLayout for bool {
    const LAYOUT: WireLayout = WireLayout::fixed("bool", 1);

    fn __describe() -> Description {
        Description::builtin("bool", &[])
    }

    fn __show(&self) -> Option<String> {
        Some(format!("{self:?}"))
    }
}

#[diagnostic::do_not_recommend]
impl Decode<'_> for bool {
    #[inline]
    fn decode_from(reader: &mut Reader<'_>, _: ByteOrder) -> Decoded<Self> {
        let start = reader.offset();
        match *reader.read_array()? {
            [byte @ (0 | 1)] => Ok(byte == 1),
            [byte] => Err(unknown_tag(start, byte)),
        }
    }
}

#[diagnostic::do_not_recommend]
impl Encode for bool {
    #[inline]
    fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Encoded {
        u8::from(*self).encode_to(writer, order)
    }
}
