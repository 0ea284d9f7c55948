//! Pools: values that go back for reuse when they are dropped.
//!
//! | For | Use |
//! |---|---|
//! | Values that are cheap to make but own memory | [`Pool`], or a [`PoolSet`] for many types |
//! | Costly resources, of which there may be only so many | [`BoundedPool`] |
//! | Vectors of many sizes | [`SlicePool`], or the ready [`BYTES`] |
//! | Many small slices | [`SlabPool`] |

// Imports go one way. From the bottom: `cache`, `policy`, `stats`, `stock` and `thread_slot`; `core`;
// `tiered`; `recycle`; `pooled`; `lend`; and then the public pools with their builder.
mod bounded;
mod builder;
mod cache;
mod core;
mod debug;
mod decommit;
mod handle;
mod lend;
mod policy;
mod pooled;
mod recycle;
mod registry;
mod set;
mod shard;
mod slab;
mod slices;
mod stats;
mod stock;
mod thread_slot;
mod tiered;
mod unbounded;

pub use self::bounded::{Bounded, BoundedPool, PoolError};
pub use self::builder::PoolBuilder;
pub use self::debug::{Unreturned, assert_no_leaks, set_reuse, set_tracking, unreturned};
pub use self::decommit::{decommit, decommit_spare};
pub use self::handle::Pool;
pub use self::pooled::{Pooled, SharedPooled};
pub use self::registry::{Registration, process_stats, stats_by_pool};
pub use self::set::PoolSet;
pub use self::shard::PoolShard;
pub use self::slab::{Arena, Carver, SlabPool, SlabSlice};
pub use self::slices::{BYTES, SlicePool};
pub use self::stats::PoolStats;
pub use self::unbounded::Unbounded;
