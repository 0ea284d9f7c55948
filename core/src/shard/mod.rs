//! Values split by core, so that threads seldom touch the same cache line.

mod counter;
mod locality;
mod sharded;

pub use self::counter::ShardedCounter;
pub use self::locality::{Locality, locality_hint, with_scrambled_locality};
pub use self::sharded::Sharded;
