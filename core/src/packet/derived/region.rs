//! Regions: values, or the last fields of a type, whose length in bytes is given before them.

use alloc::vec;
use core::marker::PhantomData;
use core::ptr;

use super::{Count, Prefix, driven};
use crate::packet::describe::Description;
use crate::packet::explain::observer::{Observer, Unobserved};
use crate::packet::plan::Slot;
use crate::packet::reader::Outside;
use crate::packet::replay::{GUESSED, MISLED, MISPLACED, SAW_OFFSET, SAW_STATE};
use crate::packet::{ByteOrder, Codec, Decoded, EncodeError, Encoded, Reader, WireLayout, Writer};

/// Where the length of a region comes from.
pub trait Size {
    type Context: Copy;
    const LAYOUT: WireLayout;

    fn read_size(
        reader: &mut Reader<'_>,
        order: ByteOrder,
        context: Self::Context,
    ) -> Decoded<usize>;

    /// `address` is that of the value, by which `byte_count` knows it.
    fn write_region(
        writer: &mut Writer<'_>,
        order: ByteOrder,
        context: Self::Context,
        address: usize,
        body: impl Fn(&mut Writer<'_>) -> Encoded,
    ) -> Encoded;
}

impl<P: Prefix> Size for P {
    type Context = ();
    const LAYOUT: WireLayout = P::OWN.noting("bytes");

    #[inline]
    fn read_size(reader: &mut Reader<'_>, order: ByteOrder, (): ()) -> Decoded<usize> {
        P::read_len(reader, order)
    }

    #[inline]
    fn write_region(
        writer: &mut Writer<'_>,
        order: ByteOrder,
        (): (),
        _: usize,
        body: impl Fn(&mut Writer<'_>) -> Encoded,
    ) -> Encoded {
        let write = |writer: &mut Writer<'_>| {
            let opened = open_region::<P>(writer);
            body(writer)?;
            close_region::<P>(writer, opened, order)
        };
        if const { P::OWN.fixed_len().is_some() } { write(writer) } else { driven(writer, write) }
    }
}

impl Size for Count {
    type Context = Self;
    const LAYOUT: WireLayout = WireLayout::fixed("given bytes", 0);

    #[inline]
    fn read_size(reader: &mut Reader<'_>, _: ByteOrder, size: Self) -> Decoded<usize> {
        size.to_len(reader)
    }

    #[inline]
    fn write_region(
        writer: &mut Writer<'_>,
        _: ByteOrder,
        size: Self,
        address: usize,
        body: impl Fn(&mut Writer<'_>) -> Encoded,
    ) -> Encoded {
        // Walking the body again while measuring would double the work at each level of nesting.
        if writer.measuring && size.get().is_some_and(|len| writer.output.overflow(len)) {
            return Ok(());
        }
        let slot = writer.plan.as_mut().and_then(|plan| plan.take_measured(address));
        let start = writer.__offset();
        body(writer)?;
        writer.set_open_end(false);
        let len = writer.__offset() - start;
        if let (Some(plan), Some(slot)) = (&mut writer.plan, slot)
            && size != Self::of(len)
            && plan.numbers(slot) != [len]
        {
            plan.correct(slot, vec![len]);
            return Ok(());
        }
        size.check(len)
    }
}

/// No length: the region takes all but a trailer, whose length is the context.
pub struct Before;

impl Size for Before {
    type Context = usize;
    const LAYOUT: WireLayout = WireLayout::at_least("before a trailer", 0);

    #[inline]
    fn read_size(reader: &mut Reader<'_>, _: ByteOrder, trailer: usize) -> Decoded<usize> {
        reader.rest_to_end()?.len().checked_sub(trailer).ok_or_else(|| reader.too_short(trailer))
    }

    #[inline]
    fn write_region(
        writer: &mut Writer<'_>,
        _: ByteOrder,
        _: usize,
        _: usize,
        body: impl Fn(&mut Writer<'_>) -> Encoded,
    ) -> Encoded {
        body(writer)?;
        writer.set_open_end(true);
        Ok(())
    }
}

#[must_use]
#[expect(clippy::missing_panics_doc, reason = "not API")]
pub const fn trailer_len(trailer: WireLayout) -> usize {
    trailer.fixed_len().expect("the fields after a `rest` must have a fixed length")
}

/// How many bytes `C` writes for `value`. If that depends on where they go, this is a guess, which
/// `parent` corrects in another pass.
#[inline]
pub fn byte_count<'de, C: Codec<'de, T>, T>(
    parent: &mut Writer<'_>,
    value: &T,
    order: ByteOrder,
    context: C::Context,
) -> Encoded<Count> {
    let address = ptr::from_ref(value).addr();
    if let Some(len) = parent.plan.as_mut().and_then(|plan| plan.measure(address)) {
        return Ok(Count::of(len));
    }
    let mut writer = Writer::over(&mut []);
    (writer.measuring, writer.depth) = (true, parent.depth);
    let result = C::write(value, &mut writer, order, context);
    if writer.marked(SAW_OFFSET | SAW_STATE | GUESSED | MISLED | MISPLACED) {
        // A real fault is met again when the value is written in its place.
        parent.mark(GUESSED);
    } else {
        result?;
    }
    Ok(Count::of(writer.__offset()))
}

/// A value that `C` writes, in a region whose length `S` gives.
pub struct Region<S, C>(PhantomData<(S, C)>);

#[diagnostic::do_not_recommend]
impl<'de, T, S: Size, C: Codec<'de, T>> Codec<'de, T> for Region<S, C> {
    type Context = (S::Context, C::Context);
    const LAYOUT: WireLayout = S::LAYOUT.then(C::LAYOUT);

