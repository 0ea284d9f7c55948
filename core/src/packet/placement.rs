//! Where the values that offsets point to are written: after the fields of their origin.

use alloc::vec;
use alloc::vec::Vec;

use super::plan::Slot;
use super::{EncodeError, Encoded};

/// The most zeros that are written to keep offsets as they are.
const GAPS: usize = 16 << 20;

/// A value that offsets count from, while it is being written.
#[derive(Debug)]
pub(super) struct Origin {
    pub(super) start: usize,
    /// The least length of its fields.
    pub(super) min_len: usize,
    pub(super) slot: Slot,
    /// The offsets that the last pass chose. Until one does, the stored ones are tried.
    pub(super) chosen: Vec<usize>,
    pub(super) targets: Vec<Target>,
}

#[derive(Debug, Default)]
pub(super) struct Target {
    /// Its field, from when its offset is computed until it is written.
    pub(super) awaited: Option<u64>,
    /// The least offset that its field can give, and the step to the next. Without these the
    /// offset is not ours to choose.
    pub(super) steps: Option<(usize, usize)>,
    /// What has been written for it, if that is an offset at all.
    pub(super) offset: Option<usize>,
    pub(super) bytes: Vec<u8>,
    /// It is read up to the end of the input, so nothing may follow it.
    pub(super) open_end: bool,
}

impl Origin {
    /// What follows `fields` bytes of fields, if the offsets as they were written allow it.
    /// Targets may overlap where their bytes agree.
    pub(super) fn tail(&self, fields: usize) -> Option<Vec<u8>> {
        let placed = self.targets.iter().map(|target| Some((target.offset?, &target.bytes[..])));
        let mut placed = placed.collect::<Option<Vec<_>>>()?;
        placed.sort_by_key(|(offset, _)| *offset);
        let (mut tail, mut gaps) = (Vec::new(), 0_usize);
        for (offset, bytes) in placed {
            let Some(at) = offset.checked_sub(fields) else {
                bytes.is_empty().then_some(())?;
                continue;
            };
            let gap = at.saturating_sub(tail.len());
            gaps = gaps.checked_add(gap).filter(|gaps| *gaps <= GAPS)?;
            tail.resize(tail.len() + gap, 0);
            let (shared, new) = bytes.split_at(bytes.len().min(tail.len() - at));
            tail[at..].starts_with(shared).then_some(())?;
            tail.extend_from_slice(new);
        }
        let ends_last = |target: &Target| {
            target.offset.map(|offset| offset + target.bytes.len()) == Some(fields + tail.len())
        };
        self.targets.iter().all(|target| !target.open_end || ends_last(target)).then_some(tail)
    }

    /// Offsets that put the targets one after another, past those that cannot move.
    pub(super) fn packed(&self, fields: usize) -> Encoded<Vec<usize>> {
        let (mut offsets, mut end) = (vec![0; self.targets.len()], fields);
        for (target, offset) in self.targets.iter().zip(&mut offsets) {
            if target.steps.is_none() {
                *offset = target.offset.ok_or_else(no_place)?;
                end = end.max(offset.saturating_add(target.bytes.len()));
            }
        }
        let mut order: Vec<_> = self.targets.iter().zip(&mut offsets).collect();
        order.sort_by_key(|(target, _)| target.open_end);
        for (target, offset) in order {
            if let Some(steps) = target.steps {
                *offset = first_from(end, steps).ok_or_else(no_place)?;
                end = offset.saturating_add(target.bytes.len());
            }
        }
        Ok(offsets)
    }
}

/// The first offset from `start` on that a field with these steps can give.
pub(super) fn first_from(start: usize, (least, step): (usize, usize)) -> Option<usize> {
    least.checked_add(start.saturating_sub(least).checked_next_multiple_of(step)?)
}

pub(super) fn followed_open_end() -> EncodeError {
    EncodeError::invalid(
        "a `rest` or `trailing` field would read the target of an offset that follows it; give its \
         type a `byte_len`",
    )
}

pub(super) fn no_place() -> EncodeError {
    EncodeError::invalid(
        "an offset that cannot be computed is negative, points into other bytes, or leaves a gap \
         of more than 16 MiB",
    )
}
