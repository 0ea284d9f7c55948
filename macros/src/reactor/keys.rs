//! How `Entities` finds the key of a reactor's event.

use proc_macro2::TokenStream;
use syn::Generics;

use super::names::Variant;
use super::parse::Reactor;

pub(super) fn expand(_: &Reactor, _: &[Variant<'_>], _: &Generics) -> TokenStream {
    TokenStream::new()
}
