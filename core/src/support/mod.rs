//! The private building blocks below every other module.

pub(crate) mod bell;
pub(crate) mod lock;
pub(crate) mod os;
pub(crate) mod overflow;
pub(crate) mod pair;
pub(crate) mod queue;
pub(crate) mod random;
pub(crate) mod real_time;
pub(crate) mod shim;
pub(crate) mod small_map;
pub(crate) mod stopwatch;
pub(crate) mod text;
pub(crate) mod thread;
pub(crate) mod trampoline;
pub(crate) mod wait_queue;
pub(crate) mod waker;
pub(crate) mod wakeups;
