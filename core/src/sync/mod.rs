//! Coordination between threads and tasks. Every type works from a plain thread and under any executor.

pub(crate) mod budget;
mod cache;
mod cancel;
mod fork_join;
mod handler;
mod lender;
#[cfg(feature = "map")]
mod map;
pub(crate) mod permits;
mod producer;
mod semaphore;
mod shutdown;
#[cfg(feature = "signal")]
mod termination;

pub use self::cache::{CacheLookup, LoadingCache, LoadingCacheBuilder};
pub use self::cancel::{CancelToken, Cancelled};
pub use self::fork_join::{ForkError, ForkJoin};
pub use self::handler::HandlerExt;
pub use self::lender::{Lender, Loan};
#[cfg(feature = "map")]
pub use self::map::ConcurrentMap;
pub use self::producer::{Panicked, ProducerExt};
pub use self::semaphore::{AcquireError, Permit, Semaphore};
pub use self::shutdown::{ShutdownGroup, ShutdownGroupError};
#[cfg(feature = "signal")]
pub use self::termination::termination_token;
