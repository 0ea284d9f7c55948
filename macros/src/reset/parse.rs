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
}

pub(super) struct Field<'a> {
    pub(super) member: Member,
    pub(super) ty: &'a Type,
    pub(super) action: Action,
}

pub(super) enum Action {
    Reset,
    Skip,
    Value(Expr),
    With(Expr),
}

pub(super) fn parse<'a>(input: &'a DeriveInput, errors: &mut Errors) -> Reset<'a> {
    let options = Options::of(&input.attrs, "reset", "on a type", &["crate = path"], errors);
    let (variant, fields) = match &input.data {
        Data::Struct(data) => (None, fields(&data.fields, errors)),
        Data::Enum(data) => fresh_variant(&input.ident, data, errors),
        Data::Union(data) => {
            errors.add(data.union_token, "`Reset` is derived for a struct or an enum, not a union");
            (None, Vec::new())
        }
    };
    Reset { input, runtime: Runtime::new(options.value("crate", errors)), variant, fields }
}

fn fresh_variant<'a>(
    name: &Ident,
    data: &'a DataEnum,
    errors: &mut Errors,
) -> (Option<&'a Ident>, Vec<Field<'a>>) {
    let mut fresh = (None, Vec::new());
    for variant in &data.variants {
        let options = Options::of(&variant.attrs, "reset", "on a variant", &["default"], errors);
        let is_default = variant.attrs.iter().any(|attribute| attribute.path().is_ident("default"));
        if options.flag("default", errors).is_none() && !is_default {
            let attributes = variant.fields.iter().flat_map(|field| &field.attrs);
            for attribute in attributes.filter(|attribute| attribute.path().is_ident("reset")) {
                errors.add(
                    attribute,
                    "only the default variant's fields are reset; the others are dropped",
                );
            }
        } else if let Some(first) = fresh.0 {
            errors.add(&variant.ident, format!("`{first}` is already the variant to reset to"));
        } else {
            fresh = (Some(&variant.ident), fields(&variant.fields, errors));
        }
    }
    if fresh.0.is_none() {
        errors.add(name, "mark the variant to reset to with `#[default]` or `#[reset(default)]`");
    }
    fresh
}

fn fields<'a>(fields: &'a Fields, errors: &mut Errors) -> Vec<Field<'a>> {
    let parse = |(field, member): (&'a syn::Field, Member)| {
        let forms = &["skip", "value = expression", "with = function"];
        let options = Options::of(&field.attrs, "reset", "on a field", forms, errors);
        options.exclusive(&["skip", "value", "with"], errors);
        let skip = options.flag("skip", errors).map(|_| Action::Skip);
        let value = options.value("value", errors).map(Action::Value);
        let with = options.value("with", errors).map(Action::With);
        Field { member, ty: &field.ty, action: skip.or(value).or(with).unwrap_or(Action::Reset) }
    };
    fields.iter().zip(fields.members()).map(parse).collect()
}
