//! Enums: the tag, apart from the variant that it selects.

use core::marker::PhantomData;

use super::Count;
use crate::packet::describe::Description;
use crate::packet::explain::observer::{Observer, Unobserved};
use crate::packet::{
    ByteOrder, Codec, DecodeError, DecodeErrorKind, Decoded, EncodeError, EncodeErrorKind, Encoded,
    Reader, WireLayout, Writer,
};

/// A derived enum. `start` is the offset of its tag, or of its fields if the tag is elsewhere.
pub trait Variants<'de>: Sized {
    type Tag: Copy + Into<i128> + TryFrom<i128>;
    type Context: Copy;
    const NAME: &'static str;
    /// The layout without the tag.
    const BODY: WireLayout;

    /// The order that the enum names, or else the one inherited.
    fn order(inherited: ByteOrder, context: Self::Context) -> ByteOrder;

    /// The index of the variant that `tag` selects, and whether its fields read the tag again.
    fn select(tag: Self::Tag) -> Option<(usize, bool)>;

    /// The variant's index and name, and its tag unless its fields write that.
    fn variant(&self) -> (usize, &'static str, Option<Self::Tag>);

    fn describe() -> Description;

    fn read_body(
        tag: Self::Tag,
        start: usize,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: Self::Context,
        observer: impl Observer,
    ) -> Decoded<Self>;

    fn read_body_into(
        &mut self,
        tag: Self::Tag,
        start: usize,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: Self::Context,
    ) -> Decoded<()>;

    fn write_body(
        &self,
        start: usize,
        writer: &mut Writer<'_>,
        order: ByteOrder,
        context: Self::Context,
    ) -> Encoded;

    /// Checks that reading `tag` would give this variant.
    #[inline]
    fn check_tag(&self, tag: Self::Tag) -> Encoded {
        let (index, name, _) = self.variant();
        if Self::select(tag).is_some_and(|(selected, _)| selected == index) {
            return Ok(());
        }
        Err(EncodeError::new(EncodeErrorKind::WrongTag(tag.into())).in_field(Self::NAME, name))
    }
}

/// An enum after its tag, which `C` writes.
pub struct Tagged<C>(PhantomData<C>);

impl<C> Tagged<C> {
    #[inline]
    fn read_tag<'de, T: Variants<'de>>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
    ) -> Decoded<T::Tag>
    where
        C: Codec<'de, T::Tag, Context = ()>,
    {
        let before = reader.rest();
        let tag = C::read(reader, order, ()).map_err(|error| error.in_field(T::NAME, ""))?;
        if let Some((_, true)) = T::select(tag) {
            reader.seek(before);
        }
        Ok(tag)
    }
}

impl<'de, T: Variants<'de>, C: for<'any> Codec<'any, T::Tag, Context = ()>> Codec<'de, T>
    for Tagged<C>
{
    type Context = T::Context;
    const LAYOUT: WireLayout = <C as Codec<'de, T::Tag>>::LAYOUT.then(T::BODY);

    #[inline]
    fn read(reader: &mut Reader<'de>, order: ByteOrder, context: T::Context) -> Decoded<T> {
        let (start, order) = (reader.offset(), T::order(order, context));
        T::read_body(Self::read_tag::<T>(reader, order)?, start, reader, order, context, Unobserved)
    }

    #[inline]
    fn read_into(
        value: &mut T,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: T::Context,
    ) -> Decoded<()> {
        let (start, order) = (reader.offset(), T::order(order, context));
        value.read_body_into(Self::read_tag::<T>(reader, order)?, start, reader, order, context)
    }

    #[inline]
    fn write(value: &T, writer: &mut Writer<'_>, order: ByteOrder, context: T::Context) -> Encoded {
        let (start, order, (_, name, tag)) =
            (writer.__offset(), T::order(order, context), value.variant());
        if let Some(tag) = tag {
            value.check_tag(tag)?;
            C::write(&tag, writer, order, ()).map_err(|error| error.in_field(T::NAME, name))?;
        }
        value.write_body(start, writer, order, context)?;
        if tag.is_none()
            && let Some(written) = writer.written_to_check(start)
        {
            let no_tag = |_| {
                EncodeError::invalid("the fields do not start with a tag").in_field(T::NAME, name)
            };
            value.check_tag(C::read(&mut Reader::new(written), order, ()).map_err(no_tag)?)?;
        }
        Ok(())
    }

    fn __describe_codec() -> Description {
        T::describe()
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: Self::Context,
        observer: O,
    ) -> Decoded<T> {
        let (start, order) = (reader.offset(), T::order(order, context));
        // A `peek` variant leaves the reader before its tag, so a copy finds where that ends.
        let (mut ahead, mut row) = (reader.clone(), None);
        if let Ok(tag) = C::read(&mut ahead, order, ()) {
            observer.record(|log| row = log.take_tag(&ahead, tag.into()));
        }
        let tag = Self::read_tag::<T>(reader, order)?;
        observer.record(|log| log.seek(reader));
        let value = T::read_body(tag, start, reader, order, context, observer)?;
        observer.record(|log| log.name_variant(row, value.variant().1));
        Ok(value)
    }
}

