//! The events that reactors send themselves: those of timers, sources and background work.

use std::any::{Any, TypeId};
use std::sync::Arc;

use super::boundary::One;
use super::catalog::Catalog;
use super::format::Role;
use super::recorded::{Recorded, attempt};
use crate::event::Event;
use crate::packet::{DecodeError, EncodeError};
use crate::reactor::tape::OwnCodec;

/// The enum of the events in a reactor's `own(..)`.
pub trait OwnEvents: Sized {
    /// Their list.
    type List;

    /// The event inside.
    fn event(&self) -> &dyn Any;
    /// Takes the event out of the `Option` in `slot`, if it is one of them.
    fn take_from(slot: &mut dyn Any) -> Option<Self>;
}

impl OwnEvents for () {
    type List = ();

    fn event(&self) -> &dyn Any {
        self
    }

    fn take_from(_: &mut dyn Any) -> Option<Self> {
        None
    }
}

/// How one of the events of `O` is written and read.
pub struct Variant<O> {
    kind: u32,
    event: TypeId,
    name: String,
    write: fn(&dyn Any, &mut Vec<u8>) -> Result<(), EncodeError>,
    read: fn(&[u8]) -> Result<Option<O>, DecodeError>,
}

/// A list of such events that have encodings.
pub trait RecordedOwn {
    fn describe<O: OwnEvents>(catalog: &mut Catalog, variants: &mut Vec<Variant<O>>);
}

impl RecordedOwn for () {
    fn describe<O: OwnEvents>(_: &mut Catalog, _: &mut Vec<Variant<O>>) {}
}

impl<E: Event + Recorded> RecordedOwn for One<E> {
    fn describe<O: OwnEvents>(catalog: &mut Catalog, variants: &mut Vec<Variant<O>>) {
        variants.push(Variant {
            kind: catalog.add_event::<E>(Role::Own),
            event: TypeId::of::<E>(),
            name: E::TYPE_NAME.to_string(),
            write: |event, bytes| {
                event.downcast_ref::<E>().map_or(Ok(()), |event| event.write(bytes))
            },
            read: |bytes| Ok(O::take_from(&mut Some(E::read(bytes)?))),
        });
    }
}

impl<A: RecordedOwn, B: RecordedOwn> RecordedOwn for (A, B) {
    fn describe<O: OwnEvents>(catalog: &mut Catalog, variants: &mut Vec<Variant<O>>) {
        A::describe(catalog, variants);
        B::describe(catalog, variants);
    }
}

/// Adds the events of `O` to `catalog`, with their codec.
pub(super) fn describe<O: OwnEvents<List: RecordedOwn> + 'static>(catalog: &mut Catalog) {
    let mut variants = Vec::new();
    O::List::describe::<O>(catalog, &mut variants);
    let writers: Arc<[_]> = variants.into();
    let readers = writers.clone();
    let write = move |own: &O, bytes: &mut Vec<u8>| {
        let event = own.event();
        let found = writers.iter().find(|variant| variant.event == event.type_id());
        let Variant { kind, name, write, .. } = found.expect("it is one of the list");
        attempt(|| write(event, bytes))
            .map(|()| *kind)
            .map_err(|cause| format!("`{name}` cannot be recorded: {cause}"))
    };
    let read = move |kind: u32, bytes: &[u8]| {
        let found = readers.iter().find(|variant| variant.kind == kind);
        let Variant { name, read, .. } =
            found.ok_or("its reactor no longer has that event in `own(..)`")?;
        let event = attempt(|| read(bytes));
        Ok(event
            .map_err(|cause| format!("`{name}` cannot be read: {cause}"))?
            .expect("it is one of the list"))
    };
    let codec = OwnCodec { write: Box::new(write), read: Box::new(read) };
    catalog.own_codecs.insert(TypeId::of::<O>(), Arc::new(codec));
}
