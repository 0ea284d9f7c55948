//! Codecs that choose how one value is written.

use alloc::vec::Vec;
use core::marker::PhantomData;

use crate::packet::describe::Description;
use crate::packet::explain::observer::{Observed, Observer};
use crate::packet::{
    ByteOrder, Codec, Decode, Decoded, Encode, EncodeError, Encoded, Reader, WireLayout, Writer,
};

/// The type's own layout.
pub struct Plain;

#[diagnostic::do_not_recommend]
impl<'de, T: Decode<'de> + Encode> Codec<'de, T> for Plain {
    type Context = ();
    const LAYOUT: WireLayout = T::LAYOUT;
    const IMAGE: super::Image<T> = T::IMAGE;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn read(reader: &mut Reader<'de>, order: ByteOrder, (): ()) -> Decoded<T> {
        T::decode_from(reader, order)
    }

    #[inline]
    fn read_into(value: &mut T, reader: &mut Reader<'de>, order: ByteOrder, (): ()) -> Decoded<()> {
        value.decode_in_place(reader, order)
    }

    #[inline]
    fn write(value: &T, writer: &mut Writer<'_>, order: ByteOrder, (): ()) -> Encoded {
        value.encode_to(writer, order)
    }

    #[inline]
    fn read_run(
        items: &mut Vec<T>,
        count: usize,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (): (),
    ) -> Decoded<()> {
        T::decode_run(items, count, reader, order)
    }

    #[inline]
    fn write_slice(items: &[T], writer: &mut Writer<'_>, order: ByteOrder, (): ()) -> Encoded {
        T::encode_slice(items, writer, order)
    }

    fn __describe_codec() -> Description {
        T::__describe()
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (): (),
        observer: O,
    ) -> Decoded<T> {
        T::__decode(reader, order, false, observer)
    }
}

/// The type's own layout where it fills a region, so that a string or a collection has no count.
pub struct Filling;

#[diagnostic::do_not_recommend]
impl<'de, T: Decode<'de> + Encode> Codec<'de, T> for Filling {
    type Context = ();
    const LAYOUT: WireLayout =
        if T::LAYOUT.fixed_len().is_some() { T::LAYOUT } else { T::LAYOUT.or_absent() };

    #[inline]
    fn read(reader: &mut Reader<'de>, order: ByteOrder, (): ()) -> Decoded<T> {
        T::decode_filling(reader, order)
    }

    #[inline]
    fn read_into(value: &mut T, reader: &mut Reader<'de>, order: ByteOrder, (): ()) -> Decoded<()> {
        value.decode_filling_in_place(reader, order)
    }

    #[inline]
    fn write(value: &T, writer: &mut Writer<'_>, order: ByteOrder, (): ()) -> Encoded {
        value.encode_filling(writer, order)
    }

    fn __describe_codec() -> Description {
        T::__describe()
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (): (),
        observer: O,
    ) -> Decoded<T> {
        T::__decode(reader, order, true, observer)
    }
}

/// A type that takes a context, and so is its own codec.
pub struct Own;

#[diagnostic::do_not_recommend]
impl<'de, T: Codec<'de, T>> Codec<'de, T> for Own {
    type Context = T::Context;
    const LAYOUT: WireLayout = T::LAYOUT;

    #[inline]
    fn read(reader: &mut Reader<'de>, order: ByteOrder, context: T::Context) -> Decoded<T> {
        T::read(reader, order, context)
    }

    #[inline]
    fn read_into(
        value: &mut T,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: T::Context,
    ) -> Decoded<()> {
        T::read_into(value, reader, order, context)
    }

    #[inline]
    fn write(value: &T, writer: &mut Writer<'_>, order: ByteOrder, context: T::Context) -> Encoded {
        T::write(value, writer, order, context)
    }

    fn __describe_codec() -> Description {
        T::__describe_codec()
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: Self::Context,
        observer: O,
    ) -> Decoded<T> {
        T::__read(reader, order, context, observer)
    }
}

/// Whether a `default` field is absent.
#[inline]
pub fn is_at_end(reader: &Reader<'_>) -> Decoded<bool> {
    reader.is_at_end()
}

/// An `Option` with no byte before it. The context says whether it is there; with `None`, it is if
/// any input is left.
pub struct When<C>(PhantomData<C>);

#[diagnostic::do_not_recommend]
impl<'de, T, C: Codec<'de, T>> Codec<'de, Option<T>> for When<C> {
    type Context = (Option<bool>, C::Context);
    const LAYOUT: WireLayout = C::LAYOUT.or_absent();

    #[inline]
    fn read(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: Self::Context,
    ) -> Decoded<Option<T>> {
        let mut value = None;
        Self::read_into(&mut value, reader, order, context).map(|()| value)
    }

    #[inline]
    fn read_into(
        value: &mut Option<T>,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (present, context): Self::Context,
    ) -> Decoded<()> {
        let present = match present {
            Some(present) => present,
            None => !reader.is_at_end()?,
        };
        match (present, &mut *value) {
            (false, _) => *value = None,
            (true, None) => *value = Some(C::read(reader, order, context)?),
            (true, Some(value)) => C::read_into(value, reader, order, context)?,
        }
        Ok(())
    }

    #[inline]
    fn write(
        value: &Option<T>,
        writer: &mut Writer<'_>,
        order: ByteOrder,
        (present, context): Self::Context,
    ) -> Encoded {
        let start = writer.__offset();
        let fault = match (present, value) {
            (Some(true), None) => "the value is `None`, but its `when` holds",
            (Some(false), Some(_)) => "the value is `Some`, but its `when` does not hold",
            (Some(false), None) => return Ok(()),
            (None, None) => {
                writer.set_open_end(true);
                return Ok(());
            }
            (_, Some(value)) => {
                C::write(value, writer, order, context)?;
                if present.is_some() || writer.__offset() > start {
                    return Ok(());
                }
                "the value takes no bytes, so it would be read as `None`"
            }
        };
        Err(EncodeError::invalid(fault))
    }

    fn __describe_codec() -> Description {
        C::__describe_codec()
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (present, context): Self::Context,
        observer: O,
    ) -> Decoded<Option<T>> {
        let value = When::<Observed<O, C>>::read(reader, order, (present, (observer, context)))?;
        if value.is_none() {
            observer.note(reader, "", "absent");
        }
        Ok(value)
    }
}
