//! The owner of a reader's input.

use core::any::Any;
use core::fmt::Debug;

use bytes::Bytes;

/// Memory that the fields of a packet can share.
pub(crate) trait Origin: Any + Debug + Send + Sync {
    /// `part` lies in this memory.
    fn share(&self, part: &[u8]) -> Bytes;
}

impl Origin for Bytes {
    #[inline]
    fn share(&self, part: &[u8]) -> Bytes {
        self.slice_ref(part)
    }
}
