//! The bounds under which a generic state is a reactor.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{GenericParam, Generics, ReturnType, Type, WherePredicate, parse_quote};

use super::names::Variant;
use super::parse::Reactor;
use crate::support::mentions;

/// The state's generics if anything sent uses one of them, and otherwise none.
pub(super) fn output_generics(reactor: &Reactor) -> Generics {
    let generics = &reactor.states[0].generics;
    let header = &reactor.header;
    let used = header.sent().chain(&header.own).any(|event| mentions_any(event, generics));
    if used { generics.clone() } else { Generics::default() }
}

/// Adds `bound` for the events, unless there is nothing generic and the compiler can just check.
pub(super) fn requiring(
    mut generics: Generics,
    variants: &[Variant<'_>],
    bound: &TokenStream,
) -> Generics {
    if !generics.params.is_empty() {
        let declared = generics.clone();
        let predicates = variants
            .iter()
            .filter(|variant| mentions_any(variant.event, &declared))
            .map(|Variant { event, .. }| -> WherePredicate { parse_quote!(#event: #bound) });
        generics.make_where_clause().predicates.extend(predicates);
    }
    generics
}

/// A generic state is a reactor for the arguments that its events and its handlers allow.
pub(super) fn reactor_generics(
    reactor: &Reactor,
    emitted: &[Variant<'_>],
    asked: &[Variant<'_>],
) -> Generics {
    let runtime = &reactor.header.runtime;
    let declared = &reactor.states[0].generics;
    let generic = |variants: &[Variant<'_>], bound: TokenStream| -> Vec<WherePredicate> {
        let is_generic = |variant: &&Variant<'_>| mentions_any(variant.event, declared);
        variants
            .iter()
            .filter(is_generic)
            .map(|Variant { event, .. }| parse_quote!(#event: #runtime::event::#bound))
            .collect()
    };
    let mut generics = declared.clone();
    let predicates = &mut generics.make_where_clause().predicates;
    for (function, event) in reactor.handlers().filter(|(_, event)| mentions_any(event, declared)) {
        if function.observes() {
            predicates.push(parse_quote!(#event: #runtime::event::Event));
            continue;
        }
        if matches!(function.signature.output, ReturnType::Default) {
            predicates.push(parse_quote!(#event: #runtime::event::Fireable));
            continue;
        }
        // A bound on the event itself would hide its impl, and with it the type of its reply.
        let names = declared.type_params().map(|parameter| &parameter.ident);
        for name in names.filter(|name| mentions(event, name)) {
            predicates.push(parse_quote!(#name: #runtime::event::Named + ::core::marker::Send));
        }
    }
    predicates.extend(generic(emitted, quote!(Fireable)));
    predicates.extend(generic(asked, quote!(Askable)));
    for name in declared.type_params().map(|parameter| &parameter.ident) {
        predicates.push(parse_quote!(#name: 'static));
    }
    for function in &reactor.functions {
        let own = &function.signature.generics;
        for syn::TypeParam { ident, bounds, .. } in own.type_params() {
            predicates.push(parse_quote!(#ident: #bounds));
        }
        let written = own.where_clause.iter().flat_map(|clause| &clause.predicates);
        let is_local = |predicate: &&WherePredicate| {
            own.lifetimes().any(|own| mentions(predicate, &own.lifetime.ident))
        };
        predicates.extend(written.filter(|predicate| !is_local(predicate)).cloned());
    }
    generics
}

pub(super) fn mentions_any(ty: &Type, generics: &Generics) -> bool {
    generics.params.iter().any(|parameter| match parameter {
        GenericParam::Type(parameter) => mentions(ty, &parameter.ident),
        GenericParam::Const(parameter) => mentions(ty, &parameter.ident),
        GenericParam::Lifetime(_) => false,
    })
}
