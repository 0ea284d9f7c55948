//! The values of the constants that options name, as they stand in a schema.

use alloc::collections::BTreeSet;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::{Debug, LowerHex};

use crc::{Algorithm, Crc, Implementation, Width};

use super::text::{Quoted, is_in_word};
use crate::packet::bits::mask;
use crate::packet::transform::{Escape, Mask};
use crate::packet::{BitField, ByteOrder, Encode, Writer};

/// A type whose values have the spelling that the derive gives to literals.
pub trait Literal {
    fn literal(&self) -> String;
}

macro_rules! displayed {
    ($($type:ty),+) => {$(
        impl Literal for $type {
            fn literal(&self) -> String {
                self.to_string()
            }
        }
    )+};
}

displayed!(bool, u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);

impl Literal for ByteOrder {
    fn literal(&self) -> String {
        format!("ByteOrder::{self:?}")
    }
}

impl Literal for str {
    fn literal(&self) -> String {
        self.as_bytes().literal()
    }
}

impl Literal for [u8] {
    fn literal(&self) -> String {
        Quoted(self).to_string()
    }
}

impl<const N: usize> Literal for [u8; N] {
    fn literal(&self) -> String {
        self[..].literal()
    }
}

impl<T: Literal> Literal for core::ops::Range<T> {
    fn literal(&self) -> String {
        format!("({}..{})", self.start.literal(), self.end.literal())
    }
}

impl<T: Literal> Literal for core::ops::RangeInclusive<T> {
    fn literal(&self) -> String {
        format!("({}..={})", self.start().literal(), self.end().literal())
    }
}

impl<W: Width + LowerHex> Literal for Algorithm<W> {
    fn literal(&self) -> String {
        let Self { width, poly, init, refin, refout, xorout, .. } = self;
        format!("crc({width}, {poly:#x}, {init:#x}, {refin}, {refout}, {xorout:#x})")
    }
}

impl<W: Width + LowerHex, I: Implementation> Literal for Crc<W, I> {
    fn literal(&self) -> String {
        self.algorithm.literal()
    }
}

impl<const N: usize> Literal for Mask<N> {
    fn literal(&self) -> String {
        format!("Mask({})", self.0.literal())
    }
}

impl Literal for Escape {
    fn literal(&self) -> String {
        let codes: Vec<_> =
            self.codes.iter().map(|(byte, code)| format!("({byte}, {code})")).collect();
        format!("Escape::new({}, &[{}])", self.escape, codes.join(", "))
    }
}

impl<T: Literal> Literal for Option<T> {
    fn literal(&self) -> String {
        self.as_ref().map_or_else(|| "None".into(), |value| format!("Some({})", value.literal()))
    }
}

impl<T: Literal + ?Sized> Literal for &T {
    fn literal(&self) -> String {
        T::literal(self)
    }
}

/// A constant of any type, with its name. `(&&&&Constant(..)).__spell()` takes the first of the four
/// traits below that the type allows, because method lookup strips one reference at a time.
pub struct Constant<'a, T: ?Sized>(pub &'a T, pub &'static str);

pub trait ByValue {
    fn __spell(&self) -> String;
}

impl<T: Literal + ?Sized> ByValue for &&&Constant<'_, T> {
    fn __spell(&self) -> String {
        self.0.literal()
    }
}

pub trait ByBytes {
    fn __spell(&self) -> String;
}

impl<T: Encode + ?Sized> ByBytes for &&Constant<'_, T> {
    fn __spell(&self) -> String {
        format!("{}[{}]", self.1, Quoted(&bytes(self.0, ByteOrder::Big)))
    }
}

pub trait ByVariant {
    fn __spell(&self) -> String;
}

impl<T: Debug + ?Sized> ByVariant for &Constant<'_, T> {
    /// Anything but a bare name could differ between builds, as an address does.
    fn __spell(&self) -> String {
        let shown = format!("{:?}", self.0);
        let is_name = shown.starts_with(char::is_alphabetic) && shown.chars().all(is_in_word);
        if is_name { format!("{}[{shown}]", self.1) } else { self.1.into() }
    }
}

pub trait ByName {
    fn __spell(&self) -> String;
}

impl<T: ?Sized> ByName for Constant<'_, T> {
    fn __spell(&self) -> String {
        self.1.into()
    }
}

/// A value that cannot be encoded has none.
fn bytes(value: &(impl Encode + ?Sized), order: ByteOrder) -> Vec<u8> {
    let mut bytes = Vec::new();
    let written = Writer::new(&mut bytes).write(&value, order);
    written.map(|()| bytes).unwrap_or_default()
}

fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().fold("0x".into(), |digits: String, byte| format!("{digits}{byte:02x}"))
}

/// A string if the byte order does not matter, and otherwise a number with all its digits.
pub fn spell_magic(magic: &impl Encode) -> String {
    let [big, little] = [ByteOrder::Big, ByteOrder::Little].map(|order| bytes(magic, order));
    if big == little {
        Quoted(&big).to_string()
    } else if big.iter().eq(little.iter().rev()) {
        hexadecimal(&big)
    } else {
        format!("{} or {}", hexadecimal(&big), hexadecimal(&little))
    }
}

#[must_use]
pub fn spell_len(len: usize) -> String {
    len.to_string()
}

/// The flags of a set, each as a line of its declaration. `named` gives those among some bits.
pub fn spell_masks<F, B: BitField + LowerHex + Ord, I: Iterator<Item = (&'static str, F)>>(
    named: impl Fn(B) -> I,
    bits: fn(&F) -> B,
) -> String {
    // A flag of several bits hides later ones inside it, so each bit is also asked for alone.
    let asked = (0..B::WIDTH).map(|bit| 1 << bit).chain([mask(B::WIDTH)]);
    let flags = asked.filter_map(|asked| B::from_bits(asked, B::WIDTH)).flat_map(named);
    let flags: BTreeSet<_> = flags.map(|(name, flag)| (bits(&flag), name)).collect();
    let line = |(mask, name)| format!("{name}: flag (mask = {mask:#x})");
    flags.into_iter().map(line).collect::<Vec<_>>().join("\n")
}

/// The name of a type in quotes. It is the compiler's, so that an alias hides no change.
#[must_use]
pub fn spell_type<T: ?Sized>() -> String {
    Quoted(bare_name::<T>().as_bytes()).to_string()
}

/// The name of a type without modules and lifetimes, whose spelling differs between compilers.
pub(super) fn bare_name<T: ?Sized>() -> String {
    let full = core::any::type_name::<T>().replace("{{closure}}", "");
    let full =
        ["'_, ", "<'_>", "'_ "].iter().fold(full, |name, lifetime| name.replace(lifetime, ""));
    let mut name = String::new();
    for piece in full.split("::") {
        name.truncate(name.trim_end_matches(is_in_word).len());
        // A type that is declared in a method has `<Type as Trait>` in its path.
        if name.ends_with('>') {
            let mut depth = 0;
            let opening = name.rfind(|each| {
                depth += i32::from(each == '>') - i32::from(each == '<');
                depth == 0
            });
            name.truncate(name[..opening.unwrap_or(0)].trim_end_matches(is_in_word).len());
        }
        name += piece;
    }
    name
}
