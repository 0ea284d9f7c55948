//! Writing the items of a hash table, whose order differs from run to run.

#[cfg(feature = "journal")]
use std::cell::Cell;

use super::items::write_each;
use super::{ByteOrder, Encode, Encoded, Writer};

#[cfg(feature = "journal")]
thread_local! {
    static IS_SORTED: Cell<bool> = const { Cell::new(false) };
}

/// While `encode` runs, equal tables give equal bytes. It must not panic.
#[cfg(feature = "journal")]
#[inline]
pub(crate) fn sorted<T>(encode: impl FnOnce() -> T) -> T {
    let outer = IS_SORTED.replace(true);
    let result = encode();
    IS_SORTED.set(outer);
    result
}

#[inline]
pub(super) fn write_all<T: Encode>(
    items: impl IntoIterator<Item = T>,
    writer: &mut Writer<'_>,
    order: ByteOrder,
) -> Encoded {
    #[cfg(feature = "journal")]
    if IS_SORTED.get() {
        let encode = |item: T| {
            let mut bytes = Vec::new();
            let written = Writer::new(&mut bytes).write(&item, order);
            written.map(|()| bytes)
        };
        let mut all = items.into_iter().map(encode).collect::<Result<Vec<_>, _>>()?;
        all.sort_unstable();
        all.iter().for_each(|bytes| writer.write_bytes(bytes));
        return Ok(());
    }
    write_each(items, None, writer, |item, writer| item.encode_to(writer, order))
}
