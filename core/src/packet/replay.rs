//! Encoding a value again, where one pass cannot know where its bytes end up.
//!
//! Nearly every value is written once, front to back. That pass only notes what it was unsure of.
//! If that turns out to matter, the value is written again by a [`Plan`], which each pass corrects,
//! until one agrees with it. Encoders give the same bytes every time, so they cannot tell.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::mem::{replace, take};

use super::plan::Plan;
use super::{ByteOrder, Encode, EncodeError, Encoded, Limits, Writer};

/// A caller further out replays the value if need be.
pub(super) const DRIVEN: u8 = 1;
/// An encoder has seen an offset.
pub(super) const SAW_OFFSET: u8 = 1 << 1;
/// An encoder has used the writer's state.
pub(super) const SAW_STATE: u8 = 1 << 2;
/// A check of written bytes was left out, because they were only counted.
pub(super) const UNCHECKED: u8 = 1 << 3;
/// A length was measured apart from the output, and may differ in its real place.
pub(super) const GUESSED: u8 = 1 << 4;
/// An encoder may have chosen its fallback, or missed it, for a wrong reason.
pub(super) const MISLED: u8 = 1 << 5;
/// The bytes are wrong: they hold an offset that is not the final one.
pub(super) const MISPLACED: u8 = 1 << 6;

/// Two or three passes settle nearly every plan.
const PASSES: u32 = 64;

type Write<'w, 'a> = &'w dyn Fn(&mut Writer<'a>) -> Encoded;

/// A writer as it was before an attempt.
#[derive(Clone, Copy)]
struct Before {
    start: usize,
    level: u32,
    marks: u8,
    stateless: bool,
}

impl<'a> Writer<'a> {
    #[inline]
    pub(super) fn mark(&self, marks: u8) {
        self.marks.set(self.marks.get() | marks);
    }

    #[inline]
    pub(super) fn marked(&self, marks: u8) -> bool {
        self.marks.get() & marks != 0
    }

    /// Whether the first pass has to be repeated.
    #[inline]
    pub(super) fn needs_replay(&self, failed: bool) -> bool {
        self.marked(MISLED | MISPLACED) || (failed && self.marked(GUESSED))
    }

    /// Runs `write` so that all of it is written, in its final form, or none.
    #[inline]
    pub(super) fn attempt(&mut self, write: impl Fn(&mut Self) -> Encoded) -> Encoded {
        if self.plan.is_some() {
            return self.attempt_by_plan(&write);
        }
        let before = self.begin_attempt()?;
        let result = write(self);
        self.end_attempt(before, result, &write)
    }

    // This and the next are apart from `attempt` so that they are not compiled for each type.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn begin_attempt(&mut self) -> Encoded<Before> {
        let (level, marks) = (self.depth.level, self.marks.get());
        if marks & DRIVEN != 0 {
            self.depth.descend()?;
        }
        self.marks.set(DRIVEN);
        Ok(Before { start: self.__offset(), level, marks, stateless: self.states.is_empty() })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn end_attempt(
        &mut self,
        before: Before,
        mut result: Encoded,
        write: Write<'_, 'a>,
    ) -> Encoded {
        self.depth.level = before.level;
        if result.is_err() || self.marked(UNCHECKED | MISLED | MISPLACED) {
            result = self.conclude(before, result, write);
        }
        let marks = before.marks;
        self.marks.set(if marks & DRIVEN == 0 { 0 } else { marks | self.marks.get() });
        result
    }

    #[cold]
    fn conclude(&mut self, before: Before, mut result: Encoded, write: Write<'_, 'a>) -> Encoded {
        if before.marks & DRIVEN != 0 {
            if self.marked(UNCHECKED) || (result.is_err() && self.marked(SAW_STATE | GUESSED)) {
                self.mark(MISLED);
            }
        } else if self.needs_replay(result.is_err()) {
            result = self.replay(before, result, write);
        }
        if result.is_err() {
            self.output.truncate(before.start);
            if before.stateless {
                self.states.clear();
            }
        }
        result
    }

