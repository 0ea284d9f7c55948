//! The fields of a journaled wiring, and what is done with each kind of node for a snapshot.

use std::any::Any;
use std::marker::PhantomData;

use super::catalog::Catalog;
use super::format::{Role, SavedBody};
use super::own::{self, OwnEvents, RecordedOwn};
use super::recorded::{Stored, attempt};
use crate::reactor::agenda::SavedEvent;
use crate::reactor::instance::{Instance, Movable, Unfinished};
use crate::reactor::tape::Tape;
use crate::reactor::{Cx, Reactor, SendReactor, Sends};
use crate::wiring::entities::node::{Identity, Node};
use crate::wiring::fields::{Field, Fields, SendFields, Slot};
use crate::wiring::group::stepped::SteppedNodes;
use crate::wiring::kept::{AsKept, Setting};
use crate::wiring::parts::{AsNode, AsWiring, SendKind};
use crate::wiring::single::Single;
use crate::wiring::tree::Extent;
use crate::wiring::{Entities, Wiring};

/// Fields whose states and own events all have encodings.
pub trait StoredFields: SendFields<Tree<SteppedNodes>: Send> {
    /// `field` is the first one's number.
    fn describe(field: usize, catalog: &mut Catalog);
}

/// The same for the kind of one field.
pub trait StoredKind: SendKind<Tree<SteppedNodes>: Send> {
    fn describe(field: usize, catalog: &mut Catalog);
}

impl<F: Field<Kind: StoredKind>> StoredFields for Slot<F> {
    fn describe(field: usize, catalog: &mut Catalog) {
        F::Kind::describe(field, catalog);
    }
}

impl<A: StoredFields, B: StoredFields> StoredFields for (A, B) {
    fn describe(field: usize, catalog: &mut Catalog) {
        A::describe(field, catalog);
        B::describe(field + <A as Fields>::Mailboxes::FIELDS, catalog);
    }
}

impl<W: Wiring<Fields: StoredFields>> StoredKind for AsWiring<W> {
    fn describe(field: usize, catalog: &mut Catalog) {
        W::Fields::describe(field + 1, catalog);
    }
}

impl<T: Setting, const IS_TAP: bool> StoredKind for AsKept<T, IS_TAP> {
    fn describe(_: usize, _: &mut Catalog) {}
}

impl<T> StoredKind for AsNode<T>
where
    T: StoredNode + Single<Reactor: SendReactor>,
    <<T::Reactor as Reactor>::Output as Sends>::Own: OwnEvents<List: RecordedOwn>,
{
    fn describe(field: usize, catalog: &mut Catalog) {
        own::describe::<<<T::Reactor as Reactor>::Output as Sends>::Own>(catalog);
        let codec = T::codec(field, catalog);
        catalog.fields.push((field, codec));
    }
}

/// What runs as one node, and can be in a snapshot.
#[diagnostic::on_unimplemented(
    message = "`{Self}` would be in the journal's snapshots, but has no encoding",
    label = "this wiring holds `{Self}`",
    note = "put `#[derive(Packet)]` on a state, and `#[packet(skip)]` on each field that is given anew in every run",
    note = "sockets, and another journal, belong in the wiring around the journaled one"
)]
pub trait StoredNode {
    fn codec(field: usize, catalog: &mut Catalog) -> FieldCodec;
}

pub(super) type FieldCodec = Box<dyn NodeCodec>;

/// Each `node` is the `Instance<_, Movable<_>>` of one of a field's nodes.
pub(super) trait NodeCodec: Send + Sync {
    /// That of its states.
    fn kind(&self) -> u32;
    /// What the user's struct has in its place.
    fn view<'a>(&self, node: &'a mut dyn Any) -> Option<&'a dyn Any>;
    /// The rest are as those of an instance, and of entities.
    fn unfinished(&self, node: &mut dyn Any) -> Option<Unfinished>;
    fn save(&self, node: &mut dyn Any, tape: &Tape) -> Result<SavedBody, String>;
    fn recreate(&self, node: &mut dyn Any, saved: &SavedBody) -> Result<(), String>;
    fn restore(&self, node: &mut dyn Any, saved: SavedBody) -> Result<(), String>;
    fn rearm(&self, node: &mut dyn Any);
    fn suspend(&self, node: &mut dyn Any);
    fn detach(&self, node: &mut dyn Any);
}

fn instance<R: Reactor>(node: &mut dyn Any) -> &mut Instance<R, Movable<R>> {
    node.downcast_mut().expect("the instance of that field")
}

fn write<T: Stored>(value: &T, kind: u32) -> Result<SavedEvent, String> {
    let mut bytes = Vec::new();
    attempt(|| value.write(&mut bytes)).map(|()| SavedEvent { kind, bytes })
}

fn read_over<T: Stored>(state: &mut T, saved: &SavedEvent) -> Result<(), String> {
    attempt(|| state.read_over(&saved.bytes))
}

struct OfReactor<R>(u32, PhantomData<fn() -> R>);

