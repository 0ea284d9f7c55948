//! The numbers that give the length of what follows them.

use core::marker::PhantomData;

use super::{Varint, Width};
use crate::packet::describe::Description;
use crate::packet::explain::observer::{Observed, Observer};
use crate::packet::{
    ByteOrder, Codec, DecodeError, DecodeErrorKind, Decoded, EncodeError, EncodeErrorKind, Encoded,
    Reader, WireLayout, Writer,
};

pub trait Prefix {
    const OWN: WireLayout;
    /// If it is LEB128, which can be made longer than it need be: the most bytes that it may take.
    const STRETCH: usize = 0;

    fn read_len(reader: &mut Reader<'_>, order: ByteOrder) -> Decoded<usize>;

    fn write_len(len: usize, writer: &mut Writer<'_>, order: ByteOrder) -> Encoded;
}

macro_rules! unsigned {
    ($bits:expr) => {
        const OWN: WireLayout = <Self as Codec<'static, u64>>::LAYOUT;

        #[inline]
        fn read_len(reader: &mut Reader<'_>, order: ByteOrder) -> Decoded<usize> {
            let start = reader.offset();
            let len: u64 = Self::read(reader, order, ())?;
            len.try_into().map_err(|_| DecodeError::new(start, DecodeErrorKind::InvalidCount))
        }

        #[inline]
        fn write_len(len: usize, writer: &mut Writer<'_>, order: ByteOrder) -> Encoded {
            Self::write(&(len as u64), writer, order, ())
                .map_err(|_| EncodeError::new(EncodeErrorKind::TooLong { len, bits: $bits }))
        }
    };
}

impl<const N: usize> Prefix for Width<N> {
    unsigned!(Self::BITS);
}

impl<const BITS: u32> Prefix for Varint<BITS, false> {
    const STRETCH: usize = BITS.div_ceil(7) as usize;
    unsigned!(BITS);
}

/// A type that a prefix is read as.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a length prefix",
    label = "does not convert to and from `i64`",
    note = "implement `TryFrom<i64>` for it, and `TryFrom<{Self}>` for `i64`; `From` will do too"
)]
pub trait PrefixType: TryFrom<i64> + TryInto<i64> {}

#[diagnostic::do_not_recommend]
impl<T: TryFrom<i64> + TryInto<i64>> PrefixType for T {}

/// The length plus `PLUS`, as an `N` that `C` writes. `BITS` is 0 for a type of the user's.
pub struct Adjusted<N, C, const PLUS: i64, const BITS: u32>(PhantomData<(N, C)>);

impl<N, C, const PLUS: i64, const BITS: u32> Adjusted<N, C, PLUS, BITS>
where
    N: PrefixType,
    C: for<'de> Codec<'de, N, Context = ()>,
{
    #[inline]
    fn read_number(reader: &mut Reader<'_>, order: ByteOrder) -> Decoded<Option<i64>> {
        C::read(reader, order, ()).map(|number| number.try_into().ok())
    }
}

impl<N, C, const PLUS: i64, const BITS: u32> Prefix for Adjusted<N, C, PLUS, BITS>
where
    N: PrefixType,
    C: for<'de> Codec<'de, N, Context = ()>,
{
    const OWN: WireLayout = <C as Codec<'static, N>>::LAYOUT.numbered(PLUS as i128);
    const STRETCH: usize = BITS.div_ceil(7) as usize;

    #[inline]
    fn read_len(reader: &mut Reader<'_>, order: ByteOrder) -> Decoded<usize> {
        let start = reader.offset();
        let number = Self::read_number(reader, order)?.filter(|number| *number >= 0);
        let len = number.and_then(|number| number.checked_sub(PLUS)?.try_into().ok());
        len.ok_or_else(|| DecodeError::new(start, DecodeErrorKind::InvalidCount))
    }

    #[inline]
    fn write_len(len: usize, writer: &mut Writer<'_>, order: ByteOrder) -> Encoded {
        let number = i64::try_from(len).ok().and_then(|len| len.checked_add(PLUS));
        let number = number.filter(|number| *number >= 0).and_then(|number| number.try_into().ok());
        let number = number.ok_or_else(|| no_prefix_for(len))?;
        C::write(&number, writer, order, ()).map_err(|error| match BITS {
            0 => error,
            bits => EncodeError::new(EncodeErrorKind::TooLong { len, bits }),
        })
    }
}

#[cold]
fn no_prefix_for(len: usize) -> EncodeError {
    EncodeError::invalid(alloc::format!("its prefix cannot give a length of {len}"))
}

/// An `Option` of what `C` writes, which starts with the prefix `P`. That is `NULL` for `None`.
pub struct Nullable<P, C, const NULL: i64>(PhantomData<(P, C)>);

#[diagnostic::do_not_recommend]
impl<'de, T, C, N, P, const PLUS: i64, const BITS: u32, const NULL: i64> Codec<'de, Option<T>>
    for Nullable<Adjusted<N, P, PLUS, BITS>, C, NULL>
where
    C: Codec<'de, T>,
    N: PrefixType,
    P: for<'any> Codec<'any, N, Context = ()>,
{
    type Context = C::Context;
    const LAYOUT: WireLayout =
        <P as Codec<'static, N>>::LAYOUT.numbered(NULL as i128).or(C::LAYOUT);

    #[inline]
    fn read(reader: &mut Reader<'de>, order: ByteOrder, context: C::Context) -> Decoded<Option<T>> {
        let mut value = None;
        Self::read_into(&mut value, reader, order, context).map(|()| value)
    }

    #[inline]
    fn read_into(
        value: &mut Option<T>,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: C::Context,
    ) -> Decoded<()> {
        let before = reader.rest();
        if Adjusted::<N, P, PLUS, BITS>::read_number(reader, order)? == Some(NULL) {
            *value = None;
            return Ok(());
        }
        reader.seek(before);
        match value {
            Some(value) => C::read_into(value, reader, order, context),
            None => C::read(reader, order, context).map(|read| *value = Some(read)),
        }
    }

    #[inline]
    fn write(
        value: &Option<T>,
        writer: &mut Writer<'_>,
        order: ByteOrder,
        context: C::Context,
    ) -> Encoded {
        if let Some(value) = value {
            return C::write(value, writer, order, context);
        }
        let null = N::try_from(NULL)
            .map_err(|_| EncodeError::invalid("the value is `None`, but its prefix has no -1"))?;
        P::write(&null, writer, order, ())
    }

    fn __describe_codec() -> Description {
        Description::builtin("nullable", &[C::__describe_codec])
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: Self::Context,
        observer: O,
    ) -> Decoded<Option<T>> {
        let context = (observer, context);
        let value = Nullable::<Adjusted<N, P, PLUS, BITS>, Observed<O, C>, NULL>::read(
            reader, order, context,
        )?;
        if value.is_none() {
            observer.note(reader, "", "null");
        }
        Ok(value)
    }
}
