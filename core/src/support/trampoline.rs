//! Callbacks that lead to callbacks, without deepening the stack.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::panic::resume_unwind;
use std::thread;

use crate::support::lock::guard;

/// Work nests this deep as plain calls. Beyond that it waits for the outermost to finish.
const DEEPEST: u32 = 32;

type Work = Box<dyn FnOnce()>;

thread_local! {
    static DEPTH: Cell<u32> = const { Cell::new(0) };
    static ANY_DEFERRED: Cell<bool> = const { Cell::new(false) };
    static DEFERRED: RefCell<VecDeque<Work>> = RefCell::default();
}

/// Runs `work` now, or if that would nest too deep, before the outermost such call returns.
#[inline]
pub(crate) fn bounce(work: impl FnOnce() + 'static) {
    if is_too_deep() { defer(Box::new(work)) } else { nested(work) }
}

#[inline]
pub(crate) fn is_too_deep() -> bool {
    DEPTH.get() >= DEEPEST
}

/// Runs `work` now, one level deeper.
#[inline]
pub(crate) fn nested(work: impl FnOnce()) {
    let depth = DEPTH.replace(DEPTH.get() + 1);
    let outcome = guard(work);
    DEPTH.set(depth);
    if depth == 0 {
        catch_up();
    }
    pass_on(outcome);
}

#[cold]
fn defer(work: Work) {
    let mut work = Some(work);
    ANY_DEFERRED.set(true);
    let _ = DEFERRED.try_with(|deferred| deferred.borrow_mut().extend(work.take()));
    // The thread is ending, and its queue has gone.
    work.into_iter().for_each(|work| work());
}

/// Runs what has been deferred. A thread does this before it blocks, as it may be waiting for that.
#[inline]
pub(crate) fn catch_up() {
    if ANY_DEFERRED.get() {
        run_deferred();
    }
}

#[cold]
fn run_deferred() {
    let (depth, mut outcome) = (DEPTH.replace(1), Ok(()));
    while let Ok(Some(work)) = DEFERRED.try_with(|deferred| deferred.borrow_mut().pop_front()) {
        outcome = outcome.and(guard(work));
    }
    ANY_DEFERRED.set(false);
    DEPTH.set(depth);
    pass_on(outcome);
}

/// Goes on with a caught panic, unless that would abort the process.
#[inline]
pub(crate) fn pass_on(outcome: thread::Result<()>) {
    if let Err(panic) = outcome
        && !thread::panicking()
    {
        resume_unwind(panic);
    }
}
