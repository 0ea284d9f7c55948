//! The list of a rope's segments.

use std::collections::VecDeque;
use std::{iter, mem};

use super::Rope;
use crate::buffer::memory::{Segment, Space};
use crate::pool::{Pool, Pooled};

/// A list that has had more segments than this is freed instead of kept.
const KEPT_SEGMENTS: usize = 1024;

#[derive(Default)]
pub(super) struct Links {
    segments: VecDeque<Segment>,
    /// The sum of their lengths.
    pub(super) len: usize,
}

impl Links {
    fn get() -> Pooled<Self> {
        static LINKS: Pool<Links> = Pool::lazy(|| {
            let reset = |links: &mut Links| {
                links.segments.clear();
                links.len = 0;
            };
            Pool::builder_with(Links::default, reset)
                .reuse_if(|links| links.segments.capacity() <= KEPT_SEGMENTS)
                .name("rope links")
        });
        LINKS.get()
    }

    pub(super) fn duplicate(&self) -> Pooled<Self> {
        let mut copy = Self::get();
        copy.segments.extend(self.segments.iter().cloned());
        copy.len = self.len;
        copy
    }
}

impl Rope {
    #[inline]
    pub(in crate::buffer) fn from_segment(head: Segment) -> Self {
        if head.len() == 0 { Self::new() } else { Self { head, tail: None } }
    }

    /// The first slice, which is empty only if the rope is.
    #[inline]
    pub(in crate::buffer) const fn front(&self) -> &[u8] {
        self.head.bytes()
    }

    #[inline]
    pub(in crate::buffer) fn segments(&self) -> impl Iterator<Item = &Segment> + Clone {
        let tail = self.tail.as_ref().map(|tail| tail.segments.iter()).unwrap_or_default();
        (!self.is_empty()).then_some(&self.head).into_iter().chain(tail)
    }

    pub(super) fn into_segments(mut self) -> impl Iterator<Item = Segment> {
        iter::from_fn(move || (!self.is_empty()).then(|| self.pop_front()))
    }

    /// The slices from `offset` on. The search for it starts at the nearer end, so that a scan
    /// which resumes near the end does not walk the whole list again.
    pub(super) fn slices_from(&self, offset: usize) -> impl Iterator<Item = &[u8]> + Clone {
        let (mut first, mut rest) = (self.front().get(offset..).unwrap_or_default(), None);
        if let Some(tail) = self.tail.as_deref() {
            let mut index = 0;
            if let Some(offset) = offset.checked_sub(self.head.len()) {
                let mut end = 0;
                if offset > tail.len / 2 {
                    (index, end) = (tail.segments.len(), tail.len);
                    while end - tail.segments[index - 1].len() > offset {
                        index -= 1;
                        end -= tail.segments[index].len();
                    }
                }
                while end <= offset && index < tail.segments.len() {
                    end += tail.segments[index].len();
                    index += 1;
                }
                let bytes = tail.segments[index - 1].bytes();
                first = &bytes[bytes.len() - end.saturating_sub(offset)..];
            }
            rest = Some(tail.segments.range(index..));
        }
        iter::once(first).chain(rest.unwrap_or_default().map(Segment::bytes))
    }

    /// Fills as much of `to` as it can from `offset` on, and returns how much that is.
    pub(super) fn copy_from(&self, offset: usize, to: &mut [u8]) -> usize {
        let mut copied = 0;
        for slice in self.slices_from(offset) {
            let len = slice.len().min(to.len() - copied);
            to[copied..copied + len].copy_from_slice(&slice[..len]);
            copied += len;
            if copied == to.len() {
                break;
            }
        }
        copied
    }

    pub(in crate::buffer) fn push_back(&mut self, segment: Segment) {
        let len = segment.len();
        if self.is_empty() {
            *self = Self::from_segment(segment);
        } else if len > 0 && !self.grow_last(len, |last| last.absorb(&segment)) {
            let tail = self.tail.get_or_insert_with(Links::get);
            tail.segments.push_back(segment);
            tail.len += len;
        }
    }

    /// Moves the filled part of `space` to the end.
    #[inline]
    pub(in crate::buffer) fn push_filled(&mut self, space: &mut Space) {
        let len = space.filled();
        if len > 0 && !self.grow_last(len, |last| space.freeze_onto(last)) {
            self.push_back(space.freeze());
        }
    }

    #[inline]
    fn grow_last(&mut self, len: usize, grow: impl FnOnce(&mut Segment) -> bool) -> bool {
        let Some(tail) = self.tail.as_deref_mut() else { return grow(&mut self.head) };
        let grown = tail.segments.back_mut().is_some_and(grow);
        if grown {
            tail.len += len;
        }
        grown
    }

    pub(in crate::buffer) fn push_front(&mut self, mut segment: Segment) {
        if segment.len() == 0 {
            return;
        }
        let absorbed = self.is_empty() || segment.absorb(&self.head);
        let second = mem::replace(&mut self.head, segment);
        if !absorbed {
            let tail = self.tail.get_or_insert_with(Links::get);
            tail.len += second.len();
            tail.segments.push_front(second);
        }
    }

    fn pop_front(&mut self) -> Segment {
        let next = self.unlink(VecDeque::pop_front).unwrap_or(Segment::EMPTY);
        mem::replace(&mut self.head, next)
    }

    fn pop_back(&mut self) -> Segment {
        self.unlink(VecDeque::pop_back).unwrap_or_else(|| self.pop_front())
    }

    fn unlink(&mut self, pop: fn(&mut VecDeque<Segment>) -> Option<Segment>) -> Option<Segment> {
        let tail = self.tail.as_deref_mut()?;
        let segment = pop(&mut tail.segments)?;
        tail.len -= segment.len();
        if tail.len == 0 {
            self.tail = None;
        }
        Some(segment)
    }

    /// Drops `len` bytes, which exist.
    #[inline]
    pub(in crate::buffer) fn skip(&mut self, len: usize) {
        if len < self.head.len() { self.head.advance(len) } else { self.skip_segments(len) }
    }

    #[inline(never)]
    fn skip_segments(&mut self, mut len: usize) {
        while len >= self.head.len() && !self.is_empty() {
            len -= self.pop_front().len();
        }
        self.head.advance(len);
    }

    /// Takes the first `len` bytes, which exist.
    pub(in crate::buffer) fn take_front(&mut self, mut len: usize) -> Self {
        if len == self.len() {
            return mem::take(self);
        }
        let mut front = Self::new();
        while len >= self.head.len() {
            len -= self.head.len();
            front.push_back(self.pop_front());
        }
        if len > 0 {
            front.push_back(self.head.slice(0..len));
            self.head.advance(len);
        }
        front
    }

    /// Takes the last `len` bytes, which exist.
    pub(in crate::buffer) fn take_back(&mut self, mut len: usize) -> Self {
        let mut back = Self::new();
        while len > 0 {
            let mut last = self.pop_back();
            if let Some(kept @ 1..) = last.len().checked_sub(len) {
                self.push_back(last.slice(0..kept));
                last.advance(kept);
            }
            len -= last.len();
            back.push_front(last);
        }
        back
    }
}
