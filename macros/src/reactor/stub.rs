use proc_macro2::TokenStream;
use quote::quote;
use syn::{DeriveInput, Type, parse_quote};

use super::enums::{cx_alias, define_enum};
use super::generics::output_generics;
use super::parse::Reactor;

/// After a mistake: just enough that the handlers and the wiring raise no errors of their own.
pub(super) fn stub(reactor: &Reactor) -> TokenStream {
    let (runtime, private) = (&reactor.header.runtime, reactor.header.runtime.private());
    // A handler says whether it expects `Cx` to be generic.
    let is_generic = |ty: &Type| crate::support::spelling(ty).contains("Cx<");
    let generic = reactor
        .functions
        .iter()
        .any(|function| (0..3).filter_map(|index| function.argument(index)).any(is_generic));
    // The handlers of parts may not have been seen.
    let generic = generic
        || !(reactor.header.parts.is_empty()
            || reactor.states.is_empty()
            || output_generics(reactor).params.is_empty());
    let generics = reactor
        .states
        .first()
        .filter(|_| generic)
        .map(|state| state.generics.clone())
        .unwrap_or_default();
    let mut any_event = generics.clone();
    any_event.params.push(parse_quote!(__E));
    let (impl_generics, (_, type_generics, where_clause)) =
        (any_event.split_for_impl().0, generics.split_for_impl());
    let output = define_enum("Output", "emits or asks", &generics, [].iter(), [].into_iter());
    let cx = cx_alias(runtime, &generics);
    let mut bounded = generics.clone();
    bounded.make_where_clause().predicates.push(parse_quote!(Self: 'static));
    let (own_generics, _, sendable) = bounded.split_for_impl();
    let mut any_request = any_event.clone();
    any_request.make_where_clause().predicates.push(parse_quote!(__E: #runtime::event::Askable));
    let (requests, asks) = (&any_request.where_clause, [quote!(Asks), quote!(AsksAll)]);

    let impls = reactor.states.iter().map(|DeriveInput { ident, generics, .. }| {
        let mut generics = generics.clone();
        generics.make_where_clause().predicates.push(parse_quote!(Self: 'static));
        let (impl_generics, type_generics, where_clause) = generics.split_for_impl();
        let keys = super::keys::stub(runtime, ident, &generics);
        quote! {
            #keys
            impl #impl_generics #runtime::reactor::Reactor for #ident #type_generics #where_clause {
                type Input = ();
                type Output = ();
                const SPEC: &'static #private::ReactorSpec = &#private::ReactorSpec {
                    name: "", handlers: &[], sends: &[], has_start: false, has_stop: false,
                    has_batch_end: false, has_agenda: false, has_async: false, has_sockets: false,
                    broken: true,
                };
                fn accept<__E: #runtime::event::Event>(_: &mut ::core::option::Option<#private::Message<__E>>) {}
                fn event_name((): &()) -> &'static #private::TypeName { ::core::unreachable!() }
                fn is_ask((): &()) -> ::core::primitive::bool { false }
                fn from_own(_: &mut ::core::option::Option<()>) {}
                fn route_output<__R>(_: &mut ::core::option::Option<()>, _: &mut __R) {}
                fn run(_: &mut Self, _: &mut ::core::option::Option<#private::Job<()>>, _: &mut #runtime::reactor::Cx<()>, _: #private::Meter<'_>) -> #private::Outcome {
                    ::core::unreachable!()
                }
            }
            impl #impl_generics #private::SendReactor for #ident #type_generics
                #where_clause, for<'__any> Self: ::core::marker::Send {}
        }
    });
    quote! {
        #output
        #cx
        impl #impl_generics #private::Emits<__E, ()> for Output #type_generics #where_clause {
            fn wrap(_: __E) -> Self { ::core::unreachable!() }
        }
        #(impl #impl_generics #private::#asks<__E, ()> for Output #type_generics #requests {
            type Reply = __E::Reply;
            fn wrap(_: __E, _: #private::Responder<Self::Reply>) -> Self { ::core::unreachable!() }
        })*
        impl #own_generics #private::Sends for Output #type_generics #sendable { type Own = (); }
        impl #impl_generics #private::Owns<__E, ()> for Output #type_generics #sendable {
            fn own(_: __E) {}
        }
        #(#impls)*
    }
}
