//! How `Entities` finds the key of a reactor's event.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Generics, parse_quote};

use super::generics::mentions_any;
use super::names::Variant;
use super::parse::{Handling, Reactor, Trigger};
use crate::support::{Runtime, local};

/// The impl of `KeyedBy`. Its bounds are looked at only where the reactor is made an entity.
pub(super) fn expand(
    reactor: &Reactor,
    inputs: &[Variant<'_>],
    generics: &Generics,
) -> TokenStream {
    let (runtime, state) = (&reactor.header.runtime, &reactor.states[0]);
    let (private, option) = (runtime.private(), quote!(::core::option::Option));
    let [input, message, reason, key] = ["input", "message", "reason", "key"].map(local);
    let mut bounded = generics.clone();
    bounded.params.push(parse_quote!(__K));
    let bounds = &mut bounded.make_where_clause().predicates;

    let (mut keyed, mut copies) = (Vec::new(), Vec::new());
    for ((function, _), Variant { name, event, checked, .. }) in reactor.handlers().zip(inputs) {
        let Trigger::Event(Handling { every_shard, any_shard, observe, create, .. }) =
            function.trigger
        else {
            continue;
        };
        if every_shard {
            // The wiring's check sees to it that any other is `Clone`.
            if mentions_any(event, &state.generics) {
                bounds.push(parse_quote!(#event: ::core::clone::Clone));
            }
            let cloner = runtime.cloner(checked);
            copies.push(quote! {
                Input::#name(ref #message) => {
                    #private::copy_message::<#checked>(#message, #cloner, #observe).map(Input::#name)
                }
            });
        } else if any_shard {
            bounds.push(parse_quote!(for<'__any> #event: #private::ForAnyEntity));
        } else if create || !reactor.owns(event) {
            keyed.push(quote!(#checked));
        } else if !mentions_any(event, &state.generics) {
            // An entity's own event needs a key only to come from outside as well.
            let is_keyed = quote!(<#checked as #runtime::event::Event>::KEYED);
            keyed.push(quote!(#private::OrStandIn<#checked, { #is_keyed }>));
        }
    }
    let list = keyed.iter().rfold(quote!(()), |rest, event| quote!((#event, #rest)));
    bounds.push(parse_quote!(#list: #private::AllKeyed<__K>));

    let (names, events): (Vec<_>, Vec<_>) =
        inputs.iter().map(|Variant { name, checked, .. }| (name, checked)).unzip();
    let (name, indices) = (&state.ident, 0..inputs.len());
    let ((impl_generics, _, where_clause), type_generics) =
        (bounded.split_for_impl(), generics.split_for_impl().1);
    quote! {
        #[automatically_derived]
        #[allow(unreachable_patterns, unreachable_code)]
        impl #impl_generics #private::KeyedBy<__K> for #name #type_generics #where_clause {
            fn key_of_input(#input: &Self::Input) -> #private::Key<'_, __K> {
                let #key = <#list as #private::AllKeyed<__K>>::key_of;
                match *#input {
                    #(Input::#names(ref #message) => #key(#private::event_in::<#events>(#message)),)*
                    _ => ::core::unreachable!(),
                }
            }

            fn handler_of_input(#input: &Self::Input) -> &'static #private::HandlerSpec {
                &<Self as #runtime::reactor::Reactor>::SPEC.handlers[match *#input {
                    #(Input::#names(_) => #indices,)*
                    _ => ::core::primitive::usize::MAX,
                }]
            }

            fn copy_input(#input: &Self::Input) -> #option<Self::Input> {
                match *#input { #(#copies)* _ => #option::None }
            }

            fn refuse_input(#input: Self::Input, #reason: #option<#runtime::event::NoReply>) {
                match #input {
                    #(Input::#names(#message) => #private::refuse_message::<#events>(#message, #reason),)*
                    _ => {}
                }
            }

            fn spell_key(#key: &dyn ::core::any::Any) -> #option<#private::String> {
                <#list as #private::AllKeyed<__K>>::spell(#key)
            }

            fn misfit() -> #option<#private::Misfit> {
                <#list as #private::AllKeyed<__K>>::misfit()
            }
        }
    }
}

/// After a mistake in the reactor, any key will do.
pub(super) fn stub(runtime: &Runtime, name: &Ident, generics: &Generics) -> TokenStream {
    let (private, option) = (runtime.private(), quote!(::core::option::Option));
    let mut any_key = generics.clone();
    any_key.params.push(parse_quote!(__K));
    let (impl_generics, (_, type_generics, where_clause)) =
        (any_key.split_for_impl().0, generics.split_for_impl());
    quote! {
        impl #impl_generics #private::KeyedBy<__K> for #name #type_generics #where_clause {
            fn key_of_input((): &()) -> #private::Key<'_, __K> { #private::Key::Missing }
            fn handler_of_input((): &()) -> &'static #private::HandlerSpec { ::core::unreachable!() }
            fn copy_input((): &()) -> #option<()> { #option::None }
            fn refuse_input((): (), _: #option<#runtime::event::NoReply>) {}
            fn spell_key(_: &dyn ::core::any::Any) -> #option<#private::String> { #option::None }
        }
    }
}
