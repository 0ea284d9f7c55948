//! A segment as the input of a decoder, whose fields can then share it.

use std::fmt;
use std::sync::OnceLock;

use bytes::Bytes;

use super::memory::Segment;
use crate::packet::{Origin, Reader};

/// Lends its memory to fields of type `Rope` and `Bytes`.
pub(super) struct Lender {
    segment: Segment,
    /// Making a `Bytes` allocates, so all fields share one.
    bytes: OnceLock<Bytes>,
}

impl Lender {
    #[inline]
    pub(super) const fn new(segment: Segment) -> Self {
        Self { segment, bytes: OnceLock::new() }
    }

    #[inline]
    pub(super) const fn segment(&self) -> &Segment {
        &self.segment
    }

    #[inline]
    pub(super) fn into_segment(self) -> Segment {
        self.segment
    }

    /// A reader of `part`, which is a part of the segment.
    #[inline]
    pub(super) fn reader<'de>(&'de self, part: &'de [u8]) -> Reader<'de> {
        Reader::new(part).with_origin(self)
    }
}

impl fmt::Debug for Lender {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a chunk")
    }
}

impl Origin for Lender {
    fn share(&self, part: &[u8]) -> Bytes {
        if part.is_empty() {
            return Bytes::new();
        }
        self.bytes.get_or_init(|| Bytes::from_owner(self.segment.clone())).slice_ref(part)
    }
}
