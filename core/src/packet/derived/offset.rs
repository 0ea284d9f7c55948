//! Offsets: values that lie elsewhere, and the origin that their offsets count from.

use core::marker::PhantomData;

use super::Count;
use crate::packet::describe::Description;
use crate::packet::explain::observer::{Observed, Observer};
use crate::packet::placement::{self, Target, first_from, followed_open_end, no_place};
use crate::packet::reader::End;
use crate::packet::replay::MISPLACED;
use crate::packet::{
    ByteOrder, Codec, DecodeError, DecodeErrorKind, Decoded, Encoded, Reader, WireLayout, Writer,
};

/// What a reader knows of the origin that it is in.
#[derive(Clone, Copy, Debug)]
pub struct Trail {
    /// Where the origin starts, and how far its targets may reach.
    origin: Option<(usize, (usize, End))>,
    /// The end of the last byte of any target so far.
    furthest: usize,
    /// How many offsets led here, and the target and field of one of them. By Brent's method that
    /// is the one at the last power of two, which any loop soon comes back to.
    hops: u32,
    landmark: (usize, u64),
}

impl Trail {
    pub(in crate::packet) const NONE: Self =
        Self { origin: None, furthest: 0, hops: 0, landmark: (usize::MAX, 0) };
}

/// Makes the type at `start` the origin, if it is `marked` as one or there is none yet.
#[inline]
pub fn enter_origin(reader: &mut Reader<'_>, start: usize, marked: bool) -> Option<Trail> {
    let outer = reader.trail;
    (marked || outer.origin.is_none()).then(|| {
        reader.trail = Trail { origin: Some((start, reader.bound())), furthest: 0, ..outer };
        outer
    })
}

/// An origin ends with its fields or its furthest target.
#[inline]
pub fn leave_origin(reader: &mut Reader<'_>, outer: Option<Trail>) -> Decoded<()> {
    let Some(outer) = outer else { return Ok(()) };
    reader.read_bytes(reader.trail.furthest.saturating_sub(reader.offset()))?;
    reader.trail = outer;
    Ok(())
}

/// The counterpart of `enter_origin`. Targets are only written by a plan, so this asks for one.
pub fn open_origin(writer: &mut Writer<'_>, start: usize, min_len: usize, marked: bool) -> bool {
    let Some(plan) = &mut writer.plan else {
        writer.mark(MISPLACED);
        return false;
    };
    let opens = marked || plan.origins.is_empty();
    if opens {
        let slot = plan.slot();
        let chosen = plan.numbers(slot).into();
        plan.origins.push(placement::Origin { start, min_len, slot, chosen, targets: [].into() });
        plan.open_end = false;
    }
    opens
}

/// Writes the targets, or chooses other offsets for the next pass.
pub fn close_origin(writer: &mut Writer<'_>, opened: bool) -> Encoded {
    let end = writer.__offset();
    let Some(plan) = writer.plan.as_mut().filter(|_| opened) else { return Ok(()) };
    let Some(origin) = plan.origins.pop() else { return Ok(()) };
    let fields = end.saturating_sub(origin.start);
    let tail = origin.tail(fields);
    if tail.is_none() || !(origin.chosen.is_empty() || plan.is_firm()) {
        let packed = origin.packed(fields)?;
        if packed != origin.chosen {
            // The types around this one learn its length in the same pass.
            let ends = packed.iter().zip(&origin.targets).filter(|(_, each)| each.steps.is_some());
            let len = ends.map(|(_, target)| target.bytes.len()).sum();
            plan.correct(origin.slot, packed);
            writer.repeat(0, len);
            return Ok(());
        }
    }
    let has_open_target = origin.targets.iter().any(|target| target.open_end);
    let tail = tail.ok_or_else(if has_open_target { followed_open_end } else { no_place })?;
    if plan.open_end && !tail.is_empty() {
        return Err(followed_open_end());
    }
    plan.open_end |= has_open_target;
    writer.write_bytes(&tail);
    Ok(())
}

/// The offset to write for the target `field`. `offset` gives that for a value of the field that holds it,
/// which is `stored` now.
pub fn place(
    writer: &mut Writer<'_>,
    field: u64,
    stored: Count,
    offset: impl Fn(Count) -> Count,
) -> Count {
    let Some(origin) = writer.plan.as_mut().and_then(|plan| plan.origins.last_mut()) else {
        return offset(stored);
    };
    let steps = steps(&offset).unwrap_or((0, 1));
    let chosen = origin.chosen.get(origin.targets.len()).or(origin.chosen.last());
    let chosen = chosen.and_then(|chosen| first_from(*chosen, steps));
    origin.targets.push(Target { awaited: Some(field), steps: Some(steps), ..Target::default() });
    chosen.map_or_else(|| offset(stored), Count::of)
}

