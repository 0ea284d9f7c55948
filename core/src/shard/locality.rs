use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use crate::support::os;

/// How many hints a thread gives before it asks the system where it runs again.
const HINTS_PER_LOOK: u32 = 64;

static CPUS: Numbering<1024> = Numbering::new();
/// How many callers of `with_scrambled_locality` there are, and the state of their random numbers.
static SCRAMBLERS: AtomicUsize = AtomicUsize::new(0);
static RANDOM: AtomicU64 = AtomicU64::new(0);

thread_local! {
    static LAST: Cell<Locality> = const { Cell::new(Locality { index: 0, bound: 1 }) };
    static HINTS_LEFT: Cell<u32> = const { Cell::new(0) };
}

/// Roughly where a thread runs, from [`locality_hint`].
///
/// ```
/// let here = eventwire::shard::locality_hint();
/// let mut visits = vec![0; here.bound()];
/// visits[here.index()] += 1;
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Locality {
    index: usize,
    bound: usize,
}

impl Locality {
    /// A number below [`bound`](Self::bound) that usually differs between cores.
    #[inline]
    #[must_use]
    pub const fn index(self) -> usize {
        self.index
    }

    /// The current bound of the index. It grows if the process runs on more cores than expected.
    #[inline]
    #[must_use]
    pub const fn bound(self) -> usize {
        self.bound
    }
}

/// A cheap index for choosing a shard.
///
/// It is only a hint: two threads may get the same index at once, and the next call may give
/// another index and another bound. On Linux it follows the core, however sparsely the system
/// numbers them. Elsewhere it follows the thread.
///
/// ```
/// let here = eventwire::shard::locality_hint();
/// assert!(here.index() < here.bound());
/// ```
#[inline]
#[must_use]
pub fn locality_hint() -> Locality {
    let Some(left) = HINTS_LEFT.get().checked_sub(1) else { return look() };
    HINTS_LEFT.set(left);
    LAST.get()
}

#[cold]
fn look() -> Locality {
    static THREADS: AtomicUsize = AtomicUsize::new(0);
    thread_local!(static THREAD: usize = THREADS.fetch_add(1, Relaxed));

    if SCRAMBLERS.load(Relaxed) > 0 {
        return scrambled();
    }
    let (index, seen) = match os::current_cpu() {
        Some(cpu) => CPUS.number(cpu),
        None => (THREAD.with(|thread| thread % os::cores()), 0),
    };
    LAST.set(Locality { index, bound: seen.max(os::cores()) });
    HINTS_LEFT.set(HINTS_PER_LOOK - 1);
    LAST.get()
}

fn scrambled() -> Locality {
    let state = RANDOM.fetch_add(0x9e37_79b9_7f4a_7c15, Relaxed);
    let [.., a, b, c, d] = (state ^ state >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9).to_le_bytes();
    let bound = 1 + usize::from(u16::from_le_bytes([a, b]) % (2 << (c % 10)));
    Locality { index: usize::from(u16::from_le_bytes([d, c])) % bound, bound }
}

/// Runs `test` while [`locality_hint`] gives a random index and bound at every call, to expose code
/// that trusts them.
///
/// It affects the whole process, though a thread that is already running may give up to 64 true
/// hints first. A test with one thread gets the same hints from the same `seed`.
///
/// ```
/// use eventwire::shard::{locality_hint, with_scrambled_locality};
///
/// with_scrambled_locality(7, || {
///     let first = locality_hint();
///     assert!((0..100).any(|_| locality_hint().bound() != first.bound()));
/// });
/// ```
pub fn with_scrambled_locality<T>(seed: u64, test: impl FnOnce() -> T) -> T {
    struct Scrambler;

    impl Drop for Scrambler {
        fn drop(&mut self) {
            SCRAMBLERS.fetch_sub(1, Relaxed);
        }
    }

    RANDOM.store(seed, Relaxed);
    SCRAMBLERS.fetch_add(1, Relaxed);
    HINTS_LEFT.set(0);
    let _scrambler = Scrambler;
    test()
}

/// Numbers CPUs densely, in the order in which they are first seen.
struct Numbering<const N: usize> {
    /// One more than each CPU's number, or 0 if it has none.
    numbers: [AtomicUsize; N],
    seen: AtomicUsize,
}

impl<const N: usize> Numbering<N> {
    const fn new() -> Self {
        Self { numbers: [const { AtomicUsize::new(0) }; N], seen: AtomicUsize::new(0) }
    }

    /// The number of `cpu`, and a count of numbers that is above it.
    fn number(&self, cpu: usize) -> (usize, usize) {
        let known = &self.numbers[cpu % N];
        if known.load(Relaxed) == 0 {
            // Two threads on one CPU may race here. That wastes a number, and does no other harm.
            known.store(self.seen.fetch_add(1, Relaxed) + 1, Relaxed);
        }
        let number = known.load(Relaxed);
        (number - 1, self.seen.load(Relaxed).max(number))
    }
}

#[cfg(test)]
mod tests {
    use super::Numbering;

    #[test]
    fn sparse_and_huge_cpu_numbers_become_dense() {
        let cpus = Numbering::<64>::new();
        let numbers = [48, 16, 48, usize::MAX, 16].map(|cpu| cpus.number(cpu));
        assert_eq!(numbers, [(0, 1), (1, 2), (0, 2), (2, 3), (1, 3)]);
    }
}
