//! The library's `support` module, with loom's primitives in place of its own.

#[path = "../../../src/support/bell.rs"]
pub(crate) mod bell;
#[path = "../../../src/support/overflow.rs"]
pub(crate) mod overflow;
#[path = "../../../src/support/pair.rs"]
pub(crate) mod pair;
#[path = "../../../src/support/queue.rs"]
pub(crate) mod queue;
pub(crate) mod shim;
#[path = "../../../src/support/wait_queue.rs"]
pub(crate) mod wait_queue;
#[path = "../../../src/support/waker.rs"]
pub(crate) mod waker;
