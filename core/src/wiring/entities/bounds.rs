//! What a key and a reactor need to make entities.
//!
//! These are bounds of `Entities::new` alone. So a mistake is one error, and not one for each place where the
//! wiring uses its field.

use std::any::Any;

use crate::event::NoReply;
use crate::event::key::typed::Key;
use crate::reactor::keyed::{KeyedBy, Misfit};
use crate::reactor::spec::HandlerSpec;
use crate::reactor::{Reactor, SendReactor};

/// The methods of [`KeyedBy`].
pub struct Inputs<K, I> {
    pub(super) key: fn(&I) -> Key<'_, K>,
    pub(super) handler: fn(&I) -> &'static HandlerSpec,
    pub(super) copy: fn(&I) -> Option<I>,
    pub(super) refuse: fn(I, Option<NoReply>),
    pub(super) spell: fn(&dyn Any) -> Option<String>,
    pub(super) misfit: fn() -> Option<Misfit>,
}

/// The key of the events that `R` handles.
///
/// From a bound on `R`, rustc would infer the key, and then report only that the field has another type.
pub trait KeyOf<R: Reactor>: Sized {
    /// How to deal with those events.
    const INPUTS: Inputs<Self, R::Input>;
}

impl<K, R: KeyedBy<K>> KeyOf<R> for K {
    const INPUTS: Inputs<K, R::Input> = Inputs {
        key: R::key_of_input,
        handler: R::handler_of_input,
        copy: R::copy_input,
        refuse: R::refuse_input,
        spell: R::spell_key,
        misfit: R::misfit,
    };
}

/// A reactor that can be an entity.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be an entity, because it cannot move to another thread",
    label = "not `Send`, or `local`",
    note = "an entity's state is `Send`, and its module is not `#[reactor(local)]`, even in an inline wiring"
)]
pub trait MovableEntity: SendReactor {}

#[diagnostic::do_not_recommend]
impl<R: SendReactor> MovableEntity for R {}