    fn replay(&mut self, before: Before, mut result: Encoded, write: Write<'_, 'a>) -> Encoded {
        let mut plan = Box::<Plan>::default();
        for _ in 0..PASSES {
            if before.stateless {
                self.states.clear();
            } else if self.marked(SAW_STATE) {
                // Notes from earlier values are mixed with those of the pass, and cannot be copied.
                let is_wrong = self.marked(MISPLACED) || !plan.is_settled();
                return result.and_then(|()| if is_wrong { Err(shared_state()) } else { Ok(()) });
            }
            self.output.truncate(before.start);
            self.marks.set(DRIVEN);
            plan.start_pass();
            self.plan = Some(plan);
            result = write(self);
            plan = self.plan.take().unwrap_or_default();
            plan.abandon_origins(0);
            if plan.is_settled() {
                return result;
            }
        }
        result.and(Err(unsettled()))
    }

    /// A write that is known to fail is not run, so that it leaves no notes in the state.
    #[cold]
    fn attempt_by_plan(&mut self, write: Write<'_, 'a>) -> Encoded {
        let (start, marks) = (self.__offset(), self.marks.get());
        let entered = self.plan.as_mut().map(|plan| plan.enter_write(start)).transpose()?;
        self.marks.set(DRIVEN);
        let result = self.nested(write);
        let left_notes = self.marked(SAW_STATE);
        self.mark(marks);
        if let (Some(plan), Some(entered)) = (&mut self.plan, entered) {
            plan.leave_write(entered, start, result.as_ref().err(), left_notes);
        }
        result.inspect_err(|_| self.output.truncate(start))
    }

    /// Runs `write` on bytes of its own, whose offsets count from `base`.
    pub(super) fn aside(
        &mut self,
        base: usize,
        write: impl FnOnce(&mut Writer<'_>) -> Encoded,
    ) -> Encoded<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut aside = Writer::new(&mut bytes);
        aside.output.count_from(base);
        aside.marks.set(DRIVEN);
        (aside.depth, aside.states, aside.plan) =
            (self.depth, take(&mut self.states), self.plan.take());
        let result = write(&mut aside);
        (self.states, self.plan) = (take(&mut aside.states), aside.plan.take());
        // Those offsets stay as they are when the bytes around them move.
        self.mark(aside.marks.get() & !SAW_OFFSET);
        drop(aside);
        result.map(|()| bytes)
    }

    /// Runs `write` as for a whole message, with origins and state of its own. It shares the plan,
    /// because passes of its own would multiply with each level of nesting.
    pub(super) fn apart(
        &mut self,
        write: impl FnOnce(&mut Writer<'_>) -> Encoded,
    ) -> Encoded<Vec<u8>> {
        let (states, saw_state) = (take(&mut self.states), self.marks.get() & SAW_STATE);
        let origins = self.plan.as_mut().map(|plan| take(&mut plan.origins));
        let bytes = self.aside(0, write);
        if let (Some(plan), Some(origins)) = (&mut self.plan, origins) {
            plan.abandon_origins(0);
            plan.origins = origins;
        }
        self.states = states;
        self.marks.set(self.marks.get() & !SAW_STATE | saw_state);
        bytes
    }

    /// Notes whether what has just been written would be read up to the end of the input, and
    /// returns the earlier note. Only the targets of offsets depend on it.
    #[inline]
    pub(super) fn set_open_end(&mut self, is_open: bool) -> bool {
        self.plan.as_mut().is_some_and(|plan| replace(&mut plan.open_end, is_open))
    }
}

/// [`Writer::fill`] for a value that one pass could not write. The first `spoilt` bytes are zeroed.
///
/// It takes the depth alone, since whole `Limits` would be stored in memory for every value.
#[cold]
pub(super) fn refill(
    bytes: &mut [u8],
    spoilt: usize,
    value: &impl Encode,
    encode_depth: u32,
) -> (Encoded, usize) {
    bytes.iter_mut().take(spoilt).for_each(|byte| *byte = 0);
    let (mut whole, limits) = (Vec::new(), Limits::new().encode_depth(encode_depth));
    let result = Writer::new(&mut whole).with_limits(limits).write(value, ByteOrder::Big);
    if let Some(bytes) = bytes.get_mut(..whole.len()) {
        bytes.copy_from_slice(&whole);
    }
    (result, whole.len())
}

fn shared_state() -> EncodeError {
    EncodeError::invalid(
        "the value's offsets need a second pass, but it uses state that earlier values left in \
         this writer; write them all with one call, as a tuple",
    )
}

pub(super) fn unsettled() -> EncodeError {
    EncodeError::invalid("the lengths and offsets depend on each other, and do not settle")
}
