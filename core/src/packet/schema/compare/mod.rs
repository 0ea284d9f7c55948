//! Whether code with one schema reads all that code with another writes.
//!
//! The two schemas are walked side by side, once in each direction. Every difference is a conflict,
//! unless a rule here shows it to be harmless.

mod fields;
mod flags;
mod options;
mod types;
mod variants;
mod walk;

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use self::walk::Walk;
use super::Schema;

/// What [`Schema::compare`] found. It prints as a report.
///
/// One side *reads* the other if every message that the other can write decodes, as a whole, with
/// each value in the field of the same name.
///
/// ```
/// use eventwire::Packet;
/// use eventwire::packet::Schema;
///
/// #[derive(Packet)]
/// enum Old { Buy, Sell }
///
/// #[derive(Packet)]
/// enum New { Buy, Sell, Hold }
///
/// let verdict = Schema::compare(&Schema::of::<Old>(), &Schema::of::<New>());
/// assert!(verdict.new_reads_old() && !verdict.old_reads_new());
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Compatibility {
    reading_old: Vec<Conflict>,
    reading_new: Vec<Conflict>,
}

impl Compatibility {
    pub(super) fn between(old: &Schema, new: &Schema) -> Self {
        if old == new {
            return Self { reading_old: Vec::new(), reading_new: Vec::new() };
        }
        Self { reading_old: Walk::run(old, new, true), reading_new: Walk::run(new, old, false) }
    }

    /// Whether the new code reads all that the old code writes.
    #[must_use]
    pub const fn new_reads_old(&self) -> bool {
        self.reading_old.is_empty()
    }

    /// Whether the old code reads all that the new code writes.
    #[must_use]
    pub const fn old_reads_new(&self) -> bool {
        self.reading_new.is_empty()
    }

    /// Why the new code does not read the old bytes: the first 100 reasons.
    #[must_use]
    pub fn conflicts_reading_old(&self) -> &[Conflict] {
        &self.reading_old
    }

    /// Why the old code does not read the new bytes: the first 100 reasons.
    #[must_use]
    pub fn conflicts_reading_new(&self) -> &[Conflict] {
        &self.reading_new
    }
}

impl fmt::Display for Compatibility {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (code, bytes, conflicts) in
            [("New", "old", &self.reading_old), ("\nOld", "new", &self.reading_new)]
        {
            if conflicts.is_empty() {
                write!(formatter, "{code} code reads {bytes} bytes.")?;
            } else {
                write!(formatter, "{code} code cannot read {bytes} bytes:")?;
                conflicts.iter().try_for_each(|conflict| write!(formatter, "\n  {conflict}"))?;
            }
        }
        Ok(())
    }
}

/// One reason why code cannot read the bytes of another schema.
///
/// ```
/// use eventwire::Packet;
/// use eventwire::packet::Schema;
///
/// #[derive(Packet)]
/// struct Old { price: u16 }
///
/// #[derive(Packet)]
/// struct Order { price: u32 }
///
/// let verdict = Schema::compare(&Schema::of::<Old>(), &Schema::of::<Order>());
/// let conflict = &verdict.conflicts_reading_old()[0];
/// assert_eq!((conflict.path(), conflict.reason()), ("Order.price", "was `u16`, and is now `u32`"));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Conflict {
    path: String,
    reason: String,
}

impl Conflict {
    /// The field, variant or type, such as `Command::Move.x`. The type has its name in the new schema.
    #[must_use]
    pub fn path(&self) -> &str {
        &self.path
    }

    /// What differs, in words that may change.
    #[must_use]
    pub fn reason(&self) -> &str {
        &self.reason
    }
}

impl fmt::Display for Conflict {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {}", self.path, self.reason)
    }
}
