//! Coordination between threads and tasks.

pub(crate) mod permits;
