//! What a decoder or an encoder may spend.

/// Bounds on what hostile input can make a decoder do, and on how deep an encoder goes.
///
/// ```
/// use eventwire::packet::{ByteOrder, Limits, Reader};
///
/// let mut reader = Reader::new(&[1, 1, 0]).with_limits(Limits::new().depth(1));
/// assert!(reader.read::<Vec<Vec<bool>>>(ByteOrder::Big).is_err());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    pub(super) depth: u32,
    pub(super) encode_depth: u32,
    pub(super) empty_items: u32,
    memory: usize,
    pub(super) memory_per_byte: usize,
}

impl Limits {
    /// The defaults: a depth of 128, 65,536 empty items, and 1 MiB of memory plus 256 bytes for
    /// each byte of input. Encoding goes to a depth of 10,000.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            depth: 128,
            encode_depth: 10_000,
            empty_items: 65_536,
            memory: 1 << 20,
            memory_per_byte: 256,
        }
    }

    /// Sets how deep boxes and collections may nest in what is decoded.
    #[must_use]
    pub const fn depth(mut self, depth: u32) -> Self {
        self.depth = depth;
        self
    }

    /// Sets how deep boxes, collections and calls of [`Writer::write`](super::Writer::write) may nest
    /// in what is encoded.
    ///
    /// Up to the default, encoding also stops once it has taken 1.5 MiB of stack, which a build
    /// without optimisation reaches sooner. Above it, give the thread a stack to match.
    #[must_use]
    pub const fn encode_depth(mut self, depth: u32) -> Self {
        self.encode_depth = depth;
        self
    }

    /// Sets how many items of all collections together may take no bytes, as `()` does.
    #[must_use]
    pub const fn empty_items(mut self, count: u32) -> Self {
        self.empty_items = count;
        self
    }

    /// Sets how much memory the items of all boxes and collections may take together: `base` bytes,
    /// and `per_byte` more for each byte of input. Text never takes more than its input, and is
    /// not counted.
    #[must_use]
    pub const fn memory(mut self, base: usize, per_byte: usize) -> Self {
        self.memory = base;
        self.memory_per_byte = per_byte;
        self
    }

    #[inline]
    pub(super) const fn memory_for(self, input_len: usize) -> usize {
        self.memory.saturating_add(input_len.saturating_mul(self.memory_per_byte))
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self::new()
    }
}
