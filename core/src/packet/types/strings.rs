//! Text and runs of bytes: values that are one piece of the input.

use alloc::borrow::{Cow, ToOwned};
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;

use crate::packet::derived::{Plain, Sequence};
use crate::packet::describe::Description;
use crate::packet::items::{Extent, find, holds_terminator};
use crate::packet::utf8::Short;
use crate::packet::varint::{read_count, write_count};
use crate::packet::{
    ByteOrder, Decode, DecodeError, DecodeErrorKind, Decoded, Encode, Encoded, HasLayout, Reader,
    WireLayout, Writer, utf8,
};

/// A value that is made from one piece of the input. `byte_strings!` gives it every length option.
pub trait ByteString<'de>: AsRef<Self::View> + Sized {
    /// `str` or `[u8]`.
    type View: View + ?Sized + 'de;

    /// Makes the value. `view` is a part of the reader's input.
    fn from_view(view: &'de Self::View, reader: &Reader<'de>) -> Self;

    /// As `from_view`, reusing this value's memory.
    #[inline]
    fn assign(&mut self, view: &'de Self::View, reader: &Reader<'de>) {
        *self = Self::from_view(view, reader);
    }

    /// Reads the value.
    ///
    /// # Errors
    ///
    /// If the input ends first, or text is not UTF-8.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn read(reader: &mut Reader<'de>, extent: Extent) -> Decoded<Self> {
        read_view(reader, extent).map(|view| Self::from_view(view, reader))
    }

    /// As `read`, reusing this value's memory.
    ///
    /// # Errors
    ///
    /// As `read`.
    #[inline]
    fn read_into(&mut self, reader: &mut Reader<'de>, extent: Extent) -> Decoded<()> {
        read_view(reader, extent).map(|view| self.assign(view, reader))
    }
}

/// What a [`ByteString`] is made from.
pub trait View: AsRef<[u8]> {
    /// The layout of one of its bytes.
    const BYTE: WireLayout;

    /// Checks `bytes`, which start at `offset` in the input.
    ///
    /// # Errors
    ///
    /// If text is not UTF-8.
    fn check(bytes: &[u8], offset: usize) -> Decoded<&Self>;
}

impl View for [u8] {
    const BYTE: WireLayout = u8::LAYOUT;

    #[inline]
    fn check(bytes: &[u8], _: usize) -> Decoded<&Self> {
        Ok(bytes)
    }
}

impl View for str {
    const BYTE: WireLayout = WireLayout::fixed("text", 1);

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn check(bytes: &[u8], offset: usize) -> Decoded<&Self> {
        utf8::validate(bytes)
            .map_err(|valid| DecodeError::new(offset + valid, DecodeErrorKind::InvalidUtf8))
    }
}

/// Text, or a list of bytes.
pub(crate) fn describe_string(byte: WireLayout) -> Description {
    if byte == str::BYTE {
        Description::builtin("text", &[])
    } else {
        Description::builtin("list", &[u8::__describe])
    }
}

/// The layout of items after a LEB128 count.
pub(crate) const fn counted(item: WireLayout) -> WireLayout {
    WireLayout::at_least("count", 1).holding(item)
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn read_view<'de, V: View + ?Sized>(reader: &mut Reader<'de>, extent: Extent) -> Decoded<&'de V> {
    let start = reader.offset();
    V::check(extent.read_bytes(reader)?, start)
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn write_view(bytes: &[u8], extent: Extent, writer: &mut Writer<'_>) -> Encoded {
    if !bytes.is_empty() {
        writer.write_bytes(bytes);
    }
    if let Some(end) = extent.terminator() {
        if find(bytes, end, end).is_some_and(|at| at < bytes.len()) {
            return Err(holds_terminator());
        }
        writer.write_bytes(end);
    }
    Ok(())
}

fn write_counted(bytes: &[u8], writer: &mut Writer<'_>) {
    write_count(writer, bytes.len());
    writer.write_bytes(bytes);
}

/// Gives each [`ByteString`] its `Decode` and its length options.
macro_rules! byte_strings {
    ($([$($generics:tt)*] $type:ty: $view:ty),+) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Sequence<'de, Plain> for $type {
            type Context = ();
            const ITEM: WireLayout = <$view>::BYTE;

            fn describe_items() -> Description {
                describe_string(<$view>::BYTE)
            }

            #[inline]
            fn item_count(&self) -> usize {
                self.len()
            }

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn read_items(reader: &mut Reader<'de>, extent: Extent, _: ByteOrder, (): ()) -> Decoded<Self> {
                ByteString::read(reader, extent)
            }

            #[inline]
            fn read_items_into(&mut self, reader: &mut Reader<'de>, extent: Extent, _: ByteOrder, (): ()) -> Decoded<()> {
                ByteString::read_into(self, reader, extent)
            }

            #[inline]
            fn write_items(&self, writer: &mut Writer<'_>, extent: Extent, _: ByteOrder, (): ()) -> Encoded {
                write_view(AsRef::<$view>::as_ref(self).as_ref(), extent, writer)
            }
        }

        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Decode<'de> for $type {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn decode_from(reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<Self> {
                let extent = Extent::Count(read_count(reader)?);
                <Self as Sequence<'de, Plain>>::read_items(reader, extent, order, ())
            }

            #[inline]
            fn decode_in_place(&mut self, reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<()> {
                let extent = Extent::Count(read_count(reader)?);
                <Self as Sequence<'de, Plain>>::read_items_into(self, reader, extent, order, ())
            }

            #[inline]
            fn decode_filling(reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<Self> {
                <Self as Sequence<'de, Plain>>::read_items(reader, Extent::Rest, order, ())
            }

            #[inline]
            fn decode_filling_in_place(&mut self, reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<()> {
                <Self as Sequence<'de, Plain>>::read_items_into(self, reader, Extent::Rest, order, ())
            }
        }
    )+};
}

