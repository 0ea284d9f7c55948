//! What decoders tell of their steps.
//!
//! A codec that wraps another needs no second decoder: it runs its own `read` around [`Observed`].

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::cell::RefCell;
use core::fmt::{Display, LowerHex};
use core::marker::PhantomData;

pub(crate) use super::log::spell_string;
use super::log::{Log, Outer, spell_variant};
use crate::packet::derived::Sequence;
use crate::packet::items::Extent;
use crate::packet::types::strings::{View, counted};
use crate::packet::varint::read_count;
use crate::packet::{
    BitField, ByteOrder, Codec, Decode, Decoded, Encoded, HasLayout, Reader, WireLayout, Writer,
};

/// A `step` is a part of a path, as in an error: `.topic`, `::Publish.topic`, or nothing.
pub trait Observer: Copy {
    fn record(self, change: impl FnOnce(&mut Log));

    /// Reads a field with `C`.
    fn field<'de, C: Codec<'de, T> + ?Sized, T>(
        self,
        step: &'static str,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: C::Context,
    ) -> Decoded<T>;

    /// What has just been read serves the field at `step` in this role.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn note(self, reader: &Reader<'_>, step: &str, role: &str) {
        self.record(|log| log.take(reader, step, role, None));
    }

    /// What has just been read, if anything, is padding beside the field at `step`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn padding(self, reader: &Reader<'_>, step: &str) {
        self.record(|log| log.take_any(reader, step, "padding", None));
    }

    /// These bits of the run are the `fixed_bits` of the field at `step`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fixed_bits(self, step: &str, shift: u32, width: u32) {
        self.record(|log| log.take_from_run(shift, width, step, "fixed bits", None));
    }
}

/// The observer of ordinary decoding. It names no code that explains, so none is compiled.
#[derive(Clone, Copy)]
pub struct Unobserved;

impl Observer for Unobserved {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn record(self, _: impl FnOnce(&mut Log)) {}

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn field<'de, C: Codec<'de, T> + ?Sized, T>(
        self,
        _: &'static str,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: C::Context,
    ) -> Decoded<T> {
        C::read(reader, order, context)
    }
}

impl Observer for &RefCell<Log> {
    fn record(self, change: impl FnOnce(&mut Log)) {
        change(&mut self.borrow_mut());
    }

    fn field<'de, C: Codec<'de, T> + ?Sized, T>(
        self,
        step: &'static str,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: C::Context,
    ) -> Decoded<T> {
        self.within(step, reader, |reader| C::__read(reader, order, context, self))
    }
}

/// What the runtime's own decoders tell an observer.
pub(crate) trait Observe: Observer {
    fn within<'de, T>(
        self,
        step: &str,
        reader: &mut Reader<'de>,
        read: impl FnOnce(&mut Reader<'de>) -> Decoded<T>,
    ) -> Decoded<T> {
        let mut outer = Outer::default();
        self.record(|log| outer = log.enter(reader, step));
        read(reader).inspect(|_| self.record(|log| log.leave(reader, outer)))
    }

    /// Reads the next item of a list.
    fn item<'de, T>(
        self,
        reader: &mut Reader<'de>,
        read: impl FnOnce(&mut Reader<'de>) -> Decoded<T>,
    ) -> Decoded<T> {
        let mut index = 0;
        self.record(|log| (index, log.next_item) = (log.next_item, log.next_item + 1));
        self.within(&format!("[{index}]"), reader, read)
    }

    /// Reads from bytes that a transform made.
    fn transformed<'de, T>(
        self,
        plain: &mut Reader<'de>,
        read: impl FnOnce(&mut Reader<'de>) -> Decoded<T>,
    ) -> Decoded<T> {
        let mut outer = false;
        self.record(|log| outer = log.enter_transformed());
        let value = read(plain);
        self.record(|log| log.leave_transformed(plain.input(), outer));
        value
    }

    /// The last item of a list has been read, and then its terminator if it has one.
    fn terminator(self, reader: &Reader<'_>, extent: Extent) {
        if extent.terminator().is_some() {
            self.note(reader, "", "terminator");
        }
    }

    /// What has just been read is the field's value, or with a `role` a part of the field.
    fn value(self, reader: &Reader<'_>, role: &str, value: Option<impl Display>) {
        self.record(|log| {
            log.take(reader, "", role, value.map(|value| value.to_string()).as_deref());
        });
    }

