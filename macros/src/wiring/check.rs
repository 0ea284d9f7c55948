use proc_macro2::{Span, TokenStream, TokenTree};
use syn::{ItemStruct, Member};

use super::parse::{Field, Header};
use crate::support::{Errors, spelling};

pub(super) fn not_a_struct(item: &TokenStream, errors: &mut Errors) {
    let keyword = item
        .clone()
        .into_iter()
        .find(|token| matches!(token, TokenTree::Ident(word) if word != "pub"));
    let span = keyword.map_or_else(Span::call_site, |keyword| keyword.span());
    errors.keep::<()>(Err(syn::Error::new(
        span,
        "`#[wiring]` goes on a struct whose fields are reactors",
    )));
}

/// Whether the struct has a shape that can be expanded.
pub(super) fn check(
    header: &Header,
    item: &ItemStruct,
    fields: &[Field],
    errors: &mut Errors,
) -> bool {
    if item.fields.is_empty() {
        errors.add(&item.ident, "a wiring needs at least one reactor as a field");
    }
    let lifetime = item.generics.lifetimes().next();
    if let Some(lifetime) = lifetime {
        errors.add(lifetime, "a wiring cannot borrow, as its reactors may outlive the caller");
    }
    let of_outputs = header.outputs.iter().map(|output| &output.sources);
    for source in fields.iter().map(|field| &field.sources).chain(of_outputs).flatten().flatten() {
        check_source(&source.name, item, errors);
    }
    !item.fields.is_empty() && lifetime.is_none()
}

pub(super) fn is_inputs(source: &Member) -> bool {
    matches!(source, Member::Named(name) if name == "inputs")
}

fn check_source(source: &Member, item: &ItemStruct, errors: &mut Errors) {
    match (is_inputs(source), item.fields.members().any(|member| member == *source)) {
        (true, true) => {
            errors.add(
                source,
                "`inputs` could be the wiring's inputs or its field; rename the field",
            );
        }
        (false, false) => {
            let names: Vec<_> = item.fields.members().map(spelling).collect();
            let (wiring, names) = (&item.ident, names.join("`, `"));
            let unknown = spelling(source);
            errors.add(
                source,
                format!("`{wiring}` has no field `{unknown}`; the senders are `inputs`, `{names}`"),
            );
        }
        _ => {}
    }
}
