//! The queue under a lane: one writer, one reader, and no atomic read-modify-write for an event.
//!
//! ```text
//!            head                                  tail
//!             v                                     v
//!   [ . . . . x x x x ]  [ x x x x x x x x ]  [ x x . . . . . . ]      [ spare ] [ spare ]
//!     the reader's                              the writer's
//! ```
//!
//! `head` and `tail` count events and wrap, and event `n` is in slot `n % LEN` of its chunk. The writer
//! owns the slots from `tail` on, and the reader those from `head` up to a `tail` that it has loaded.
//! The reader gives each chunk back when it leaves it, so the queue takes memory only for what it holds.

#![expect(unsafe_code, reason = "a lock for each event would cost more than all the rest")]

use std::collections::VecDeque;
use std::mem::{self, MaybeUninit};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Arc, Weak};

use crossbeam_utils::CachePadded;

use crate::support::bell::Bell;
use crate::support::queue::Trim;
use crate::support::shim::{
    ArrayQueue, AtomicUsize, CHUNK_BYTES, Lock, UnsafeCell, prefetch, prefetch_to_write,
};

/// About how many spare chunks a ring keeps for its next burst, however large it may grow.
const MOST_SPARE: usize = 256;

/// The position of one end, and the bell that it rings when it has moved. That end only ever writes the
/// position, and so never waits for the cache line that the other has taken to read it.
pub(super) struct End {
    position: CachePadded<AtomicUsize>,
    pub(super) bell: CachePadded<Bell>,
}

/// The part of a ring that does not depend on what it holds.
pub(super) struct Ends {
    pub(super) tail: End,
    pub(super) head: End,
}

impl End {
    #[inline]
    pub(super) fn get(&self) -> usize {
        self.position.load(Acquire)
    }
}

struct Slot<T>(UnsafeCell<MaybeUninit<T>>);

// SAFETY: a slot belongs to one end at a time, and an event only passes through it.
unsafe impl<T: Send> Sync for Slot<T> {}

struct Chunk<T>(Option<Arc<[Slot<T>]>>);

impl<T> Chunk<T> {
    /// A power of two, so that positions may wrap.
    const LEN: usize = match CHUNK_BYTES.checked_div(size_of::<T>()) {
        Some(0) => 1,
        Some(fitting) => 1 << fitting.ilog2(),
        None => CHUNK_BYTES,
    };

    /// Four cache lines, or one event.
    const STRIDE: usize = Self::LEN.div_ceil(16);

    fn new() -> Self {
        let mut slots = Arc::new_uninit_slice(Self::LEN);
        for slot in Arc::get_mut(&mut slots).into_iter().flatten() {
            slot.write(Slot(UnsafeCell::new(MaybeUninit::uninit())));
        }
        // SAFETY: the new `Arc` was unique, so each slot has been written.
        Self(Some(unsafe { slots.assume_init() }))
    }

    /// Gives `fetch` an address in each cache line of `count` slots from `position`, up to the chunk's end.
    /// Lines that the other end had last then travel side by side, and not one after another.
    #[inline]
    fn fetch(&self, position: usize, count: usize, fetch: impl Fn(*const u8)) {
        let Some(slots) = &self.0 else { return };
        let rest = &slots[position % Self::LEN..];
        let bytes = size_of_val(&rest[..count.min(rest.len())]).min(CHUNK_BYTES);
        (0..bytes).step_by(64).for_each(|at| fetch(rest.as_ptr().cast::<u8>().wrapping_add(at)));
    }

    /// # Safety
    ///
    /// The chunk must have come from `new`.
    #[inline]
    unsafe fn slot(&self, position: usize) -> &UnsafeCell<MaybeUninit<T>> {
        // SAFETY: such a chunk has `LEN` slots.
        unsafe { &self.0.as_ref().unwrap_unchecked().get_unchecked(position % Self::LEN).0 }
    }
}

struct Chunks<T> {
    /// Those that the writer has begun and the reader has not.
    ahead: Lock<VecDeque<Chunk<T>>>,
    spare: ArrayQueue<Chunk<T>>,
    /// The most that the reader has had ahead of it since the last trim.
    peak: AtomicUsize,
}

/// The way to free the spare chunks of a ring, beyond the one that it keeps for good. It is the only `Weak`
/// of them, by which the reader knows that there is one.
pub(super) struct Surplus<T>(Weak<Chunks<T>>);

impl<T> Surplus<T> {
    /// Returns whether there is still a surplus.
    pub(super) fn trim(&self, trim: Trim) -> bool {
        let Some(chunks) = self.0.upgrade() else { return false };
        let Chunks { ahead, spare, peak } = &*chunks;
        if trim == Trim::Unused {
            let peak = peak.swap(0, Relaxed);
            if peak <= spare.len() / 4 {
                ((peak * 2).max(1)..spare.len()).for_each(|_| drop(spare.pop()));
                ahead.lock().shrink_to(peak * 2 + 4);
            }
        }
        spare.len() > 1
    }
}

/// The two ends of a new ring, which is to hold about `capacity`. The bell of its tail is armed.
pub(super) fn new<T>(capacity: usize) -> (Writer<T>, Reader<T>) {
    let end = |bell: Bell| End { position: AtomicUsize::new(0).into(), bell: bell.into() };
    let ends = Arc::new(Ends { tail: end(Bell::armed()), head: end(Bell::quiet()) });
    let chunks = Arc::new(Chunks {
        ahead: Lock::new(VecDeque::new()),
        spare: ArrayQueue::new((capacity / Chunk::<T>::LEN).min(MOST_SPARE) + 2),
        peak: AtomicUsize::new(0),
    });
    (
        Writer { ends: ends.clone(), chunks: chunks.clone(), chunk: Chunk(None), tail: 0 },
        Reader { ends, chunks, chunk: Chunk(None), head: 0, known_tail: 0, has_given_back: false },
    )
}