    #[inline]
    fn read(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (size, context): Self::Context,
    ) -> Decoded<T> {
        let outside = enter_region::<S>(reader, order, size, Unobserved, "")?;
        let value = C::read(reader, order, context)?;
        reader.leave(outside).map(|()| value)
    }

    #[inline]
    fn read_into(
        value: &mut T,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (size, context): Self::Context,
    ) -> Decoded<()> {
        let outside = enter_region::<S>(reader, order, size, Unobserved, "")?;
        C::read_into(value, reader, order, context)?;
        reader.leave(outside)
    }

    #[inline]
    fn write(
        value: &T,
        writer: &mut Writer<'_>,
        order: ByteOrder,
        (size, context): Self::Context,
    ) -> Encoded {
        let body = |writer: &mut Writer<'_>| C::write(value, writer, order, context);
        S::write_region(writer, order, size, ptr::from_ref(value).addr(), body)
    }

    fn __describe_codec() -> Description {
        C::__describe_codec()
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (size, context): Self::Context,
        observer: O,
    ) -> Decoded<T> {
        let outside = enter_region::<S>(reader, order, size, observer, "")?;
        let value = C::__read(reader, order, context, observer)?;
        reader.leave(outside).map(|()| value)
    }
}

/// Tells `observer` of the length, which belongs to the field at `step`.
#[inline]
pub fn enter_region<'de, S: Size>(
    reader: &mut Reader<'de>,
    order: ByteOrder,
    context: S::Context,
    observer: impl Observer,
    step: &str,
) -> Decoded<Outside<'de>> {
    let len = S::read_size(reader, order, context)?;
    observer.record(|log| log.take_length(reader, step, len));
    reader.enter(len)
}

#[inline]
pub fn leave_region<'de>(reader: &mut Reader<'de>, outside: Outside<'de>) -> Decoded<()> {
    reader.leave(outside)
}

/// The most bytes that a prefix of the user's own type may take.
const LONGEST_PREFIX: usize = 32;

/// A region whose prefix is yet to be filled in.
#[derive(Clone, Copy)]
pub struct Opened {
    start: usize,
    /// How many bytes have been left for the prefix.
    reserved: usize,
    /// For a prefix whose width varies: its place in the plan, and whether an offset had been seen
    /// before it.
    slot: Option<Slot>,
    saw_offset: u8,
}

/// Leaves room for the shortest prefix, or for the one that the last pass needed.
#[inline]
pub fn open_region<P: Prefix>(writer: &mut Writer<'_>) -> Opened {
    let (start, reserved) = (writer.__offset(), P::OWN.min_len().min(LONGEST_PREFIX));
    let mut opened = Opened { start, reserved, slot: None, saw_offset: 0 };
    if const { P::OWN.fixed_len().is_none() } {
        opened.saw_offset = writer.marks.replace(writer.marks.get() & !SAW_OFFSET) & SAW_OFFSET;
        if let Some(plan) = &mut writer.plan {
            let slot = *opened.slot.insert(plan.slot());
            let width = plan.numbers(slot).first().copied();
            opened.reserved = width.unwrap_or(reserved).min(LONGEST_PREFIX);
            writer.repeat(0, opened.reserved);
            return opened;
        }
    }
    writer.write_bytes(&[0; LONGEST_PREFIX][..reserved]);
    opened
}

/// Fills in the prefix, and moves the region if that has another width than was left for it.
#[inline]
pub fn close_region<P: Prefix>(
    writer: &mut Writer<'_>,
    opened: Opened,
    order: ByteOrder,
) -> Encoded {
    let (Opened { start, reserved, .. }, mut prefix) = (opened, [0; LONGEST_PREFIX]);
    let len = writer.__offset().saturating_sub(start).saturating_sub(reserved);
    let mut width = {
        let mut aside = Writer::over(&mut prefix);
        P::write_len(len, &mut aside, order)?;
        aside.__offset()
    };
    if width < P::OWN.min_len() || width > LONGEST_PREFIX {
        return Err(EncodeError::invalid(
            "the length prefix is shorter than its layout says, or longer than 32 bytes",
        ));
    }
    // An encoder that writes less when it starts later could keep the width swinging for ever.
    if width < reserved
        && reserved <= P::STRETCH
        && writer.plan.as_ref().is_some_and(|plan| plan.is_firm())
    {
        prefix[..reserved - 1].iter_mut().for_each(|byte| *byte |= 0x80);
        width = reserved;
    }
    if width != reserved {
        move_region(writer, opened, len, width);
    }
    writer.mark(opened.saw_offset);
    writer.set_open_end(false);
    if let Some(field) = writer.written_from(start).and_then(|region| region.get_mut(..width)) {
        field.copy_from_slice(&prefix[..width]);
    }
    Ok(())
}

/// Makes the `len` bytes of a region follow a prefix of `width` bytes.
#[inline]
fn move_region(writer: &mut Writer<'_>, opened: Opened, len: usize, width: usize) {
    let Opened { start, reserved, slot, .. } = opened;
    if let (Some(plan), Some(slot)) = (&mut writer.plan, slot) {
        plan.correct(slot, vec![width]);
    } else if writer.marked(SAW_OFFSET) {
        writer.mark(MISPLACED);
    }
    writer.repeat(0, width.saturating_sub(reserved));
    let end = reserved.max(width) + len;
    if let Some(region) = writer.written_from(start).and_then(|region| region.get_mut(..end)) {
        region.copy_within(reserved..reserved + len, width);
    }
    if width < reserved {
        writer.output.truncate(start + width + len);
    }
}
