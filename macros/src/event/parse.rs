use proc_macro2::Ident;
use syn::{Data, DeriveInput, Fields, Member, Type};

use crate::support::{Errors, Options, Runtime};

pub(super) struct Event<'a> {
    pub(super) input: &'a DeriveInput,
    pub(super) runtime: Runtime,
    pub(super) reply: Option<Type>,
    pub(super) split: Option<Ident>,
    /// The struct, or each variant of the enum.
    pub(super) shapes: Vec<Shape<'a>>,
}

pub(super) struct Shape<'a> {
    pub(super) variant: Option<&'a Ident>,
    pub(super) fields: &'a Fields,
    pub(super) keys: Vec<Key<'a>>,
}

pub(super) struct Key<'a> {
    pub(super) option: Ident,
    pub(super) member: Member,
    pub(super) ty: &'a Type,
}

pub(super) fn parse<'a>(input: &'a DeriveInput, errors: &mut Errors) -> Event<'a> {
    let forms = &["reply = Type", "split", "crate = path"];
    let options = Options::of(&input.attrs, "event", "on an event", forms, errors);
    options.exclusive(&["reply", "split"], errors);
    let shapes = match &input.data {
        Data::Struct(data) => vec![shape(None, &data.fields, errors)],
        Data::Enum(data) => (data.variants.iter())
            .map(|variant| {
                Options::of(&variant.attrs, "event", "on a variant of an event", &[], errors);
                shape(Some(&variant.ident), &variant.fields, errors)
            })
            .collect(),
        Data::Union(data) => {
            errors.add(data.union_token, "an event is a struct or an enum, not a union");
            Vec::new()
        }
    };
    Event {
        input,
        runtime: Runtime::new(options.value("crate", errors)),
        reply: options.value("reply", errors),
        split: options.flag("split", errors),
        shapes,
    }
}

fn shape<'a>(variant: Option<&'a Ident>, fields: &'a Fields, errors: &mut Errors) -> Shape<'a> {
    let keys = fields.iter().zip(fields.members()).filter_map(|(field, member)| {
        let options =
            Options::of(&field.attrs, "event", "on a field of an event", &["key"], errors);
        Some(Key { option: options.flag("key", errors)?, member, ty: &field.ty })
    });
    Shape { variant, fields, keys: keys.collect() }
}
