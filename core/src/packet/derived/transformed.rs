//! A value whose bytes pass through a [`Transform`].

use alloc::vec::Vec;
use core::marker::PhantomData;

use crate::packet::describe::Description;
use crate::packet::explain::observer::{Observe, Observer};
use crate::packet::items::{Extent, find, holds_terminator};
use crate::packet::replay::GUESSED;
use crate::packet::transform::Transform;
use crate::packet::{ByteOrder, Codec, Decoded, Encoded, Reader, WireLayout, Writer};

/// A value that `C` writes, transformed. It runs to a terminator, or with `None` to the end.
pub struct Transformed<'t, C>(PhantomData<(&'t (), C)>);

/// The transform and the terminator.
type Options<'t> = (&'t dyn Transform, Option<&'static [u8]>);

#[inline]
pub fn transform<'t>(transform: &'t impl Transform, end: Option<&'static [u8]>) -> Options<'t> {
    (transform, end)
}

fn restore<T>(
    reader: &mut Reader<'_>,
    (transform, end): Options<'_>,
    read: impl FnOnce(&mut Reader<'_>) -> Decoded<T>,
) -> Decoded<T> {
    let (start, mut plain) = (reader.offset(), Vec::new());
    let wire = end.map_or(Extent::Rest, Extent::Until).read_bytes(reader)?;
    let value = transform.decode(wire, &mut plain).map_err(|error| {
        let offset = start + error.offset().min(wire.len());
        error.at(offset)
    });
    value.and_then(|()| reader.aside(&plain, start..start + wire.len(), read))
}

#[diagnostic::do_not_recommend]
impl<'t, T, X: Copy, C> Codec<'_, T> for Transformed<'t, C>
where
    C: for<'any> Codec<'any, T, Context = X>,
{
    type Context = (Options<'t>, X);
    const LAYOUT: WireLayout =
        WireLayout::at_least("transformed", 0).holding(<C as Codec<'static, T>>::LAYOUT);

    fn read(
        reader: &mut Reader<'_>,
        order: ByteOrder,
        (options, context): Self::Context,
    ) -> Decoded<T> {
        restore(reader, options, |reader| C::read(reader, order, context))
    }

    fn read_into(
        value: &mut T,
        reader: &mut Reader<'_>,
        order: ByteOrder,
        (options, context): Self::Context,
    ) -> Decoded<()> {
        restore(reader, options, |reader| C::read_into(value, reader, order, context))
    }

    fn write(
        value: &T,
        writer: &mut Writer<'_>,
        order: ByteOrder,
        ((transform, end), context): Self::Context,
    ) -> Encoded {
        // Writing the value to measure it would double the work at each level of nesting. So the
        // guess is that the transform keeps the length, and a second pass corrects that.
        if writer.measuring {
            writer.mark(GUESSED);
            C::write(value, writer, order, context)?;
            writer.write_bytes(end.unwrap_or_default());
            return Ok(());
        }
        let plain = writer.apart(|inner| C::write(value, inner, order, context))?;
        let mut wire = Vec::new();
        transform.encode(&plain, &mut wire)?;
        if end.is_some_and(|end| find(&wire, end, end).is_some_and(|at| at < wire.len())) {
            return Err(holds_terminator());
        }
        writer.write_bytes(&wire);
        writer.write_bytes(end.unwrap_or_default());
        writer.set_open_end(end.is_none());
        Ok(())
    }

    fn __describe_codec() -> Description {
        <C as Codec<'static, T>>::__describe_codec()
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'_>,
        order: ByteOrder,
        (options, context): Self::Context,
        observer: O,
    ) -> Decoded<T> {
        let mut ahead = reader.clone();
        if options.1.map_or(Extent::Rest, Extent::Until).read_bytes(&mut ahead).is_ok() {
            observer.note(&ahead, "", "transformed");
        }
        restore(reader, options, |plain| {
            observer.transformed(plain, |plain| C::__read(plain, order, context, observer))
        })
    }
}
