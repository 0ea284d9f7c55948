//! Where chunks come from.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::memory::Space;
use crate::pool::{Pool, PoolStats};

const DEFAULT_CHUNK_LEN: usize = 64 << 10;
const SMALLEST: usize = 64;
const LARGEST: usize = 4 << 20;
const IDLE_BYTES_PER_SIZE: usize = 8 << 20;
/// The index of the pool that keeps nothing, and only counts the blocks beyond `LARGEST`.
const OVERSIZED: usize = (LARGEST / SMALLEST).ilog2() as usize + 1;

/// The memory behind chunks, ropes, byte channels and frames.
///
/// It has blocks of every power of two from 64 bytes to 4 MiB, and keeps up to 8 MiB of each size
/// idle, in at most 1,024 blocks. A larger block is freed after one use. Builders and frame readers
/// start with small blocks, and go up to the pool's [`chunk_len`](Self::chunk_len) as they fill them.
///
/// Clones share their blocks. Whatever is given no pool uses the [global](Self::global) one.
///
/// ```
/// use eventwire::buffer::{ChunkPool, RopeBuilder};
///
/// let pool = ChunkPool::new(4);
/// let mut builder = RopeBuilder::with_pool(&pool);
/// builder.write_text("three chunks");
/// let rope = builder.build();
/// assert_eq!(pool.stats().in_use, 3);
/// drop(rope);
/// assert_eq!(pool.stats().in_use, 0);
/// ```
#[derive(Clone)]
pub struct ChunkPool(Option<Arc<Sizes>>);

struct Sizes {
    chunk_len: usize,
    pools: [OnceLock<Pool<Vec<u8>>>; OVERSIZED + 1],
}

impl Sizes {
    const fn new(chunk_len: usize) -> Self {
        Self { chunk_len, pools: [const { OnceLock::new() }; _] }
    }

    fn pool(&self, index: usize) -> &Pool<Vec<u8>> {
        self.pools[index].get_or_init(|| {
            if index == OVERSIZED {
                return Pool::builder().name("oversized chunks").max_idle(0).build();
            }
            let size = SMALLEST << index;
            Pool::builder_with(move || vec![0; size], |_| {})
                .name(format!("chunks of {size} bytes"))
                .max_idle((IDLE_BYTES_PER_SIZE / size).min(1024))
                .build()
        })
    }
}

impl ChunkPool {
    /// A pool of its own, whose chunks hold up to `chunk_len` bytes, and at least one.
    #[must_use]
    pub fn new(chunk_len: usize) -> Self {
        Self(Some(Arc::new(Sizes::new(chunk_len.max(1)))))
    }

    /// The pool of the whole process, with chunks of up to 64 KiB.
    #[must_use]
    pub const fn global() -> Self {
        Self(None)
    }

    /// The length of a full-grown chunk. Only what must lie in one piece gets a longer one.
    #[must_use]
    pub fn chunk_len(&self) -> usize {
        self.sizes().chunk_len
    }

    /// The sum over all sizes. `in_use` counts the blocks that anything still refers to.
    #[must_use]
    pub fn stats(&self) -> PoolStats {
        self.pools().fold(PoolStats::default(), |sum, pool| sum + pool.stats())
    }

    /// As [`Pool::reset_stats`], for every size.
    ///
    /// ```
    /// let pool = eventwire::buffer::ChunkPool::new(1024);
    /// eventwire::buffer::RopeBuilder::with_pool(&pool).write_text("hello");
    /// assert_eq!((pool.reset_stats().misses, pool.stats().misses), (1, 0));
    /// ```
    #[expect(clippy::must_use_candidate, reason = "the reset may be all that is wanted")]
    pub fn reset_stats(&self) -> PoolStats {
        self.pools().fold(PoolStats::default(), |sum, pool| sum + pool.reset_stats())
    }

    /// Frees all idle blocks.
    pub fn clear(&self) {
        self.pools().for_each(Pool::clear);
    }

    /// Exactly `len` bytes, which hold whatever their last user left.
    pub(super) fn space(&self, len: usize) -> Space {
        let block = if len <= LARGEST {
            self.sizes().pool((Self::block_len(len) / SMALLEST).ilog2() as usize).get()
        } else {
            self.sizes().pool(OVERSIZED).attach(vec![0; len])
        };
        Space::new(block, len)
    }

    /// The length of the block that serves `len` bytes.
    pub(super) fn block_len(len: usize) -> usize {
        if len <= LARGEST { len.max(SMALLEST).next_power_of_two() } else { len }
    }

    fn sizes(&self) -> &Sizes {
        static GLOBAL: Sizes = Sizes::new(DEFAULT_CHUNK_LEN);
        self.0.as_deref().unwrap_or(&GLOBAL)
    }

    fn pools(&self) -> impl Iterator<Item = &Pool<Vec<u8>>> {
        self.sizes().pools.iter().filter_map(OnceLock::get)
    }
}

impl Default for ChunkPool {
    fn default() -> Self {
        Self::global()
    }
}

impl fmt::Debug for ChunkPool {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = formatter.debug_struct("ChunkPool");
        debug.field("chunk_len", &self.chunk_len()).field("stats", &self.stats()).finish()
    }
}
