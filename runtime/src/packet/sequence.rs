//! Strings and collections: values whose length is written apart from their items.

use alloc::string::String;
use alloc::vec::Vec;

use super::{ByteOrder, Decode, DecodeError, DecodeErrorKind, Encode, EncodeError, Reader, Writer};

/// The most memory, in bytes, that is reserved on the word of a count before any item is read.
const RESERVED_AT_MOST: usize = 1 << 16;

/// A type that can be read once its length is known. A `count` of `None` means all that is left.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no length for `len`, `count` or `rest` to give",
    label = "not a string or a collection",
    note = "these options are for `String`, `Vec<T>`, `&str` and `&[u8]`"
)]
pub trait DecodeSequence<'de>: Sized {
    /// Reads the items.
    ///
    /// # Errors
    ///
    /// If the bytes are invalid or too few.
    fn decode_items(
        reader: &mut Reader<'de>,
        count: Option<usize>,
        order: ByteOrder,
    ) -> Result<Self, DecodeError>;

    /// Reads the items over this value's.
    ///
    /// # Errors
    ///
    /// If the bytes are invalid or too few.
    #[inline]
    fn decode_items_in_place(
        &mut self,
        reader: &mut Reader<'de>,
        count: Option<usize>,
        order: ByteOrder,
    ) -> Result<(), DecodeError> {
        *self = Self::decode_items(reader, count, order)?;
        Ok(())
    }
}

/// A type that can be written without its length.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no length for `len`, `count` or `rest` to give",
    label = "not a string or a collection",
    note = "these options are for `String`, `Vec<T>`, `&str` and `&[u8]`"
)]
pub trait EncodeSequence {
    /// The number of items, or of bytes in text.
    fn item_count(&self) -> usize;

    /// Writes the items.
    ///
    /// # Errors
    ///
    /// If one does not fit its layout.
    fn encode_items(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Result<(), EncodeError>;
}

#[diagnostic::do_not_recommend]
impl<'a, 'de: 'a> DecodeSequence<'de> for &'a [u8] {
    #[inline]
    fn decode_items(
        reader: &mut Reader<'de>,
        count: Option<usize>,
        _: ByteOrder,
    ) -> Result<Self, DecodeError> {
        reader.read_bytes(count.unwrap_or(reader.rest().len()))
    }
}

#[diagnostic::do_not_recommend]
impl<'a, 'de: 'a> DecodeSequence<'de> for &'a str {
    #[inline]
    fn decode_items(
        reader: &mut Reader<'de>,
        count: Option<usize>,
        order: ByteOrder,
    ) -> Result<Self, DecodeError> {
        let start = reader.offset();
        str::from_utf8(<&[u8]>::decode_items(reader, count, order)?).map_err(|error| {
            DecodeError::new(start + error.valid_up_to(), DecodeErrorKind::InvalidUtf8)
        })
    }
}

#[diagnostic::do_not_recommend]
impl DecodeSequence<'_> for String {
    #[inline]
    fn decode_items(
        reader: &mut Reader<'_>,
        count: Option<usize>,
        order: ByteOrder,
    ) -> Result<Self, DecodeError> {
        <&str>::decode_items(reader, count, order).map(Self::from)
    }

    #[inline]
    fn decode_items_in_place(
        &mut self,
        reader: &mut Reader<'_>,
        count: Option<usize>,
        order: ByteOrder,
    ) -> Result<(), DecodeError> {
        let text = <&str>::decode_items(reader, count, order)?;
        self.clear();
        self.push_str(text);
        Ok(())
    }
}

