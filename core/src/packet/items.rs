//! The loops over the items of a collection, and the limits on them.

use alloc::vec::Vec;
use core::mem::ManuallyDrop;

use super::{DecodeError, Decoded, EncodeError, Encoded, Reader, WireLayout, Writer};

/// Where a string or a collection ends.
#[derive(Clone, Copy, Debug)]
pub enum Extent {
    /// After this many items.
    Count(usize),
    /// With the input or the region.
    Rest,
    /// Where these bytes take the place of an item.
    Until(&'static [u8]),
}

impl Extent {
    #[inline]
    pub(super) fn terminator(self) -> Option<&'static [u8]> {
        if let Self::Until(terminator) = self { Some(terminator) } else { None }
    }

    /// Reads items that are single bytes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn read_bytes<'de>(self, reader: &mut Reader<'de>) -> Decoded<&'de [u8]> {
        let rest = reader.rest();
        match self {
            Self::Count(len) => reader.read_bytes(len),
            Self::Rest => reader.read_bytes(reader.rest_to_end()?.len()),
            Self::Until(end) => {
                let len = find(rest, &[], end).ok_or_else(|| unterminated(reader, end))?;
                reader.read_bytes(len + end.len()).map(|bytes| &bytes[..len])
            }
        }
    }

    /// Whether the item with this index exists. If not, the terminator has been read.
    #[inline]
    pub(super) fn has(
        self,
        index: usize,
        item: WireLayout,
        reader: &mut Reader<'_>,
    ) -> Decoded<bool> {
        let rest = reader.rest();
        match self {
            Self::Count(count) => Ok(index < count),
            Self::Rest if (1..=reader.spare_bits.into()).contains(&item.bits()) => Ok(true),
            Self::Rest => reader.is_at_end().map(|ended| !ended),
            Self::Until(end) if rest.starts_with(end) => {
                reader.read_bytes(end.len()).map(|_| false)
            }
            Self::Until(end) if end.starts_with(rest) => Err(unterminated(reader, end)),
            Self::Until(_) => Ok(true),
        }
    }
}

#[inline]
fn unterminated(reader: &Reader<'_>, terminator: &'static [u8]) -> DecodeError {
    reader.too_short(reader.rest().len() + 1).awaiting(terminator)
}

/// The first place in `bytes` where `needle` starts. It may run on into `after`.
pub(super) fn find(bytes: &[u8], after: &[u8], needle: &[u8]) -> Option<usize> {
    let Some(&first) = needle.first() else { return Some(0) };
    memchr::memchr_iter(first, bytes)
        .find(|&at| bytes[at..].iter().chain(after).take(needle.len()).eq(needle))
}

#[cold]
pub(super) fn holds_terminator() -> EncodeError {
    EncodeError::invalid("the value holds its own terminator or padding, so it would be cut short")
}

#[inline]
pub(super) fn read_array<'de, T, const N: usize>(
    reader: &mut Reader<'de>,
    read: impl Fn(&mut Reader<'de>) -> Decoded<T>,
) -> Decoded<[T; N]> {
    let mut items = [const { None }; N];
    for (index, item) in items.iter_mut().enumerate() {
        *item = Some(read(reader).map_err(|error| error.in_item(index))?);
    }
    Ok(items.map(|item| item.expect("filled above")))
}

/// Makes `items` the next `count` values of a fixed length that is not 0.
#[inline]
pub(super) fn read_fixed<'de, T>(
    items: &mut Vec<T>,
    count: usize,
    layout: WireLayout,
    reader: &mut Reader<'de>,
    read: impl Fn(&mut Reader<'de>) -> Decoded<T>,
) -> Decoded<()> {
    if reader.skips_tails() {
        return read_grown(items, count, reader, &read);
    }
    let (bytes, mut local) =
        (reader.read_bytes(count.saturating_mul(layout.min_len()))?, reader.clone());
    let after = reader.rest();
    items.clear();
    items.reserve(count);
    for (index, piece) in bytes.chunks_exact(layout.min_len()).enumerate() {
        // Each item is read from a slice of a constant length, so no bounds checks remain.
        local.seek(piece);
        let outside = local.enter(piece.len())?;
        let item = read(&mut local).and_then(|item| local.leave(outside).map(|()| item));
        items.push(item.map_err(|error| error.in_item(index))?);
    }
    local.seek(after);
    *reader = local;
    Ok(())
}

/// The same, for values that a later version may have made longer.
#[cold]
fn read_grown<'de, T>(
    items: &mut Vec<T>,
    count: usize,
    reader: &mut Reader<'de>,
    read: &dyn Fn(&mut Reader<'de>) -> Decoded<T>,
) -> Decoded<()> {
    items.clear();
    for index in 0..count {
        items.push(read(reader).map_err(|error| error.in_item(index))?);
    }
    Ok(())
}