/// The least offset that an expression gives, and the distance to the next.
fn steps(offset: impl Fn(Count) -> Count) -> Option<(usize, usize)> {
    let zero = offset(Count::of(0)).0?;
    // A shift or a division ignores the lowest bits. The first that it does not is worth one step.
    let mut changes = (0..64).map_while(|bit| offset(Count::of(1_u64 << bit)).0?.checked_sub(zero));
    let change = changes.find(|change| *change != 0)?;
    let step = change.checked_abs()?;
    let least = if change > 0 && zero >= 0 { zero } else { zero.rem_euclid(step) };
    Some((least.try_into().ok()?, step.try_into().ok()?))
}

/// A value that `C` writes at the offset in the context. `FIELD` tells the fields apart.
pub struct Pointed<C, const FIELD: u64>(PhantomData<C>);

fn follow<'de, T>(
    reader: &mut Reader<'de>,
    (offset, field): (Count, u64),
    read: impl FnOnce(&mut Reader<'de>) -> Decoded<T>,
) -> Decoded<T> {
    let Trail { origin, hops, landmark, .. } = reader.trail;
    let (origin, bound) = origin.unwrap_or((0, reader.bound()));
    let start = offset.get::<usize>().and_then(|offset| offset.checked_add(origin));
    let start = start.ok_or_else(|| reader.error(DecodeErrorKind::OutOfRange))?;
    if landmark == (start, field) {
        return Err(DecodeError::new(start, DecodeErrorKind::OffsetLoop));
    }
    let outside = reader.jump(start, bound)?;
    reader.trail.hops = hops.saturating_add(1);
    if reader.trail.hops.is_power_of_two() {
        reader.trail.landmark = (start, field);
    }
    let value = read(reader)?;
    // Many offsets can point to the same bytes, so even text can outgrow the input.
    reader.charge(reader.offset() - start + 1)?;
    let furthest = reader.trail.furthest.max(reader.offset());
    reader.trail = Trail { furthest, hops, landmark, ..reader.trail };
    reader.resume(outside);
    Ok(value)
}

#[diagnostic::do_not_recommend]
impl<'de, T, C: Codec<'de, T>, const FIELD: u64> Codec<'de, T> for Pointed<C, FIELD> {
    type Context = (Count, C::Context);
    const LAYOUT: WireLayout = WireLayout::at_least("at", 0).holding(C::LAYOUT);

    fn read(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (at, context): Self::Context,
    ) -> Decoded<T> {
        follow(reader, (at, FIELD), |reader| C::read(reader, order, context))
    }

    fn read_into(
        value: &mut T,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (at, context): Self::Context,
    ) -> Decoded<()> {
        follow(reader, (at, FIELD), |reader| C::read_into(value, reader, order, context))
    }

    fn write(
        value: &T,
        writer: &mut Writer<'_>,
        order: ByteOrder,
        (at, context): Self::Context,
    ) -> Encoded {
        let Some(origin) = writer.plan.as_mut().and_then(|plan| plan.origins.last_mut()) else {
            writer.mark(MISPLACED);
            return Ok(());
        };
        let index = origin.targets.iter().rposition(|target| target.awaited == Some(FIELD));
        let index = index.unwrap_or_else(|| {
            origin.targets.push(Target::default());
            origin.targets.len() - 1
        });
        let (offset, start) = (at.get::<usize>(), origin.start);
        (origin.targets[index].awaited, origin.targets[index].offset) = (None, offset);
        let base = start.saturating_add(offset.unwrap_or(0));
        let outer = writer.set_open_end(false);
        let bytes = writer.aside(base, |writer| C::write(value, writer, order, context))?;
        let open_end = writer.set_open_end(outer);
        let origin = writer.plan.as_mut().and_then(|plan| plan.origins.last_mut());
        if let Some(target) = origin.and_then(|origin| origin.targets.get_mut(index)) {
            (target.bytes, target.open_end) = (bytes, open_end);
        }
        Ok(())
    }

    fn __describe_codec() -> Description {
        C::__describe_codec()
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (at, context): Self::Context,
        observer: O,
    ) -> Decoded<T> {
        Pointed::<Observed<O, C>, FIELD>::read(reader, order, (at, (observer, context)))
    }
}