    /// What has just been read is text or bytes, with any terminator.
    fn string(self, reader: &Reader<'_>, item: WireLayout, extent: Extent) {
        let end = extent.terminator().map_or(0, <[u8]>::len);
        self.record(|log| log.take_string(reader, item == str::BYTE, end));
    }

    /// What has just been read holds these bytes, and padding.
    fn padded(self, reader: &Reader<'_>, item: WireLayout, bytes: &[u8]) {
        self.value(reader, "", Some(spell_string(bytes, item == str::BYTE)));
    }

    /// Reads the count before a collection, unless that fills a region.
    fn extent(self, reader: &mut Reader<'_>, filling: bool) -> Decoded<Extent> {
        if filling {
            return Ok(Extent::Rest);
        }
        let count = read_count(reader)?;
        self.value(reader, "length", Some(count));
        Ok(Extent::Count(count))
    }

    /// Reads a value that has no fields of its own.
    fn leaf<'de, T: Decode<'de>>(
        self,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        filling: bool,
    ) -> Decoded<T> {
        let item = [str::BYTE, u8::LAYOUT].into_iter().find(|item| T::LAYOUT == counted(*item));
        if item.is_some() {
            // A bad count is left for the type's own decoder to report.
            let _ = self.extent(&mut reader.clone(), filling);
        }
        let value =
            if filling { T::decode_filling(reader, order) } else { T::decode_from(reader, order) }?;
        match item {
            Some(item) => self.string(reader, item, Extent::Rest),
            None => self.value(reader, "", value.__show()),
        }
        Ok(value)
    }
}

impl<O: Observer> Observe for O {}

/// Whether items with this layout are shown together, as text or bytes.
pub(crate) fn is_string(item: WireLayout) -> bool {
    item == u8::LAYOUT || item == str::BYTE
}

/// The value that `bits` stand for, or else the number.
pub(crate) fn spell_bits<T: BitField>(bits: u128, width: u32) -> String {
    let value = T::from_bits(bits, width);
    match value.as_ref().map(|value| (value.__show(), value.__variant())) {
        Some((Some(shown), _)) => shown,
        Some((_, Some(variant))) => format!("{bits}{}", spell_variant(variant)),
        _ => bits.to_string(),
    }
}

/// A set of flags, with the names of those that are set.
pub fn spell_flags<F>(bits: impl LowerHex, set: impl Iterator<Item = (&'static str, F)>) -> String {
    let names: Vec<_> = set.map(|(name, _)| name).collect();
    format!("{bits:#x}{}{}", if names.is_empty() { "" } else { ", " }, names.join(" | "))
}

/// Reads a collection whose items have the codec `I`, and shows them one by one unless they are bytes.
pub(crate) fn observe_sequence<'de, S, I, O: Observer, X: Copy>(
    reader: &mut Reader<'de>,
    extent: Extent,
    order: ByteOrder,
    context: X,
    observer: O,
) -> Decoded<S>
where
    S: Sequence<'de, I, Context = X> + Sequence<'de, Observed<O, I, true>, Context = (O, X)>,
{
    let item = <S as Sequence<'de, I>>::ITEM;
    if is_string(item) {
        return Sequence::<I>::read_items(reader, extent, order, context)
            .inspect(|_| observer.string(reader, item, extent));
    }
    Sequence::<Observed<O, I, true>>::read_items(reader, extent, order, (observer, context))
        .inspect(|_| observer.terminator(reader, extent))
}

/// `C` with an observer, which comes first in the context. An `ITEM` is the next one of a list.
pub struct Observed<O, C, const ITEM: bool = false>(PhantomData<(O, C)>);

#[diagnostic::do_not_recommend]
impl<'de, T, O: Observer, C: Codec<'de, T>, const ITEM: bool> Codec<'de, T>
    for Observed<O, C, ITEM>
{
    type Context = (O, C::Context);
    const LAYOUT: WireLayout = C::LAYOUT;

    fn read(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (observer, context): Self::Context,
    ) -> Decoded<T> {
        if ITEM {
            return observer.item(reader, |reader| C::__read(reader, order, context, observer));
        }
        observer.record(|log| log.seek(reader));
        C::__read(reader, order, context, observer)
    }

    fn write(
        value: &T,
        writer: &mut Writer<'_>,
        order: ByteOrder,
        (_, context): Self::Context,
    ) -> Encoded {
        C::write(value, writer, order, context)
    }
}
