//! Conversions and comparisons.

use std::fmt;
use std::hash::{Hash, Hasher};

use bytes::Bytes;

use super::Rope;
use crate::buffer::ChunkPool;
use crate::buffer::memory::Segment;
use crate::reset::Reset;

/// A copy, in one pooled block.
impl From<&[u8]> for Rope {
    fn from(bytes: &[u8]) -> Self {
        if bytes.is_empty() {
            return Self::new();
        }
        let mut space = ChunkPool::global().space(bytes.len());
        space.put(bytes);
        Self::from_segment(space.into_segment())
    }
}

/// A copy, in one pooled block.
impl<const N: usize> From<&[u8; N]> for Rope {
    fn from(bytes: &[u8; N]) -> Self {
        bytes.as_slice().into()
    }
}

/// A copy, in one pooled block.
impl From<&str> for Rope {
    fn from(text: &str) -> Self {
        text.as_bytes().into()
    }
}

/// Shares the memory.
impl From<Bytes> for Rope {
    fn from(bytes: Bytes) -> Self {
        if bytes.is_empty() { Self::new() } else { Self::from_segment(Segment::from_bytes(bytes)) }
    }
}

/// Takes over the memory.
impl From<Vec<u8>> for Rope {
    fn from(bytes: Vec<u8>) -> Self {
        Bytes::from(bytes).into()
    }
}

/// Takes over the memory.
impl From<String> for Rope {
    fn from(text: String) -> Self {
        Bytes::from(text).into()
    }
}

/// Shares the memory, if it is in one piece.
impl From<Rope> for Bytes {
    fn from(mut rope: Rope) -> Self {
        if rope.make_contiguous().is_empty() { Self::new() } else { Self::from_owner(rope.head) }
    }
}

impl From<Rope> for Vec<u8> {
    fn from(rope: Rope) -> Self {
        rope.to_vec()
    }
}

impl Extend<Self> for Rope {
    fn extend<I: IntoIterator<Item = Self>>(&mut self, ropes: I) {
        ropes.into_iter().for_each(|rope| self.append(rope));
    }
}

impl FromIterator<Self> for Rope {
    fn from_iter<I: IntoIterator<Item = Self>>(ropes: I) -> Self {
        let mut joined = Self::new();
        joined.extend(ropes);
        joined
    }
}

/// Lets go of the chunks.
#[diagnostic::do_not_recommend]
impl Reset for Rope {
    #[inline]
    fn reset(&mut self) {
        *self = Self::new();
    }
}

impl Rope {
    /// Whether the first bytes are `prefix`.
    #[must_use]
    pub fn starts_with(&self, mut prefix: &[u8]) -> bool {
        let mut slices = self.slices();
        while !prefix.is_empty() {
            let Some(slice) = slices.next() else { return false };
            let len = slice.len().min(prefix.len());
            let Some(rest) = prefix.strip_prefix(&slice[..len]) else { return false };
            prefix = rest;
        }
        true
    }
}

impl PartialEq for Rope {
    fn eq(&self, other: &Self) -> bool {
        let (mut slices, mut ours) = (self.slices(), &[][..]);
        self.len() == other.len()
            && other.slices().all(|mut theirs| {
                while !theirs.is_empty() {
                    if ours.is_empty() {
                        ours = slices.next().unwrap_or_default();
                    }
                    let len = ours.len().min(theirs.len());
                    if ours.split_off(..len) != theirs.split_off(..len) {
                        return false;
                    }
                }
                true
            })
    }
}

impl Eq for Rope {}

macro_rules! equal_to_bytes {
    ($([$($generics:tt)*] $type:ty),+) => {$(
        impl<$($generics)*> PartialEq<$type> for Rope {
            fn eq(&self, other: &$type) -> bool {
                let bytes: &[u8] = other.as_ref();
                self.len() == bytes.len() && self.starts_with(bytes)
            }
        }
    )+};
}

equal_to_bytes!([] [u8], [] &[u8], [] Vec<u8>, [] str, [] &str);
equal_to_bytes!([const N: usize] [u8; N], [const N: usize] &[u8; N]);

impl Hash for Rope {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        // A hasher may tell one write from two, so the pieces must not depend on the chunks.
        let mut piece = [0; 256];
        let mut rest = self.clone();
        hasher.write_usize(self.len());
        while !rest.is_empty() {
            let len = rest.read_available(&mut piece);
            hasher.write(&piece[..len]);
        }
    }
}

impl fmt::Debug for Rope {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("b\"")?;
        self.slices().try_for_each(|slice| write!(formatter, "{}", slice.escape_ascii()))?;
        formatter.write_str("\"")
    }
}