#[diagnostic::do_not_recommend]
impl<'de, T: Decode<'de>> DecodeSequence<'de> for Vec<T> {
    #[inline]
    fn decode_items(
        reader: &mut Reader<'de>,
        count: Option<usize>,
        order: ByteOrder,
    ) -> Result<Self, DecodeError> {
        let mut items = Self::new();
        items.decode_items_in_place(reader, count, order).map(|()| items)
    }

    #[inline]
    fn decode_items_in_place(
        &mut self,
        reader: &mut Reader<'de>,
        count: Option<usize>,
        order: ByteOrder,
    ) -> Result<(), DecodeError> {
        reader.nested(|reader| match count {
            Some(count) => T::decode_vec(self, count, reader, order),
            None => fill(self, reader, order, |reader, _| !reader.rest().is_empty()),
        })
    }
}

/// Makes `items` the next `count` values.
pub(super) fn decode_vec<'de, T: Decode<'de>>(
    items: &mut Vec<T>,
    count: usize,
    reader: &mut Reader<'de>,
    order: ByteOrder,
) -> Result<(), DecodeError> {
    let needed = count.saturating_mul(T::MIN_LEN);
    if needed > reader.rest().len() {
        return Err(reader.truncated(needed));
    }
    let trusted = count.min(RESERVED_AT_MOST / size_of::<T>().max(1));
    items.reserve(trusted.saturating_sub(items.len()));
    fill(items, reader, order, |_, index| index < count)
}

/// Reads items while there are `more`, over the old ones as far as they go.
#[inline]
fn fill<'de, T: Decode<'de>>(
    items: &mut Vec<T>,
    reader: &mut Reader<'de>,
    order: ByteOrder,
    more: impl Fn(&Reader<'de>, usize) -> bool,
) -> Result<(), DecodeError> {
    let mut index = 0;
    while more(reader, index) {
        let before = reader.offset();
        let decoded = match items.get_mut(index) {
            Some(item) => item.decode_in_place(reader, order),
            None => T::decode_from(reader, order).map(|item| items.push(item)),
        };
        decoded.map_err(|error| error.in_item(index))?;
        if T::MIN_LEN == 0 && reader.offset() == before {
            reader.count_empty_item()?;
        }
        index += 1;
    }
    items.truncate(index);
    Ok(())
}

macro_rules! encode_as_slice {
    ($([$($parameter:ident)?] $type:ty: $item:ty),+) => {$(
        #[diagnostic::do_not_recommend]
        impl$(<$parameter: Encode>)? EncodeSequence for $type {
            #[inline]
            fn item_count(&self) -> usize {
                self.len()
            }

            #[inline]
            fn encode_items(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Result<(), EncodeError> {
                <$item>::encode_slice(self.as_ref(), writer, order)
            }
        }

        #[diagnostic::do_not_recommend]
        impl$(<$parameter: Encode>)? Encode for $type {
            #[inline]
            fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Result<(), EncodeError> {
                writer.write_count(self.len());
                self.encode_items(writer, order)
            }
        }
    )+};
}

encode_as_slice!([] str: u8, [] String: u8, [T] [T]: T, [T] Vec<T>: T);

#[diagnostic::do_not_recommend]
impl<T: EncodeSequence + ?Sized> EncodeSequence for &T {
    #[inline]
    fn item_count(&self) -> usize {
        T::item_count(self)
    }

    #[inline]
    fn encode_items(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Result<(), EncodeError> {
        T::encode_items(self, writer, order)
    }
}

macro_rules! decode_with_count {
    ($([$($generics:tt)*] $type:ty),+) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Decode<'de> for $type {
            const MIN_LEN: usize = 1;

            #[inline]
            fn decode_from(reader: &mut Reader<'de>, order: ByteOrder) -> Result<Self, DecodeError> {
                let count = reader.read_count()?;
                Self::decode_items(reader, Some(count), order)
            }

            #[inline]
            fn decode_in_place(&mut self, reader: &mut Reader<'de>, order: ByteOrder) -> Result<(), DecodeError> {
                let count = reader.read_count()?;
                self.decode_items_in_place(reader, Some(count), order)
            }
        }
    )+};
}

decode_with_count!(['a, 'de: 'a] &'a [u8], ['a, 'de: 'a] &'a str);
decode_with_count!(['de] String, ['de, T: Decode<'de>] Vec<T>);