pub(super) struct Writer<T> {
    ends: Arc<Ends>,
    chunks: Arc<Chunks<T>>,
    /// That of the last event written.
    chunk: Chunk<T>,
    tail: usize,
}

impl<T> Writer<T> {
    #[inline]
    pub(super) fn ends(&self) -> &Arc<Ends> {
        &self.ends
    }

    #[inline]
    pub(super) const fn tail(&self) -> usize {
        self.tail
    }

    /// Adds what `make` gives. Returns whether the tail's bell has rung.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn push_with(&mut self, make: impl FnOnce() -> T) -> bool {
        let tail = self.tail;
        if tail.is_multiple_of(Chunk::<T>::LEN) {
            self.begin_chunk();
        }
        let end = &self.ends.tail;
        // SAFETY: the first push has begun a chunk. The reader left this slot before it gave the chunk
        // back, and comes to it again only after the store below.
        unsafe { self.chunk.slot(tail).get_mut().with(|slot| slot.cast::<T>().write(make())) };
        self.tail = tail.wrapping_add(1);
        end.position.store(tail.wrapping_add(1), Release);
        let has_rung = end.bell.ring();
        if tail.is_multiple_of(Chunk::<T>::STRIDE) {
            self.fetch_ahead();
        }
        has_rung
    }

    /// The reader's processor fetches lines past those that it reads, so they are asked back again and again.
    #[inline(never)]
    fn fetch_ahead(&self) {
        // Past the line of the last event, which the reader is about to want.
        let first = (self.tail.wrapping_sub(1) % Chunk::<T>::LEN) + Chunk::<T>::STRIDE.div_ceil(2);
        if first < Chunk::<T>::LEN {
            self.chunk.fetch(first, 2 * Chunk::<T>::STRIDE, prefetch_to_write);
        }
    }

    #[cold]
    fn begin_chunk(&mut self) {
        let chunk = self.chunks.spare.pop().unwrap_or_else(Chunk::new);
        self.chunks.ahead.lock().push_back(Chunk(chunk.0.clone()));
        self.chunk = chunk;
    }
}

/// Events that it has not popped are leaked when it is dropped.
pub(super) struct Reader<T> {
    ends: Arc<Ends>,
    chunks: Arc<Chunks<T>>,
    /// That of the last event read.
    chunk: Chunk<T>,
    head: usize,
    known_tail: usize,
    /// It has given a chunk back since `take_surplus`.
    has_given_back: bool,
}

impl<T> Reader<T> {
    #[inline]
    pub(super) fn ends(&self) -> &Arc<Ends> {
        &self.ends
    }

    /// Looks at the tail, and returns how many events can be popped.
    #[inline]
    pub(super) fn look(&mut self) -> usize {
        self.known_tail = self.ends.tail.get();
        self.known_tail.wrapping_sub(self.head)
    }

    /// Asks for the cache lines of the events that `look` has counted, as far as they are in this chunk.
    #[inline]
    pub(super) fn prefetch_batch(&self) {
        if !self.head.is_multiple_of(Chunk::<T>::LEN) {
            self.chunk.fetch(self.head, self.known_tail.wrapping_sub(self.head), prefetch);
        }
    }

    /// Asks for the cache line of the next event, so that it travels beside that of the tail and not after it.
    #[inline]
    pub(super) fn prefetch(&self) {
        let head = self.head;
        if let Some(slots) = &self.chunk.0 {
            prefetch(slots.as_ptr().wrapping_add(head % Chunk::<T>::LEN));
        }
    }

    /// The next of the events that `look` has counted. `made_room` is called if the head's bell rings.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn pop(&mut self, made_room: impl FnOnce()) -> Option<T> {
        let head = self.head;
        if head == self.known_tail {
            return None;
        }
        if head.is_multiple_of(Chunk::<T>::LEN) {
            self.enter_chunk();
        }
        let end = &self.ends.head;
        self.head = head.wrapping_add(1);
        end.position.store(head.wrapping_add(1), Release);
        if end.bell.ring() {
            made_room();
        }
        // SAFETY: the writer filled this slot before it stored `known_tail`, and `head` has moved past it.
        // The writer gets the chunk back only from a later call.
        Some(unsafe { self.chunk.slot(head).get_mut().with(|slot| slot.cast::<T>().read()) })
    }

    #[cold]
    fn enter_chunk(&mut self) {
        let Chunks { ahead, spare, peak } = &*self.chunks;
        let (next, left) = (ahead.lock().pop_front(), self.known_tail.wrapping_sub(self.head));
        let done = mem::replace(
            &mut self.chunk,
            next.expect("the writer begins a chunk before it fills it"),
        );
        self.chunk.fetch(0, left, prefetch);
        if done.0.is_some() {
            drop(spare.push(done));
            self.has_given_back = true;
        }
        if left / Chunk::<T>::LEN > peak.load(Relaxed) {
            peak.store(left / Chunk::<T>::LEN, Relaxed);
        }
    }

    /// Whether spare chunks have piled up that no `Surplus` looks after.
    #[inline]
    pub(super) fn has_surplus(&self) -> bool {
        self.has_given_back && Arc::weak_count(&self.chunks) == 0 && self.chunks.spare.len() > 1
    }

    #[inline]
    pub(super) fn take_surplus(&mut self) -> Option<Surplus<T>> {
        let surplus = self.has_surplus().then(|| Surplus(Arc::downgrade(&self.chunks)));
        self.has_given_back = false;
        surplus
    }
}