/// Makes `items` the values up to `extent`, reading over the old ones as far as they go.
#[inline]
pub(super) fn read_vec<'de, T>(
    items: &mut Vec<T>,
    (extent, layout): (Extent, WireLayout),
    reader: &mut Reader<'de>,
    read_run: impl FnOnce(&mut Vec<T>, usize, &mut Reader<'de>) -> Decoded<()>,
    read: impl Fn(&mut Reader<'de>) -> Decoded<T>,
    read_into: impl Fn(&mut T, &mut Reader<'de>) -> Decoded<()>,
) -> Decoded<()> {
    reader.nested(|reader| {
        let (left, fixed) = (reader.rest().len(), layout.fixed_len().filter(|len| *len > 0));
        if let Extent::Rest = extent {
            reader.rest_to_end()?;
        }
        let count = match (extent, fixed) {
            (Extent::Count(count), _) => Some(count),
            (Extent::Rest, Some(len)) if left.is_multiple_of(len) && !reader.skips_tails() => {
                Some(left / len)
            }
            _ => None,
        };
        if let Some(count) = count {
            let (needed, memory) = (least_len(count, layout), count.saturating_mul(size_of::<T>()));
            if needed > left {
                return Err(reader.too_short(needed));
            }
            if fixed.is_some() && !core::mem::needs_drop::<T>() {
                reader.charge_for(memory, needed)?;
                return read_run(items, count, reader);
            }
            if count <= left && reader.may_reserve(memory) {
                items.reserve(count.saturating_sub(items.len()));
            }
        }
        read_while(
            items,
            layout,
            reader,
            |read, reader| extent.has(read.len(), layout, reader),
            read,
            read_into,
        )
        .map_err(|error| error.among(count.unwrap_or(0), layout.min_len()))
    })
}

/// The fewest bytes that `count` items take.
#[inline]
pub(super) fn least_len(count: usize, item: WireLayout) -> usize {
    match item.bits() {
        0 => count.saturating_mul(item.min_len()),
        bits => count.saturating_mul(bits as usize) / 8,
    }
}

/// Reads items while `more`, which is given those read so far, says that there are.
#[inline]
pub(super) fn read_while<'de, T>(
    items: &mut Vec<T>,
    layout: WireLayout,
    reader: &mut Reader<'de>,
    more: impl Fn(&[T], &mut Reader<'de>) -> Decoded<bool>,
    read: impl Fn(&mut Reader<'de>) -> Decoded<T>,
    read_into: impl Fn(&mut T, &mut Reader<'de>) -> Decoded<()>,
) -> Decoded<()> {
    let mut index = 0;
    while more(&items[..index], reader)? {
        let before = reader.offset();
        reader.charge(size_of::<T>())?;
        match items.get_mut(index) {
            Some(item) => read_into(item, reader).map_err(|error| error.in_item(index))?,
            None => push(items, read(reader).map_err(|error| error.in_item(index))?),
        }
        if layout.min_len() == 0 && layout.bits() == 0 && reader.offset() == before {
            reader.count_empty_item()?;
        }
        index += 1;
    }
    items.truncate(index);
    Ok(())
}

/// `Vec::push` drops the item if growing panics, and so needs it on the stack. Copying it from there
/// stalls on the stores of its fields.
#[cfg_attr(not(debug_assertions), inline(always))]
fn push<T>(items: &mut Vec<T>, item: T) {
    let item = ManuallyDrop::new(item);
    while items.len() == items.capacity() {
        items.reserve(1);
    }
    items.push(ManuallyDrop::into_inner(item));
}

/// Writes the items, and then the terminator if there is one.
#[inline]
pub(super) fn write_each<T>(
    items: impl IntoIterator<Item = T>,
    terminator: Option<&[u8]>,
    writer: &mut Writer<'_>,
    write: impl Fn(T, &mut Writer<'_>) -> Encoded,
) -> Encoded {
    writer.nested(|writer| {
        // Items that start like the terminator, which the bytes after them may complete.
        let mut suspects = Vec::new();
        for (index, item) in items.into_iter().enumerate() {
            let start = writer.__offset();
            write(item, writer).map_err(|error| error.in_item(index))?;
            if let Some(end) = terminator
                && writer
                    .written_to_check(start)
                    .is_some_and(|item| item.iter().zip(end).all(|(a, b)| a == b))
            {
                suspects.push((index, start));
            }
        }
        let Some(end) = terminator else { return Ok(()) };
        writer.write_bytes(end);
        suspects.retain(|(_, start)| {
            writer.written_to_check(*start).is_some_and(|rest| rest.starts_with(end))
        });
        suspects.first().map_or(Ok(()), |(index, _)| Err(holds_terminator().in_item(*index)))
    })
}
