use proc_macro2::Ident;
use syn::{Data, DeriveInput, Expr, Fields, Member, Type};

use crate::support::{Errors, Options, Runtime, spelling};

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
    /// It has `key = ..`, even if that is wrong.
    pub(super) has_path: bool,
}

pub(super) struct Key<'a> {
    pub(super) option: Ident,
    pub(super) member: Member,
    pub(super) ty: &'a Type,
    /// The way from that field to the key, if the key is inside it.
    pub(super) path: Vec<Member>,
}

pub(super) fn parse<'a>(input: &'a DeriveInput, errors: &mut Errors) -> Event<'a> {
    let forms = &["reply = Type", "key = field.path", "split", "crate = path"];
    let options = Options::of(&input.attrs, "event", "on an event", forms, errors);
    options.exclusive(&["reply", "split"], errors);
    let shapes = match &input.data {
        Data::Struct(data) => vec![shape(None, &data.fields, &options, errors)],
        Data::Enum(data) => {
            if let Some(option) = options.name("key") {
                let message = "an enum's variants have fields of their own; \
                               put `#[event(key = ..)]` on each variant";
                errors.add(option, message);
            }
            let variants = data.variants.iter().map(|variant| {
                let (place, forms) = ("on a variant of an event", &["key = field.path"]);
                let options = Options::of(&variant.attrs, "event", place, forms, errors);
                shape(Some(&variant.ident), &variant.fields, &options, errors)
            });
            variants.collect()
        }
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

fn shape<'a>(
    variant: Option<&'a Ident>,
    fields: &'a Fields,
    options: &Options,
    errors: &mut Errors,
) -> Shape<'a> {
    let keys = fields.iter().zip(fields.members()).filter_map(|(field, member)| {
        let options =
            Options::of(&field.attrs, "event", "on a field of an event", &["key"], errors);
        Some(Key { option: options.flag("key", errors)?, member, ty: &field.ty, path: Vec::new() })
    });
    let mut keys: Vec<_> = keys.collect();
    match (path_key(fields, options, errors), keys.first()) {
        (Some(_), Some(marked)) => {
            let message = "the key is already given by `#[event(key = ..)]`; keep one of them";
            errors.add(&marked.option, message);
        }
        (key, _) => keys.extend(key),
    }
    Shape { variant, fields, keys, has_path: options.name("key").is_some() }
}

/// The key of `key = field.path`.
fn path_key<'a>(fields: &'a Fields, options: &Options, errors: &mut Errors) -> Option<Key<'a>> {
    let (value, option) = (options.value("key", errors)?, options.name("key")?.clone());
    let Some(mut path) = members(&value) else {
        errors.add(value, "a key is a path of fields, such as `header.stock` or `0.id`");
        return None;
    };
    let member = path.remove(0);
    let is_named = |(_, name): &(_, Member)| spelling(name) == spelling(&member);
    let Some((field, _)) = fields.iter().zip(fields.members()).find(is_named) else {
        let message = format!("there is no field `{}` for the key to begin at", spelling(&member));
        errors.add(member, message);
        return None;
    };
    Some(Key { option, member, ty: &field.ty, path })
}

fn members(path: &Expr) -> Option<Vec<Member>> {
    match path {
        Expr::Group(group) => members(&group.expr),
        Expr::Path(name) => Some(vec![name.path.get_ident()?.clone().into()]),
        Expr::Field(field) => Some([members(&field.base)?, vec![field.member.clone()]].concat()),
        // `0.1` is one token.
        Expr::Lit(syn::ExprLit { lit, .. }) => {
            let index = |digits: &str| {
                Some(Member::Unnamed(syn::Index { index: digits.parse().ok()?, span: lit.span() }))
            };
            spelling(lit).split('.').map(index).collect()
        }
        _ => None,
    }
}
