//! A stack that is linked through its own boxes, so that moving many at once allocates nothing.

use std::mem;

pub(crate) struct Link<T> {
    pub(crate) item: T,
    next: Option<Box<Self>>,
}

impl<T> Link<T> {
    #[expect(clippy::unnecessary_box_returns, reason = "a link is always boxed")]
    pub(crate) fn new(item: T) -> Box<Self> {
        Box::new(Self { item, next: None })
    }
}

pub(crate) struct Chain<T> {
    head: Option<Box<Link<T>>>,
    len: usize,
}

impl<T> Chain<T> {
    pub(crate) const fn new() -> Self {
        Self { head: None, len: 0 }
    }

    #[inline]
    pub(crate) const fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(crate) fn push(&mut self, mut link: Box<Link<T>>) {
        // A loose link has no successor, so there is nothing to drop.
        mem::forget(mem::replace(&mut link.next, self.head.take()));
        mem::forget(self.head.replace(link));
        self.len += 1;
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<Box<Link<T>>> {
        let mut link = self.head.take()?;
        mem::swap(&mut self.head, &mut link.next);
        self.len -= 1;
        Some(link)
    }

    /// Keeps the top `kept` links, and returns the rest.
    pub(crate) fn split_off(&mut self, kept: usize) -> Self {
        if kept >= self.len {
            return Self::new();
        }
        let len = mem::replace(&mut self.len, kept) - kept;
        Self { head: self.after(kept).take(), len }
    }

    /// Puts the two together, in time that follows the shorter.
    pub(crate) fn merge(&mut self, mut other: Self) {
        if other.len < self.len {
            mem::swap(self, &mut other);
        }
        *self.after(self.len) = other.head.take();
        self.len += other.len;
    }

    fn after(&mut self, links: usize) -> &mut Option<Box<Link<T>>> {
        let mut place = &mut self.head;
        for _ in 0..links {
            place = &mut place.as_mut().expect("within the length").next;
        }
        place
    }
}

impl<T> Default for Chain<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> From<Box<Link<T>>> for Chain<T> {
    fn from(link: Box<Link<T>>) -> Self {
        Self { head: Some(link), len: 1 }
    }
}

/// Link by link, since dropping the head would recurse, even after an item's `Drop` has panicked.
impl<T> Drop for Chain<T> {
    fn drop(&mut self) {
        let rest = Rest(self);
        while rest.0.pop().is_some() {}
    }
}

struct Rest<'a, T>(&'a mut Chain<T>);

impl<T> Drop for Rest<'_, T> {
    fn drop(&mut self) {
        while self.0.pop().is_some() {}
    }
}
