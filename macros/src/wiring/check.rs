use proc_macro2::{Span, TokenStream, TokenTree};
use syn::ItemStruct;

use crate::support::Errors;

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
pub(super) fn check(item: &ItemStruct, errors: &mut Errors) -> bool {
    if item.fields.is_empty() {
        errors.add(&item.ident, "a wiring needs at least one reactor as a field");
    }
    if !item.generics.params.is_empty() {
        let message = "a wiring cannot be generic, as its checks need the exact types; \
                       give each generic reactor its arguments in the field's type";
        errors.add(&item.generics, message);
    }
    !item.fields.is_empty() && item.generics.params.is_empty()
}
