//! A request to every shard, and the replies to it.
