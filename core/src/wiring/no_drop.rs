//! Refuses a wiring that implements `Drop`, whose fields could not be moved out to run.
//!
//! It is a type error in the function that moves them, so that the borrow checker, which would
//! report the move itself, skips that function.

use std::marker::PhantomData;

/// Its `FOUND` is the inherent constant if `W` implements `Drop`, and otherwise that of [`NoDrop`].
pub struct DropProbe<W>(PhantomData<W>);

#[expect(drop_bounds, reason = "only an impl on the type itself forbids moving its fields")]
impl<W: Drop> DropProbe<W> {
    /// Has the wiring's own type, which the error then names.
    pub const FOUND: Option<W> = None;
}

/// What a [`DropProbe`] falls back on.
pub trait NoDrop {
    /// Has the one type that [`refuse_drop`] accepts.
    const FOUND: Option<()> = None;
}

impl<W> NoDrop for DropProbe<W> {}

#[diagnostic::on_unimplemented(
    message = "the wiring `{Self}` cannot implement `Drop`",
    label = "its fields are moved out when it starts",
    note = "clean up in an `#[on(stop)]` hook, or implement `Drop` for a reactor's state"
)]
pub trait WithoutDrop {}

#[diagnostic::do_not_recommend]
impl WithoutDrop for () {}

/// Compiles only if the probe found no `Drop`.
#[inline]
pub fn refuse_drop<W: WithoutDrop>(_: Option<W>) {}