#[diagnostic::do_not_recommend]
impl<R: Reactor + Stored> StoredNode for R {
    fn codec(field: usize, catalog: &mut Catalog) -> FieldCodec {
        Box::new(OfReactor::<R>(catalog.add_stored::<R>(Role::State, field), PhantomData))
    }
}

impl<R: Reactor + Stored> NodeCodec for OfReactor<R> {
    fn kind(&self) -> u32 {
        self.0
    }

    fn view<'a>(&self, node: &'a mut dyn Any) -> Option<&'a dyn Any> {
        Some(instance::<R>(node).state()?)
    }

    fn unfinished(&self, node: &mut dyn Any) -> Option<Unfinished> {
        instance::<R>(node).unfinished()
    }

    fn save(&self, node: &mut dyn Any, _: &Tape) -> Result<SavedBody, String> {
        let instance = instance::<R>(node);
        let state = write(instance.state().ok_or("a handler is waiting")?, self.0)?;
        Ok(SavedBody::Reactor { state, life: instance.save()? })
    }

    fn recreate(&self, node: &mut dyn Any, saved: &SavedBody) -> Result<(), String> {
        let SavedBody::Reactor { state, .. } = saved else {
            return Err("it was entities, and is now one reactor".into());
        };
        read_over(instance::<R>(node).state_mut().ok_or("a handler is waiting")?, state)
    }

    fn restore(&self, node: &mut dyn Any, saved: SavedBody) -> Result<(), String> {
        self.recreate(node, &saved)?;
        let SavedBody::Reactor { life, .. } = saved else { unreachable!("it has a state") };
        instance::<R>(node).restore(life)
    }

    fn rearm(&self, node: &mut dyn Any) {
        instance::<R>(node).rearm();
    }

    fn suspend(&self, node: &mut dyn Any) {
        instance::<R>(node).suspend();
    }

    fn detach(&self, node: &mut dyn Any) {
        instance::<R>(node).detach();
    }
}

struct OfEntities<K, R> {
    keys: u32,
    states: u32,
    of: PhantomData<fn() -> (K, R)>,
}

impl<K: Identity + Stored, R: Reactor + Stored> StoredNode for Entities<K, R> {
    fn codec(field: usize, catalog: &mut Catalog) -> FieldCodec {
        let (states, keys) = (
            catalog.add_stored::<R>(Role::State, field),
            catalog.add_stored::<K>(Role::Key, field),
        );
        Box::new(OfEntities::<K, R> { keys, states, of: PhantomData })
    }
}

impl<K: Identity + Stored, R: Reactor> OfEntities<K, R> {
    fn parts(node: &mut dyn Any) -> (&mut Node<K, R>, &mut Cx<R::Output>) {
        instance::<Node<K, R>>(node).parts().expect("no job of a host waits")
    }

    fn keys(saved: &SavedBody) -> Result<Vec<K>, String> {
        let SavedBody::Entities(saved) = saved else {
            return Err("it was one reactor, and is now entities".into());
        };
        saved.alive.iter().map(|entity| attempt(|| K::read(&entity.key.bytes))).collect()
    }
}

impl<K: Identity + Stored, R: Reactor + Stored> NodeCodec for OfEntities<K, R> {
    fn kind(&self) -> u32 {
        self.states
    }

    fn view<'a>(&self, node: &'a mut dyn Any) -> Option<&'a dyn Any> {
        Some(Self::parts(node).0.entities())
    }

    fn unfinished(&self, node: &mut dyn Any) -> Option<Unfinished> {
        instance::<Node<K, R>>(node).unfinished().or_else(|| Self::parts(node).0.unfinished())
    }

    fn save(&self, node: &mut dyn Any, tape: &Tape) -> Result<SavedBody, String> {
        let saved = Self::parts(node)
            .0
            .save(tape, &|key| write(key, self.keys), &|state| write(state, self.states));
        saved.map(SavedBody::Entities)
    }

    fn recreate(&self, node: &mut dyn Any, saved: &SavedBody) -> Result<(), String> {
        let ((entities, cx), keys) = (Self::parts(node), Self::keys(saved)?);
        let SavedBody::Entities(saved) = saved else { unreachable!("it has keys") };
        attempt(|| entities.recreate((saved, keys), &read_over, cx))
    }

    fn restore(&self, node: &mut dyn Any, saved: SavedBody) -> Result<(), String> {
        let ((entities, cx), keys) = (Self::parts(node), Self::keys(&saved)?);
        let SavedBody::Entities(saved) = saved else { unreachable!("it has keys") };
        attempt(|| entities.restore((saved, keys), &read_over, cx))
    }

    fn rearm(&self, node: &mut dyn Any) {
        instance::<Node<K, R>>(node).rearm();
        Self::parts(node).0.rearm();
    }

    fn suspend(&self, node: &mut dyn Any) {
        let (entities, cx) = Self::parts(node);
        entities.suspend(cx);
    }

    fn detach(&self, node: &mut dyn Any) {
        Self::parts(node).0.each_active(Instance::detach);
    }
}
