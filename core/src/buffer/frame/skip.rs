//! Dropping the bytes before the next frame, as they arrive.

use memchr::{memchr2, memmem};

/// What lies before the next frame. It needs none of the bytes that it has passed, so a frame of
/// any length is skipped in no memory.
#[derive(Clone, Copy, Debug)]
pub(super) enum Skip {
    /// This many bytes.
    Bytes(u64),
    /// All up to and including `terminator`, whose first `matched` bytes came last.
    Through { terminator: &'static [u8], matched: usize },
    /// All up to and including an LF, a CR LF or a CR.
    Line,
    /// An LF if that is next, since the last line ended in a CR.
    LineFeed,
}

impl Skip {
    /// How many of `bytes` to drop, and what is left to skip. If anything is, that is all of them.
    pub(super) fn over(self, bytes: &[u8]) -> (usize, Option<Self>) {
        match self {
            Self::Bytes(len) => match usize::try_from(len) {
                Ok(len) if len <= bytes.len() => (len, None),
                _ => (bytes.len(), Some(Self::Bytes(len - bytes.len() as u64))),
            },
            Self::Through { terminator, matched } => through(terminator, matched, bytes),
            Self::Line => match memchr2(b'\n', b'\r', bytes) {
                Some(at) if bytes[at] == b'\n' => (at + 1, None),
                Some(at) => {
                    let (len, left) = Self::LineFeed.over(&bytes[at + 1..]);
                    (at + 1 + len, left)
                }
                None => (bytes.len(), Some(self)),
            },
            Self::LineFeed => match bytes.first() {
                Some(byte) => (usize::from(*byte == b'\n'), None),
                None => (0, Some(self)),
            },
        }
    }
}

fn through(terminator: &'static [u8], matched: usize, bytes: &[u8]) -> (usize, Option<Skip>) {
    let unfinished = |matched| (bytes.len(), Some(Skip::Through { terminator, matched }));
    // A terminator such as CR LF CR LF may also have begun inside the part that has matched.
    for begun in (1..=matched).rev() {
        let (head, tail) = terminator.split_at(begun);
        if !terminator[..matched].ends_with(head) {
            continue;
        }
        if bytes.starts_with(tail) {
            return (tail.len(), None);
        }
        if tail.starts_with(bytes) {
            return unfinished(begun + bytes.len());
        }
    }
    if let Some(at) = memmem::find(bytes, terminator) {
        return (at + terminator.len(), None);
    }
    unfinished((1..terminator.len()).rfind(|len| bytes.ends_with(&terminator[..*len])).unwrap_or(0))
}
