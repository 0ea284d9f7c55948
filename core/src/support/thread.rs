//! Starting threads, and pinning them to a core.
//!
//! A thread inherits the cores of the one that starts it. The helpers that a pinned thread happens to
//! start must not share its core, so they get back those that it had before.

use std::cell::RefCell;
use std::io;
use std::thread::{Builder, JoinHandle};

use super::os::{self, Cores};
use super::real_time;

thread_local! {
    static BEFORE_PIN: RefCell<Option<Cores>> = const { RefCell::new(None) };
}

/// Keeps this thread on `core`.
pub(crate) fn pin(core: usize) -> io::Result<()> {
    // It is counted once, by whichever thread asks first.
    os::cores();
    BEFORE_PIN.set(Some(Cores::pin(core)?));
    Ok(())
}

/// `work`, for a thread that this one is about to start.
pub(crate) fn unpinned<T>(work: impl FnOnce() -> T) -> impl FnOnce() -> T {
    let cores = BEFORE_PIN.try_with(|cores| cores.borrow().clone()).ok().flatten();
    move || {
        if let Some(cores) = cores {
            cores.restore();
        }
        work()
    }
}

pub(crate) fn spawn(
    builder: Builder,
    work: impl FnOnce() + Send + 'static,
) -> io::Result<JoinHandle<()>> {
    if !real_time::EXISTS {
        return Err(io::Error::new(io::ErrorKind::Unsupported, "this target has no threads"));
    }
    builder.spawn(unpinned(work))
}
