use proc_macro2::Ident;
use syn::{Data, DataEnum, DeriveInput, Expr, Fields, Member, Type};

use crate::support::{Errors, Options, Runtime};

pub(super) struct Reset<'a> {
    pub(super) input: &'a DeriveInput,
    pub(super) runtime: Runtime,
    /// For an enum, the variant that it is reset to.
    pub(super) variant: Option<&'a Ident>,
    /// The fields of the struct, or of that variant.
    pub(super) fields: Vec<Field<'a>>,
    /// The fields of other variants that are wiped before they are dropped.
    pub(super) secrets: Vec<(&'a Ident, Field<'a>)>,
}

pub(super) struct Field<'a> {
    pub(super) member: Member,
    pub(super) ty: &'a Type,
    pub(super) action: Action,
    pub(super) wipe: bool,
    pub(super) max_capacity: Option<Expr>,
}

pub(super) enum Action {
    Reset,
    Skip,
    Value(Expr),
    With(Expr),
}

pub(super) fn parse<'a>(input: &'a DeriveInput, errors: &mut Errors) -> Reset<'a> {
    let options = Options::of(&input.attrs, "reset", "on a type", &["crate = path"], errors);
    let runtime = Runtime::new(options.value("crate", errors));
    let mut reset =
        Reset { input, runtime, variant: None, fields: Vec::new(), secrets: Vec::new() };
    match &input.data {
        Data::Struct(data) => reset.fields = fields(&data.fields, errors),
        Data::Enum(data) => variants(&mut reset, data, errors),
        Data::Union(data) => {
            errors.add(data.union_token, "`Reset` is derived for a struct or an enum, not a union");
        }
    }
    reset
}

fn variants<'a>(reset: &mut Reset<'a>, data: &'a DataEnum, errors: &mut Errors) {
    for variant in &data.variants {
        let options = Options::of(&variant.attrs, "reset", "on a variant", &["default"], errors);
        let is_default = variant.attrs.iter().any(|attribute| attribute.path().is_ident("default"));
        if options.flag("default", errors).is_none() && !is_default {
            let place = "on a field of a variant that a reset drops";
            for (field, member) in variant.fields.iter().zip(variant.fields.members()) {
                let options = Options::of(&field.attrs, "reset", place, &["wipe"], errors);
                let wipe = options.flag("wipe", errors).is_some();
                let field =
                    Field { member, ty: &field.ty, action: Action::Skip, wipe, max_capacity: None };
                reset.secrets.extend(wipe.then_some((&variant.ident, field)));
            }
        } else if let Some(first) = reset.variant {
            errors.add(&variant.ident, format!("`{first}` is already the variant to reset to"));
        } else {
            (reset.variant, reset.fields) = (Some(&variant.ident), fields(&variant.fields, errors));
        }
    }
    if reset.variant.is_none() {
        let message = "mark the variant to reset to with `#[default]` or `#[reset(default)]`";
        errors.add(&reset.input.ident, message);
    }
}

fn fields<'a>(fields: &'a Fields, errors: &mut Errors) -> Vec<Field<'a>> {
    let parse = |(field, member): (&'a syn::Field, Member)| {
        let forms = &["skip", "value = expression", "with = function", "max_capacity = N", "wipe"];
        let options = Options::of(&field.attrs, "reset", "on a field", forms, errors);
        options.exclusive(&["skip", "value", "with"], errors);
        options.exclusive(&["skip", "wipe"], errors);
        options.exclusive(&["skip", "max_capacity"], errors);
        let skip = options.flag("skip", errors).map(|_| Action::Skip);
        let value = options.value("value", errors).map(Action::Value);
        let with = options.value("with", errors).map(Action::With);
        Field {
            member,
            ty: &field.ty,
            action: skip.or(value).or(with).unwrap_or(Action::Reset),
            wipe: options.flag("wipe", errors).is_some(),
            max_capacity: options.value("max_capacity", errors),
        }
    };
    fields.iter().zip(fields.members()).map(parse).collect()
}
