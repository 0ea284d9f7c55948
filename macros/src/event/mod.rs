//! `#[derive(Event)]` and `#[derive(Named)]`.

mod check;
mod expand;
mod key;
mod parse;

use proc_macro2::TokenStream;
use quote::quote;
use syn::DeriveInput;

use crate::support::{Errors, Options, Runtime};

pub(crate) fn derive(input: &DeriveInput) -> TokenStream {
    let mut errors = Errors::default();
    let mut event = parse::parse(input, &mut errors);
    check::check(&mut event, &mut errors);
    let impls = expand::expand(&event, errors.any());
    quote!(#errors #impls)
}

pub(crate) fn derive_named(input: &DeriveInput) -> TokenStream {
    let mut errors = Errors::default();
    let options =
        Options::of(&input.attrs, "named", "of `#[named]`", &["crate = path"], &mut errors);
    let named = expand::named(input, &Runtime::new(options.value("crate", &mut errors)));
    quote!(#errors #named)
}
