//! Types that hold a fixed number of others: arrays, tuples, `Option` and pointers.

use alloc::boxed::Box;
use alloc::rc::Rc;
#[cfg(target_has_atomic = "ptr")]
use alloc::sync::Arc;
use core::marker::PhantomData;

use crate::packet::describe::Description;
use crate::packet::explain::observer::{Observe, Observer, is_string};
use crate::packet::image::Image;
use crate::packet::items::{Extent, read_array};
use crate::packet::{
    ByteOrder, Decode, Decoded, Encode, Encoded, HasLayout, Reader, WireLayout, Writer,
};

#[diagnostic::do_not_recommend]
impl<T: HasLayout, const N: usize> HasLayout for [T; N] {
    const LAYOUT: WireLayout = T::LAYOUT.times(N);
    const IMAGE: Image<Self> = T::IMAGE.repeated();

    fn __describe() -> Description {
        Description::sized("array", &[T::__describe], N)
    }
}

#[diagnostic::do_not_recommend]
impl<'de, T: Decode<'de>, const N: usize> Decode<'de> for [T; N] {
    #[inline]
    fn decode_from(reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<Self> {
        T::decode_array(reader, order)
    }

    fn __decode(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        _: bool,
        observer: impl Observer,
    ) -> Decoded<Self> {
        if is_string(T::LAYOUT) {
            return Self::decode_from(reader, order)
                .inspect(|_| observer.string(reader, T::LAYOUT, Extent::Rest));
        }
        // Numbers are read in bulk, which has an error of its own. So this pass is only for show.
        let _: Decoded<Self> = read_array(&mut reader.clone(), |reader| {
            observer.item(reader, |reader| T::__decode(reader, order, false, observer))
        });
        Self::decode_from(reader, order)
    }

    #[inline]
    fn decode_in_place(&mut self, reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<()> {
        if !core::mem::needs_drop::<T>() {
            return T::decode_array(reader, order).map(|items| *self = items);
        }
        self.iter_mut().enumerate().try_for_each(|(index, item)| {
            item.decode_in_place(reader, order).map_err(|error| error.in_item(index))
        })
    }
}

#[diagnostic::do_not_recommend]
impl<T: Encode, const N: usize> Encode for [T; N] {
    #[inline]
    fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Encoded {
        T::encode_slice(self, writer, order)
    }
}

#[diagnostic::do_not_recommend]
impl<'a, 'de: 'a, const N: usize> Decode<'de> for &'a [u8; N] {
    #[inline]
    fn decode_from(reader: &mut Reader<'de>, _: ByteOrder) -> Decoded<Self> {
        reader.read_array()
    }

    fn __decode(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        _: bool,
        observer: impl Observer,
    ) -> Decoded<Self> {
        Self::decode_from(reader, order)
            .inspect(|_| observer.string(reader, u8::LAYOUT, Extent::Rest))
    }
}

#[diagnostic::do_not_recommend]
impl<T: HasLayout> HasLayout for Option<T> {
    const LAYOUT: WireLayout = bool::LAYOUT.then(T::LAYOUT.or_absent());

    fn __describe() -> Description {
        Description::builtin("option", &[T::__describe])
    }
}

