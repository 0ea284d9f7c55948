//! Fields that are written as another type.

use alloc::string::{String, ToString};
use core::fmt::Display;
use core::marker::PhantomData;

use crate::packet::describe::Description;
use crate::packet::explain::observer::{Observed, Observer};
use crate::packet::{
    ByteOrder, Codec, DecodeError, Decoded, EncodeError, Encoded, Reader, WireLayout, Writer,
};

#[diagnostic::on_unimplemented(
    message = "`via` needs `impl TryFrom<{Source}> for {Self}`",
    label = "no conversion from `{Source}` to `{Self}`",
    note = "`From` will do too; the `Error` of a `TryFrom` must implement `Display`"
)]
pub trait ConvertsFrom<Source>: Sized {
    fn convert(source: Source) -> Result<Self, String>;
}

#[diagnostic::do_not_recommend]
impl<T, Source: TryInto<T, Error: Display>> ConvertsFrom<Source> for T {
    #[inline]
    fn convert(source: Source) -> Result<Self, String> {
        source.try_into().map_err(|error| error.to_string())
    }
}

/// The conversions between a field's type and `W`. They are a value, and no bound of the codec, so
/// that the compiler reports a missing one by name and not as a missing layout.
pub struct Conversions<T, W> {
    from_wire: fn(W) -> Result<T, String>,
    to_wire: fn(&T) -> Result<W, String>,
}

impl<T, W> Clone for Conversions<T, W> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, W> Copy for Conversions<T, W> {}

#[inline]
#[must_use]
pub fn via<T: Clone + ConvertsFrom<W>, W: ConvertsFrom<T>>() -> Conversions<T, W> {
    Conversions { from_wire: T::convert, to_wire: |value| W::convert(value.clone()) }
}

impl<T, W> Conversions<T, W> {
    /// `wire` was read at `offset`.
    #[inline]
    pub fn decode(self, wire: W, offset: usize) -> Decoded<T> {
        (self.from_wire)(wire).map_err(|reason| DecodeError::invalid(offset, reason))
    }

    #[inline]
    pub fn encode(self, value: &T) -> Encoded<W> {
        (self.to_wire)(value).map_err(EncodeError::invalid)
    }
}

/// The value converted to a `W`, which `C` writes.
pub struct Via<W, C>(PhantomData<(W, C)>);

#[diagnostic::do_not_recommend]
impl<'de, T, W, C: Codec<'de, W>> Codec<'de, T> for Via<W, C> {
    type Context = (Conversions<T, W>, C::Context);
    const LAYOUT: WireLayout = C::LAYOUT;

    #[inline]
    fn read(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (conversions, context): Self::Context,
    ) -> Decoded<T> {
        let start = reader.offset();
        conversions.decode(C::read(reader, order, context)?, start)
    }

    #[inline]
    fn write(
        value: &T,
        writer: &mut Writer<'_>,
        order: ByteOrder,
        (conversions, context): Self::Context,
    ) -> Encoded {
        C::write(&conversions.encode(value)?, writer, order, context)
    }

    fn __describe_codec() -> Description {
        C::__describe_codec()
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (conversions, context): Self::Context,
        observer: O,
    ) -> Decoded<T> {
        Via::<W, Observed<O, C>>::read(reader, order, (conversions, (observer, context)))
    }
}
