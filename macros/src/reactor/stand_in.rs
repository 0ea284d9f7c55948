//! One error for a type that is no event, instead of one for each place that uses it.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::parse_quote;

use super::generics::mentions_any;
use super::names::Variant;
use super::parse::Reactor;

/// Points each variant at an alias that falls back on the runtime's stand-in, and returns the
/// aliases and the checks. `role` is `event` or `request`.
pub(super) fn guard(reactor: &Reactor, variants: &mut [Variant<'_>], role: &str) -> TokenStream {
    let (private, generics) = (reactor.header.runtime.private(), &reactor.states[0].generics);
    let (is, require) =
        (format_ident!("IS_{}", role.to_uppercase()), format_ident!("require_{role}"));
    // A constant in a type cannot depend on generic parameters.
    let concrete = variants.iter_mut().filter(|variant| !mentions_any(variant.event, generics));
    let guard = |Variant { name, event, checked, .. }: &mut Variant<'_>| {
        let alias = format_ident!("__{role}_{name}");
        *checked = parse_quote!(#alias);
        quote! {
            #[allow(non_camel_case_types)]
            type #alias = #private::OrStandIn<#event, {
                #[allow(unused_imports)]
                use #private::Unfit as _;
                #private::Probe::<#event>::#is
            }>;
            const _: () = #private::#require::<#event>();
        }
    };
    concrete.map(guard).collect()
}