/// A tag that stands for a string, whose bytes no byte order reverses.
pub struct Spelled<C>(PhantomData<C>);

#[diagnostic::do_not_recommend]
impl<'de, T, C: Codec<'de, T, Context = ()>> Codec<'de, T> for Spelled<C> {
    type Context = ();
    const LAYOUT: WireLayout = C::LAYOUT.noting("big");

    #[inline]
    fn read(reader: &mut Reader<'de>, _: ByteOrder, (): ()) -> Decoded<T> {
        C::read(reader, ByteOrder::Big, ())
    }

    #[inline]
    fn write(tag: &T, writer: &mut Writer<'_>, _: ByteOrder, (): ()) -> Encoded {
        C::write(tag, writer, ByteOrder::Big, ())
    }
}

/// An enum whose tag the context gives.
pub struct Untagged;

#[inline]
fn given_tag<'de, T: Variants<'de>>(tag: Count, reader: &Reader<'de>) -> Decoded<T::Tag> {
    tag.get().ok_or_else(|| {
        reader.error(tag.0.map_or(DecodeErrorKind::OutOfRange, DecodeErrorKind::UnknownTag))
    })
}

#[diagnostic::do_not_recommend]
impl<'de, T: Variants<'de>> Codec<'de, T> for Untagged {
    type Context = (Count, T::Context);
    const LAYOUT: WireLayout = T::BODY;

    #[inline]
    fn read(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (tag, context): Self::Context,
    ) -> Decoded<T> {
        T::read_body(
            given_tag::<T>(tag, reader)?,
            reader.offset(),
            reader,
            T::order(order, context),
            context,
            Unobserved,
        )
    }

    #[inline]
    fn read_into(
        value: &mut T,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (tag, context): Self::Context,
    ) -> Decoded<()> {
        value.read_body_into(
            given_tag::<T>(tag, reader)?,
            reader.offset(),
            reader,
            T::order(order, context),
            context,
        )
    }

    #[inline]
    fn write(
        value: &T,
        writer: &mut Writer<'_>,
        order: ByteOrder,
        (tag, context): Self::Context,
    ) -> Encoded {
        if tag != tag_of(value, tag) {
            return Err(EncodeError::new(EncodeErrorKind::WrongTag(tag.solution()?)));
        }
        value.check_tag(tag.solution()?)?;
        value.write_body(writer.__offset(), writer, T::order(order, context), context)
    }

    fn __describe_codec() -> Description {
        T::describe()
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (tag, context): Self::Context,
        observer: O,
    ) -> Decoded<T> {
        let (tag, order) = (given_tag::<T>(tag, reader)?, T::order(order, context));
        let mut row = None;
        observer.record(|log| row = log.take_tag(reader, tag.into()));
        let value = T::read_body(tag, reader.offset(), reader, order, context, observer)?;
        observer.record(|log| log.name_variant(row, value.variant().1));
        Ok(value)
    }
}

/// A `peek` variant has no tag of its own, so it keeps the `stored` one.
#[inline]
pub fn tag_of<'de, T: Variants<'de>>(value: &T, stored: Count) -> Count {
    value.variant().2.map_or(stored, |tag| Count(Some(tag.into())))
}

/// The variant without fields that `tag` selects.
#[inline]
pub fn from_tag<'de, T: Variants<'de, Context = ()>>(tag: T::Tag) -> Option<T> {
    T::select(tag)?;
    T::read_body(tag, 0, &mut Reader::new(&[]), ByteOrder::Big, (), Unobserved).ok()
}

/// The tag of a variant without fields, if it selects that variant.
#[inline]
pub fn to_tag<'de, T: Variants<'de>>(value: &T) -> Option<T::Tag> {
    value.variant().2.filter(|tag| value.check_tag(*tag).is_ok())
}

#[inline]
pub fn unknown_tag(offset: usize, tag: impl Into<i128>) -> DecodeError {
    DecodeError::new(offset, DecodeErrorKind::UnknownTag(tag.into()))
}

/// The same, where the enum's tags are written as text of `len` bytes.
#[inline]
pub fn unknown_spelled_tag(offset: usize, tag: impl Into<i128>, len: usize) -> DecodeError {
    let tag = tag.into();
    let error = unknown_tag(offset, tag);
    if tag >> (8 * len) == 0 { error.spelled(len) } else { error }
}

/// Whether the range of tags at `index` is apart from all before it.
#[must_use]
pub const fn tags_are_unique(ranges: &[(i128, i128)], index: usize) -> bool {
    let (mut earlier, (first, last)) = (0, ranges[index]);
    while earlier < index && (ranges[earlier].1 < first || last < ranges[earlier].0) {
        earlier += 1;
    }
    earlier == index
}
