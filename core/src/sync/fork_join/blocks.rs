//! Handing out the indices of keys, so that workers seldom touch the same counter.
//!
//! The indices are divided into blocks, each with a counter of its own. A worker takes whole blocks
//! while there are any, and then joins in those that others have not finished. An index is taken only
//! when its call starts, so a call that blocks holds up no other key.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;

pub(super) struct Blocks {
    all: Vec<CachePadded<Block>>,
    /// How many have been given to a worker.
    taken: AtomicUsize,
}

pub(super) struct Block {
    next: AtomicUsize,
    end: usize,
}

impl Blocks {
    /// Divides the indices below `len` into at most `count` blocks.
    pub(super) fn new(len: usize, count: usize) -> Self {
        let size = len.div_ceil(count.max(1)).max(1);
        let block = |start: usize| {
            CachePadded::new(Block { next: start.into(), end: start + size.min(len - start) })
        };
        Self { all: (0..len).step_by(size).map(block).collect(), taken: 0.into() }
    }

    /// Blocks that no other worker has been given, in order.
    pub(super) fn unstarted(&self) -> impl Iterator<Item = &Block> {
        std::iter::from_fn(|| Some(&**self.all.get(self.taken.fetch_add(1, Relaxed))?))
    }

    /// The blocks that have indices left, in order.
    pub(super) fn unfinished(&self) -> impl Iterator<Item = &Block> {
        self.all.iter().map(|block| &**block).filter(|block| block.next.load(Relaxed) < block.end)
    }
}

impl Block {
    #[inline]
    pub(super) fn take_index(&self) -> Option<usize> {
        Some(self.next.fetch_add(1, Relaxed)).filter(|index| *index < self.end)
    }
}
