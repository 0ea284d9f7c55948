//! How deep an encoder may go.

use super::{EncodeError, EncodeErrorKind, Encoded, Limits};

/// Levels below this are not watched, so that ordinary packets pay one comparison for each.
const SHALLOW: u32 = 8;

/// How much stack the deeper levels may take. Threads get 2 MiB unless they ask for more.
const STACK: usize = 3 << 19;

#[derive(Clone, Copy, Debug)]
pub(super) struct Depth {
    pub(super) level: u32,
    limit: u32,
    /// Where the stack was at the level `SHALLOW`.
    stack: usize,
}

impl Depth {
    #[inline]
    pub(super) const fn new(limits: Limits) -> Self {
        Self { level: 0, limit: limits.encode_depth, stack: 0 }
    }

    /// Goes one level down. The caller restores `level`.
    #[inline]
    pub(super) fn descend(&mut self) -> Encoded {
        if self.level >= SHALLOW.min(self.limit) {
            self.stack = check(self.level, self.limit, self.stack)?;
        }
        self.level += 1;
        Ok(())
    }
}

/// Returns the new `stack`. It takes values so that no pointer to the writer escapes.
///
/// The size of a level's frames depends on the type and the build, so no count of levels alone is
/// both generous and safe. Whoever raises the limit has chosen a stack to match.
#[inline(never)]
fn check(level: u32, limit: u32, stack: usize) -> Encoded<usize> {
    let here = core::hint::black_box(&raw const level).addr();
    let stack = if level == SHALLOW { here } else { stack };
    if level >= limit || (limit <= Limits::new().encode_depth && here.abs_diff(stack) > STACK) {
        return Err(EncodeError::new(EncodeErrorKind::TooDeep));
    }
    Ok(stack)
}
