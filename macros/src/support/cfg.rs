//! `#[cfg]` inside the input of an attribute macro, which the compiler has not evaluated yet.
//!
//! The macro expands to two calls of itself, one where a condition holds and one where it does
//! not. The compiler keeps one, so the real expansion sees only items that exist.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::{Attribute, Meta, Token, parse_quote};

/// The condition of a `cfg`, or of a `cfg_attr` and the attributes that it applies.
fn condition(attribute: &Attribute) -> Option<(TokenStream, Option<Punctuated<Meta, Token![,]>>)> {
    let list = attribute.meta.require_list().ok()?;
    if list.path.is_ident("cfg") {
        return Some((list.tokens.clone(), None));
    }
    if !list.path.is_ident("cfg_attr") {
        return None;
    }
    let mut tokens = list.tokens.clone().into_iter();
    let condition = tokens.by_ref().take_while(|token| token.to_string() != ",").collect();
    Some((condition, Some(Punctuated::parse_terminated.parse2(tokens.collect()).ok()?)))
}

/// The first condition among `attributes`.
pub(crate) fn first_condition<'a>(
    mut attributes: impl Iterator<Item = &'a Attribute>,
) -> Option<TokenStream> {
    attributes.find_map(|attribute| Some(condition(attribute)?.0))
}

/// Applies the fact that `assumed` holds, or does not. Returns whether the item still exists.
pub(crate) fn assume(attributes: &mut Vec<Attribute>, assumed: &TokenStream, holds: bool) -> bool {
    let assumed = assumed.to_string();
    let mut exists = true;
    for attribute in std::mem::take(attributes) {
        match condition(&attribute).filter(|(condition, _)| condition.to_string() == assumed) {
            None => attributes.push(attribute),
            Some((_, None)) => exists &= holds,
            Some((_, Some(applied))) => {
                attributes
                    .extend(applied.iter().filter(|_| holds).map(|meta| parse_quote!(#[#meta])));
            }
        }
    }
    exists
}

/// Calls the attribute macro `again` on the item that `assuming` gives for each case.
pub(crate) fn branch<T: ToTokens>(
    condition: &TokenStream,
    again: &TokenStream,
    assuming: impl Fn(bool) -> T,
) -> TokenStream {
    let (with, without) = (assuming(true), assuming(false));
    quote! {
        #[cfg(#condition)]
        #[#again]
        #with

        #[cfg(not(#condition))]
        #[#again]
        #without
    }
}