/// Gives each type its `HasLayout` and `Encode`, where no impl for pointers does.
macro_rules! encode_as_view {
    ($($type:ty: $view:ty),+) => {$(
        #[diagnostic::do_not_recommend]
        impl HasLayout for $type {
            const LAYOUT: WireLayout = counted(<$view>::BYTE);

            fn __describe() -> Description {
                describe_string(<$view>::BYTE)
            }
        }

        #[diagnostic::do_not_recommend]
        impl Encode for $type {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn encode_to(&self, writer: &mut Writer<'_>, _: ByteOrder) -> Encoded {
                let bytes: &[u8] = AsRef::<$view>::as_ref(self).as_ref();
                if !writer.output.put_short(bytes) {
                    write_counted(bytes, writer);
                }
                Ok(())
            }

            #[inline]
            fn encode_filling(&self, writer: &mut Writer<'_>, _: ByteOrder) -> Encoded {
                write_view(AsRef::<$view>::as_ref(self).as_ref(), Extent::Rest, writer)
            }
        }
    )+};
}

byte_strings!(['de] String: str, ['de] Box<str>: str);
byte_strings!(['a, 'de: 'a] &'a str: str, ['a, 'de: 'a] Cow<'a, str>: str);
byte_strings!(['a, 'de: 'a] &'a [u8]: [u8], ['a, 'de: 'a] Cow<'a, [u8]>: [u8]);
encode_as_view!(str: str, String: str, Cow<'_, str>: str, Cow<'_, [u8]>: [u8]);

macro_rules! from_view {
    ($([$($generics:tt)*] $type:ty: $view:ty $(, $append:ident)?;)+) => {$(
        impl<$($generics)*> ByteString<'de> for $type {
            type View = $view;

            #[inline]
            fn from_view(view: &'de $view, _: &Reader<'de>) -> Self {
                Self::from(view)
            }

            $(
                #[inline]
                fn assign(&mut self, view: &'de $view, _: &Reader<'de>) {
                    self.clear();
                    self.$append(view);
                }
            )?
        }
    )+};
}

from_view! {
    ['de] Vec<u8>: [u8], extend_from_slice;
    ['de] Box<str>: str;
    ['a, 'de: 'a] &'a str: str;
    ['a, 'de: 'a] &'a [u8]: [u8];
    ['a, 'de: 'a] Cow<'a, str>: str;
    ['a, 'de: 'a] Cow<'a, [u8]>: [u8];
}

impl<'de> ByteString<'de> for String {
    type View = str;

    #[inline]
    fn from_view(view: &'de str, _: &Reader<'de>) -> Self {
        view.into()
    }

    #[inline]
    fn assign(&mut self, view: &'de str, _: &Reader<'de>) {
        view.clone_into(self);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn read(reader: &mut Reader<'de>, extent: Extent) -> Decoded<Self> {
        let Some(short) = read_short(reader, extent) else {
            return read_view::<str>(reader, extent).map(Self::from);
        };
        let mut text = Self::with_capacity(Short::LONGEST);
        short.assign_to(&mut text);
        Ok(text)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn read_into(&mut self, reader: &mut Reader<'de>, extent: Extent) -> Decoded<()> {
        match read_short(reader, extent) {
            Some(short) => short.assign_to(self),
            None => self.assign(read_view(reader, extent)?, reader),
        }
        Ok(())
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn read_short(reader: &mut Reader<'_>, extent: Extent) -> Option<Short> {
    let (Extent::Count(len), rest) = (extent, reader.rest()) else { return None };
    Short::at_front_of(rest, len).inspect(|_| reader.seek(&rest[len..]))
}

#[cfg(feature = "bytes")]
const _: () = {
    use bytes::Bytes;

    impl<'de> ByteString<'de> for Bytes {
        type View = [u8];

        #[inline]
        fn from_view(view: &'de [u8], reader: &Reader<'de>) -> Self {
            reader.share(view).unwrap_or_else(|| Self::copy_from_slice(view))
        }
    }

    byte_strings!(['de] Bytes: [u8]);
    encode_as_view!(Bytes: [u8]);
};
