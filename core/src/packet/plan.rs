//! What earlier passes over a value have learnt of lengths and offsets that come before their
//! bytes.

use alloc::vec::Vec;
use core::mem::{replace, take};

use super::placement::{Origin, Target};
use super::{EncodeError, Encoded};

/// From this pass on prefixes only grow and gaps may stay, which ends any swinging to and fro.
const FIRM: u32 = 5;

/// Its entries are in the order in which a pass meets them.
#[derive(Debug, Default)]
pub(super) struct Plan {
    entries: Vec<Entry>,
    next: usize,
    pass: u32,
    /// How many numbers this pass has corrected.
    corrections: usize,
    new_failure: bool,
    /// The address of each value that has been measured but not yet written, and its slot.
    measured: Vec<(usize, Slot)>,
    /// The types that offsets count from, innermost last.
    pub(super) origins: Vec<Origin>,
    /// What was written last would be read up to the end of the input.
    pub(super) open_end: bool,
}

#[derive(Debug, Default)]
struct Entry {
    /// The width of a prefix, the length of a region, or the offsets of an origin's targets.
    numbers: Vec<usize>,
    /// For a `Writer::write`: where and how it fails, and the entries inside it.
    failure: Option<(usize, EncodeError)>,
    inner: Vec<Self>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Slot(usize);

/// The plan outside a `Writer::write`.
pub(super) struct Entered {
    entries: Vec<Entry>,
    slot: Slot,
    corrections: usize,
    measured: Vec<(usize, Slot)>,
    origins: usize,
    targets: usize,
}

impl Plan {
    pub(super) fn start_pass(&mut self) {
        *self = Self { entries: take(&mut self.entries), pass: self.pass + 1, ..Self::default() };
    }

    pub(super) fn is_settled(&self) -> bool {
        self.corrections == 0 && !self.new_failure
    }

    pub(super) fn is_firm(&self) -> bool {
        self.pass >= FIRM
    }

    pub(super) fn slot(&mut self) -> Slot {
        if self.next == self.entries.len() {
            self.entries.push(Entry::default());
        }
        self.next += 1;
        Slot(self.next - 1)
    }

    /// What the last pass found, if anything.
    pub(super) fn numbers(&self, slot: Slot) -> &[usize] {
        self.entries.get(slot.0).map_or(&[], |entry| &entry.numbers)
    }

    pub(super) fn correct(&mut self, slot: Slot, numbers: Vec<usize>) {
        if let Some(entry) = self.entries.get_mut(slot.0) {
            entry.numbers = numbers;
        }
        self.corrections += 1;
    }

    /// Drops the origins from `first` on, which a fault has left open. A stale offset may have
    /// been the fault, so the next pass starts from the least that they can be.
    pub(super) fn abandon_origins(&mut self, first: usize) {
        for origin in self.origins.split_off(first.min(self.origins.len())) {
            if origin.chosen.is_empty() && origin.targets.iter().any(|each| each.steps.is_some()) {
                self.correct(origin.slot, [origin.min_len.max(1)].into());
            }
        }
    }

    /// The length in bytes that the last pass found for the value at `address`.
    pub(super) fn measure(&mut self, address: usize) -> Option<usize> {
        let slot = self.slot();
        self.measured.push((address, slot));
        self.numbers(slot).first().copied()
    }

    /// The slot of the value at `address`, which is about to be written.
    pub(super) fn take_measured(&mut self, address: usize) -> Option<Slot> {
        let at = self.measured.iter().position(|(measured, _)| *measured == address)?;
        Some(self.measured.remove(at).1)
    }

    /// Gives the error instead, if this write is known to fail at the offset `start`.
    pub(super) fn enter_write(&mut self, start: usize) -> Encoded<Entered> {
        let slot = self.slot();
        let entry = &mut self.entries[slot.0];
        if let Some((_, error)) = entry.failure.as_ref().filter(|(at, _)| *at == start) {
            return Err(error.clone());
        }
        let inner = take(&mut entry.inner);
        self.next = 0;
        Ok(Entered {
            entries: replace(&mut self.entries, inner),
            slot,
            corrections: self.corrections,
            measured: take(&mut self.measured),
            origins: self.origins.len(),
            targets: self.targets().map_or(0, |targets| targets.len()),
        })
    }

    pub(super) fn leave_write(
        &mut self,
        entered: Entered,
        start: usize,
        error: Option<&EncodeError>,
        left_notes: bool,
    ) {
        self.abandon_origins(entered.origins);
        let inner = replace(&mut self.entries, entered.entries);
        (self.next, self.measured) = (entered.slot.0 + 1, entered.measured);
        // A failure beside a wrong number may go once that is right.
        let failure = error.filter(|_| left_notes && self.corrections == entered.corrections);
        self.new_failure |= failure.is_some();
        let failure = failure.map(|error| (start, error.clone()));
        self.entries[entered.slot.0] = Entry { numbers: Vec::new(), failure, inner };
        if let (Some(_), Some(targets)) = (error, self.targets()) {
            targets.truncate(entered.targets);
        }
    }

    fn targets(&mut self) -> Option<&mut Vec<Target>> {
        self.origins.last_mut().map(|origin| &mut origin.targets)
    }
}
