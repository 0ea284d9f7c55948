//! Model checks: loom runs each test in every order that its threads could take.
//!
//! The code under test is the library's own, compiled here over loom's primitives.

#![expect(dead_code, reason = "the models do not need every method")]

#[path = "../../src/pool/cache/mod.rs"]
mod cache;
#[path = "../../src/reactor/mailbox/mod.rs"]
mod mailbox;
#[path = "../../src/sync/permits.rs"]
mod permits;
#[path = "../../src/wiring/spawned/presence.rs"]
mod presence;
#[path = "../../src/stream/semaphore.rs"]
mod semaphore;
#[path = "../../src/wiring/spawned/senders.rs"]
mod senders;

/// Where the library's code looks for the permits.
mod sync {
    pub(crate) use crate::permits;
}

mod cache_models;
mod lane_models;
mod mailbox_models;
mod pair_models;
mod permit_models;
mod semaphore_models;
mod support;
mod urgent_models;

use std::ops::Deref;

use loom::thread::{self, JoinHandle};

/// Runs `test` with up to two preemptions, or as many as `LOOM_MAX_PREEMPTIONS` says.
fn model(test: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(2);
    builder.check(test);
}

fn spawn<P: Deref + Clone + 'static, T: 'static>(
    shared: &P,
    work: impl FnOnce(&P::Target) -> T + 'static,
) -> JoinHandle<T> {
    let shared = shared.clone();
    thread::spawn(move || work(&shared))
}
