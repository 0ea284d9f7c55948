//! The flags of two sets. A reader keeps the bits that it has no name for.

use alloc::collections::BTreeMap;
use alloc::format;

use super::options::Orders;
use super::walk::{Pair, Place, Walk};
use crate::packet::schema::model::Field;

/// The bits of a flag, or all if its text does not say.
fn mask(flag: &Field) -> u128 {
    let digits = flag.options.text("mask").and_then(|mask| mask.strip_prefix("0x"));
    digits.and_then(|digits| u128::from_str_radix(digits, 16).ok()).unwrap_or(u128::MAX)
}

impl<'a> Walk<'a> {
    pub(super) fn flags(&mut self, flags: Pair<&'a [Field]>, place: Place, path: &str) {
        let named: Pair<BTreeMap<_, _>> =
            flags.map(|all| all.iter().map(|flag| (&flag.name, flag)).collect());
        let unwritten = flags.reader.iter().filter(|flag| !named.writer.contains_key(&flag.name));
        // `is_all` and `complement` go by the flags that have names.
        for flag in unwritten.clone().filter(|_| place.inspected) {
            let reason = format!(
                "an expression looks at the set, and {} code lacks this flag",
                self.ages().writer
            );
            self.conflict(&format!("{path}::{}", flag.name), reason);
        }
        let read_as_others = unwritten.fold(0, |all, flag| all | mask(flag));
        for writer in flags.writer {
            let path = format!("{path}::{}", writer.name);
            if let Some(reader) = named.reader.get(&writer.name) {
                let options = Pair { writer: &writer.options, reader: &reader.options };
                self.options(options, &[], [Orders::AT_ROOT; 2], &path);
            } else if mask(writer) & read_as_others != 0 {
                self.conflict(
                    &path,
                    format!("{} code reads it as another flag", self.ages().reader),
                );
            } else if place.inspected {
                self.conflict(&path, format!("{} code does not know it", self.ages().reader));
            }
        }
    }
}