#[diagnostic::do_not_recommend]
impl<'de, T: Decode<'de>> Decode<'de> for Option<T> {
    #[inline]
    fn decode_from(reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<Self> {
        bool::decode_from(reader, order)?.then(|| T::decode_from(reader, order)).transpose()
    }

    fn __decode(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        _: bool,
        observer: impl Observer,
    ) -> Decoded<Self> {
        let present = bool::decode_from(reader, order)?;
        observer.value(reader, "present", Some(present));
        present.then(|| T::__decode(reader, order, false, observer)).transpose()
    }

    #[inline]
    fn decode_in_place(&mut self, reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<()> {
        match (bool::decode_from(reader, order)?, &mut *self) {
            (false, _) => *self = None,
            (true, None) => *self = Some(T::decode_from(reader, order)?),
            (true, Some(value)) => value.decode_in_place(reader, order)?,
        }
        Ok(())
    }
}

#[diagnostic::do_not_recommend]
impl<T: Encode> Encode for Option<T> {
    #[inline]
    fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Encoded {
        self.is_some().encode_to(writer, order)?;
        self.as_ref().map_or(Ok(()), |value| value.encode_to(writer, order))
    }
}

/// Writes what a pointer owns. Text nests nothing, and a slice counts its own level.
#[cfg_attr(not(debug_assertions), inline(always))]
fn owned<'a, T: ?Sized>(
    writer: &mut Writer<'a>,
    write: impl FnOnce(&mut Writer<'a>) -> Encoded,
) -> Encoded {
    if size_of::<&T>() == size_of::<&()>() { writer.nested(write) } else { write(writer) }
}

macro_rules! encode_pointee {
    (@ owned $writer:ident, $write:expr) => { owned::<T>($writer, |$writer| $write) };
    (@ $writer:ident, $write:expr) => { $write };
    ($pointer:ty $(, $level:ident)?) => {
        #[diagnostic::do_not_recommend]
        impl<T: HasLayout + ?Sized> HasLayout for $pointer {
            const LAYOUT: WireLayout = T::LAYOUT;

            fn __describe() -> Description {
                T::__describe()
            }
        }

        #[diagnostic::do_not_recommend]
        impl<T: Encode + ?Sized> Encode for $pointer {
            #[inline]
            fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Encoded {
                encode_pointee!(@ $($level)? writer, T::encode_to(self, writer, order))
            }

            #[inline]
            fn encode_filling(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Encoded {
                encode_pointee!(@ $($level)? writer, T::encode_filling(self, writer, order))
            }
        }
    };
}

encode_pointee!(&T);

/// `$unique` gives the pointee, if nothing else can see it change.
macro_rules! owning_pointer {
    ($pointer:ident, $unique:expr) => {
        encode_pointee!($pointer<T>, owned);

        #[diagnostic::do_not_recommend]
        impl<'de, T: Decode<'de>> Decode<'de> for $pointer<T> {
            owning_pointer!(@ $unique, decode_from, decode_in_place);
            owning_pointer!(@ $unique, decode_filling, decode_filling_in_place);

            fn __decode(reader: &mut Reader<'de>, order: ByteOrder, filling: bool, observer: impl Observer) -> Decoded<Self> {
                reader.charge(size_of::<T>())?;
                reader.nested(|reader| T::__decode(reader, order, filling, observer).map(Self::new))
            }
        }
    };
    (@ $unique:expr, $fresh:ident, $in_place:ident) => {
        fn $fresh(reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<Self> {
            reader.charge(size_of::<T>())?;
            reader.nested(|reader| T::$fresh(reader, order).map(Self::new))
        }

        fn $in_place(&mut self, reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<()> {
            let unique: fn(&mut Self) -> Option<&mut T> = $unique;
            let Some(value) = unique(self) else {
                return Self::$fresh(reader, order).map(|value| *self = value);
            };
            reader.charge(size_of::<T>())?;
            reader.nested(|reader| value.$in_place(reader, order))
        }
    };
}

owning_pointer!(Box, |boxed| Some(boxed));
owning_pointer!(Rc, Rc::get_mut);
#[cfg(target_has_atomic = "ptr")]
owning_pointer!(Arc, Arc::get_mut);

macro_rules! empty {
    ($($type:ty $(where $parameter:ident)?),+) => {$(
        #[diagnostic::do_not_recommend]
        impl$(<$parameter: ?Sized>)? HasLayout for $type {
            const LAYOUT: WireLayout = WireLayout::fixed("", 0);

            fn __describe() -> Description {
                Description::builtin("unit", &[])
            }
        }

        #[diagnostic::do_not_recommend]
        impl$(<$parameter: ?Sized>)? Decode<'_> for $type {
            #[inline]
            fn decode_from(_: &mut Reader<'_>, _: ByteOrder) -> Decoded<Self> {
                Ok(Default::default())
            }
        }

        #[diagnostic::do_not_recommend]
        impl$(<$parameter: ?Sized>)? Encode for $type {
            #[inline]
            fn encode_to(&self, _: &mut Writer<'_>, _: ByteOrder) -> Encoded {
                Ok(())
            }
        }
    )+};
}

empty!((), PhantomData<T> where T);

macro_rules! tuples {
    ($(($($item:ident $index:tt),+)),+) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($item: HasLayout),+> HasLayout for ($($item,)+) {
            const LAYOUT: WireLayout = <()>::LAYOUT$(.then($item::LAYOUT))+;

            fn __describe() -> Description {
                Description::builtin("tuple", &[$($item::__describe),+])
            }
        }

        #[diagnostic::do_not_recommend]
        impl<'de, $($item: Decode<'de>),+> Decode<'de> for ($($item,)+) {
            #[inline]
            fn decode_from(reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<Self> {
                Ok(($($item::decode_from(reader, order)
                    .map_err(|error| error.in_field("", concat!(".", $index)))?,)+))
            }

            fn __decode(reader: &mut Reader<'de>, order: ByteOrder, _: bool, observer: impl Observer) -> Decoded<Self> {
                Ok(($(observer
                    .within(concat!(".", $index), reader, |reader| $item::__decode(reader, order, false, observer))
                    .map_err(|error| error.in_field("", concat!(".", $index)))?,)+))
            }

            #[inline]
            fn decode_in_place(&mut self, reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<()> {
                $(self.$index.decode_in_place(reader, order)
                    .map_err(|error| error.in_field("", concat!(".", $index)))?;)+
                Ok(())
            }
        }

        #[diagnostic::do_not_recommend]
        impl<$($item: Encode),+> Encode for ($($item,)+) {
            #[inline]
            fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Encoded {
                $(self.$index.encode_to(writer, order)
                    .map_err(|error| error.in_field("", concat!(".", $index)))?;)+
                Ok(())
            }
        }
    )+};
}

tuples!((A 0), (A 0, B 1), (A 0, B 1, C 2), (A 0, B 1, C 2, D 3));
tuples!((A 0, B 1, C 2, D 3, E 4));
tuples!((A 0, B 1, C 2, D 3, E 4, F 5));
tuples!((A 0, B 1, C 2, D 3, E 4, F 5, G 6));
tuples!((A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7));
