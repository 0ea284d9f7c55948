//! One error for a type that is no event, instead of one for each place that uses it.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::parse_quote;

use super::generics::mentions_any;
use super::names::Variant;
use super::parse::Reactor;
use crate::support::spelling;

/// Points each handled event at an alias that falls back on the runtime's stand-in, and returns the
/// aliases and the checks. What is also sent has a stricter check there.
pub(super) fn guard_events(reactor: &Reactor, variants: &mut [Variant<'_>]) -> TokenStream {
    guard(reactor, variants, "event", |variant| {
        let check = if reactor.owns(variant.event) { "require_fireable" } else { "require_event" };
        let is_sent = reactor.header.sent().any(|sent| spelling(sent) == spelling(variant.written));
        (!is_sent).then_some(check)
    })
}

/// The same for the requests that it asks.
pub(super) fn guard_requests(reactor: &Reactor, variants: &mut [Variant<'_>]) -> TokenStream {
    guard(reactor, variants, "request", |_| Some("require_request"))
}

fn guard(
    reactor: &Reactor,
    variants: &mut [Variant<'_>],
    role: &str,
    check: impl Fn(&Variant<'_>) -> Option<&'static str>,
) -> TokenStream {
    let (runtime, generics) = (&reactor.header.runtime, &reactor.states[0].generics);
    let (private, mut items) = (runtime.private(), TokenStream::new());
    // A constant in a type cannot depend on generic parameters.
    let concrete = variants.iter_mut().filter(|variant| !mentions_any(variant.event, generics));
    for (index, variant) in concrete.enumerate() {
        let (event, alias) = (variant.event, format_ident!("__{role}_{}", variant.name));
        let chosen = runtime.or_stand_in(event, role);
        items.extend(quote!(#[allow(non_camel_case_types)] type #alias = #chosen;));
        variant.checked = parse_quote!(#alias);
        if let Some(check) = check(variant) {
            let (check, proof) =
                (format_ident!("{check}"), format_ident!("__IS_{}_{index}", role.to_uppercase()));
            items.extend(quote! {
                const #proof: ::core::primitive::bool = #private::#check::<#event>();
            });
            variant.proof = Some(proof);
        }
    }
    items
}
