//! The types of this build of a wiring: their names, their schemas, and how each is read.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::Arc;

use super::boundary::JournalWiring;
use super::format::{Kind, Role};
use super::inputs::RecordedInputs;
use super::outputs::RecordedOutputs;
use super::recorded::{Digested, News, Recorded};
use super::states::{FieldCodec, StoredFields};
use crate::event::Event;
use crate::event::name::{Id, TypeName};
use crate::support::text::Text;
use crate::wiring::graph::{Graph, ROOT};

/// Named by the traits of lists, and so nominally public.
pub struct Catalog {
    graph: &'static Graph,
    /// The inputs come first. The index of each is its kind.
    pub(super) kinds: Vec<Kind>,
    /// What this build knows of each besides.
    pub(super) types: Vec<Type>,
    /// As a tape has them.
    pub(super) own_codecs: HashMap<TypeId, Arc<dyn Any + Send + Sync>>,
    /// Each field that has reactors, by its number in the graph.
    pub(super) fields: Vec<(usize, FieldCodec)>,
}

pub(super) struct Type {
    /// `None` for an output or a reply.
    pub(super) id: Option<TypeId>,
    pub(super) summarize: fn(&[u8]) -> String,
    of_connection: Option<(Id, News)>,
    /// For an input by which a connection is known to be open, or closed: the kind of its `Closed`.
    pub(super) closed_by: Option<u32>,
}

impl Catalog {
    pub(super) fn of<W: JournalWiring>() -> Self {
        let (kinds, types, own_codecs, fields) = Default::default();
        let mut catalog = Self { graph: W::GRAPH, kinds, types, own_codecs, fields };
        W::Inputs::describe(&mut catalog, Role::Input);
        catalog.match_connections();
        W::Fields::describe(ROOT + 1, &mut catalog);
        W::Outputs::describe(&mut catalog);
        W::Inputs::describe(&mut catalog, Role::Reply);
        catalog
    }

    /// Packets tell of a connection only where `Opened` does not, as that takes a look-up for each.
    fn match_connections(&mut self) {
        let all: Vec<_> = self.types.iter().map(|input| input.of_connection).collect();
        for input in &mut self.types {
            let Some((packet, news)) = input.of_connection else { continue };
            if news != News::Received || !all.contains(&Some((packet, News::Opened))) {
                let is_closed =
                    |other: &_| matches!(other, Some((of, News::Closed(_))) if *of == packet);
                input.closed_by =
                    all.iter().position(is_closed).and_then(|kind| kind.try_into().ok());
            }
        }
    }

    /// The bytes of the `Closed` of this kind for a connection that has been lost.
    pub(super) fn lost_connection(&self, kind: u32, connection: u64) -> Option<Vec<u8>> {
        let (_, News::Closed(reason)) = self.types.get(kind as usize)?.of_connection? else {
            return None;
        };
        Some([&connection.to_be_bytes(), reason].concat())
    }

    fn add(&mut self, kind: Kind, known: Type) -> u32 {
        self.kinds.push(kind);
        self.types.push(known);
        u32::try_from(self.kinds.len() - 1).unwrap_or(u32::MAX)
    }

    fn add_recorded<T: Recorded>(&mut self, role: Role, name: String, path: String) -> u32 {
        let known = Type {
            id: Some(TypeId::of::<T>()),
            summarize: T::summarize,
            of_connection: T::OF_CONNECTION,
            closed_by: None,
        };
        self.add(Kind { role, name, path, schema: T::schema().to_string() }, known)
    }

    /// Returns its kind. Several reactors may have one event as their own.
    pub(super) fn add_event<E: Event + Recorded>(&mut self, role: Role) -> u32 {
        let is_same = |(kind, known): (&Kind, &Type)| {
            (role, kind.role, known.id) == (Role::Own, Role::Own, Some(TypeId::of::<E>()))
        };
        let earlier = self.kinds.iter().zip(&self.types).position(is_same);
        earlier.and_then(|kind| kind.try_into().ok()).unwrap_or_else(|| {
            self.add_recorded::<E>(role, E::TYPE_NAME.to_string(), qualified(E::TYPE_NAME))
        })
    }

    /// Returns the kind of the states, or of the keys, of `field`.
    pub(super) fn add_stored<T: Recorded>(&mut self, role: Role, field: usize) -> u32 {
        let upwards =
            std::iter::successors(Some(field), |&field| Some(self.graph.fields[field].parent));
        let names = upwards
            .take_while(|&field| field != ROOT)
            .map(|field| self.graph.fields[field].spec.name);
        let mut names: Vec<_> = names.collect();
        names.reverse();
        self.add_recorded::<T>(role, names.join("."), String::new())
    }

    pub(super) fn add_digested<T: Digested>(&mut self, role: Role, event: &TypeName) {
        let known =
            Type { id: None, summarize: |_| String::new(), of_connection: None, closed_by: None };
        self.add(
            Kind { role, name: event.to_string(), path: qualified(event), schema: T::schema() },
            known,
        );
    }
}

fn qualified(name: &TypeName) -> String {
    let mut text = Text::<1024>::new();
    name.write(&mut text, true);
    text.as_str().into()
}
