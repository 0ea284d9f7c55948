//! Model checks: loom runs each test in every order that its threads could take.
//!
//! The code under test is the library's own, compiled here over loom's primitives.

#[path = "../../src/reactor/mailbox/mod.rs"]
#[expect(dead_code, reason = "the models do not need every method")]
mod mailbox;
mod mailbox_models;
mod shim;

/// Runs `test` with up to two preemptions, or as many as `LOOM_MAX_PREEMPTIONS` says.
fn model(test: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(2);
    builder.check(test);
}
