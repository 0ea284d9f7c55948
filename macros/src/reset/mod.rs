//! `#[derive(Reset)]`.

mod expand;
mod parse;

use proc_macro2::TokenStream;
use quote::quote;
use syn::DeriveInput;

use crate::support::Errors;

pub(crate) fn derive(input: &DeriveInput) -> TokenStream {
    let mut errors = Errors::default();
    let reset = parse::parse(input, &mut errors);
    let implementation = expand::expand(&reset, errors.any());
    quote!(#errors #implementation)
}
