//! The impls that make the state a reactor.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{DeriveInput, Generics, Type, WherePredicate, parse_quote};

use super::enums::{cx_alias, define_enum, lists, sends};
use super::generics::{mentions_any, output_generics, reactor_generics, requiring};
use super::names::{Variant, variants};
use super::parse::{Handling, Header, Passing, Reactor, Trigger};
use super::{dispatch, keys, stand_in};
use crate::support::{Runtime, local};

pub(super) fn expand(reactor: &Reactor) -> TokenStream {
    let Header { runtime, emits, .. } = &reactor.header;
    let (state, private) = (&reactor.states[0], runtime.private());
    let mut inputs = variants(reactor, reactor.handlers().map(|(_, event)| event));
    let mut outputs = variants(reactor, reactor.header.sent());
    let mut guards = stand_in::guard_events(reactor, &mut inputs);
    guards.extend(stand_in::guard_requests(reactor, &mut outputs[emits.len()..]));
    let (emitted, asked) = outputs.split_at(emits.len());

    let input_generics =
        requiring(state.generics.clone(), &inputs, &quote!(#runtime::event::Event));
    let output_generics =
        requiring(output_generics(reactor), asked, &quote!(#runtime::event::Askable));
    let message = |variant: &Variant<'_>| {
        let event = &variant.checked;
        quote!(#private::Message<#event>)
    };
    let payloads =
        emitted.iter().map(|Variant { event, .. }| quote!(#event)).chain(asked.iter().map(message));
    let input =
        define_enum("Input", "handles", &input_generics, inputs.iter(), inputs.iter().map(message));
    let output = define_enum("Output", "emits or asks", &output_generics, outputs.iter(), payloads);
    let (cx, lists) = (
        cx_alias(runtime, &output_generics),
        lists(&reactor.header, &output_generics, emitted, asked),
    );

    let own: Vec<_> = inputs.iter().filter(|input| reactor.owns(input.event)).collect();
    let sends = sends(&reactor.header, &output_generics, &own, &outputs);

    let mut generics = reactor_generics(reactor, emitted, asked);
    if !output_generics.params.is_empty() {
        let arguments = output_generics.split_for_impl().1;
        let bound = parse_quote!(__Own #arguments: ::core::marker::Send);
        generics.make_where_clause().predicates.push(bound);
    }
    let (impl_generics, type_generics, where_clause) = generics.split_for_impl();
    let (name, output_arguments) = (&state.ident, output_generics.split_for_impl().1);
    let (spec, routing) =
        (spec(reactor, &inputs, asked), routing(runtime, &inputs, emitted, asked));
    let dispatch = dispatch::methods(reactor, &inputs);
    let own_names = own.iter().map(|own| &own.name);
    // An event that is not generic has been checked already.
    let own_events = own.iter().map(|Variant { event, .. }| {
        let value = local("value");
        if mentions_any(event, &state.generics) {
            quote!(#private::fired::<#event>(#value))
        } else {
            quote!(#value)
        }
    });
    let (ask_names, value) = (asked.iter().map(|request| &request.name), local("value"));
    let handles = inputs.iter().enumerate().map(|(index, Variant { event, .. })| {
        quote! {
            #[diagnostic::do_not_recommend]
            impl #impl_generics #private::Handles<#event, #private::At<#index>> for #name #type_generics #where_clause { const __DECLARED: () = (); }
        }
    });
    let option = quote!(::core::option::Option);
    let send = send_impl(reactor, state, generics.clone());
    let keys = keys::expand(reactor, &inputs, &generics);
    quote! {
        #guards
        #input
        #output
        #cx
        #lists
        #sends
        #(#handles)*

        #[automatically_derived]
        #[diagnostic::do_not_recommend]
        impl #impl_generics #runtime::reactor::Reactor for #name #type_generics #where_clause {
            type Input = Input #type_generics;
            type Output = Output #output_arguments;
            #spec
            #routing
            #dispatch

            #[allow(unreachable_patterns)]
            fn is_ask(#value: &Self::Output) -> ::core::primitive::bool {
                match *#value { #(Output::#ask_names(_) => true,)* _ => false }
            }

            #[allow(unreachable_patterns, clippy::redundant_closure_call)]
            fn from_own(#value: &mut #option<<Self::Output as #private::Sends>::Own>) -> Self::Input {
                match *#value {
                    #(#option::Some(__Own::#own_names(_)) => (|| match #value.take() {
                        #option::Some(__Own::#own_names(#value)) => {
                            Input::#own_names(#private::cast(#own_events))
                        }
                        _ => ::core::unreachable!(),
                    })(),)*
                    _ => ::core::unreachable!(),
                }
            }
        }

        #send
        #keys
    }
}

fn spec(reactor: &Reactor, inputs: &[Variant<'_>], asked: &[Variant<'_>]) -> TokenStream {
    let Header { runtime, emits, asks, .. } = &reactor.header;
    let (name, private) = (reactor.states[0].ident.unraw().to_string(), runtime.private());
    let handlers = reactor.handlers().zip(inputs).filter_map(|((function, _), input)| {
        let Trigger::Event(handling) = function.trigger else { return None };
        let Handling { every_shard, any_shard, optional, observe, urgent, create } = handling;
        let (name, event) =
            (function.name().unraw().to_string(), runtime.event_spec(&input.checked));
        let own = reactor.owns(input.event);
        Some(quote! {
            #private::HandlerSpec {
                name: #name, event: #event, every_shard: #every_shard, own: #own, optional: #optional,
                any_shard: #any_shard, observe: #observe, urgent: #urgent, create: #create,
            }
        })
    });
    let emits = emits.iter().map(|event| runtime.fired_spec(event));
    let sends = emits.chain(asked.iter().enumerate().map(|(index, request)| {
        let of_all = (index >= asks.len()).then(|| quote!(.asked_of_all()));
        let spec = runtime.event_spec(&request.checked);
        quote!(#spec #of_all)
    }));
    let has_start = reactor.has(|trigger| matches!(trigger, Trigger::Start));
    let has_stop = reactor.has(|trigger| matches!(trigger, Trigger::Stop));
    let has_batch_end = reactor.has(|trigger| matches!(trigger, Trigger::BatchEnd));
    let is_scheduled = |trigger: &Trigger| matches!(trigger, Trigger::Every(_) | Trigger::Loop);
    let has_agenda = reactor.has(is_scheduled) || !reactor.header.own.is_empty();
    let has_async = reactor.functions.iter().any(super::parse::Function::is_async);
    // So that a wiring does not report again that a type is no event.
    let proofs = inputs.iter().chain(asked).filter_map(|variant| variant.proof.as_ref());
    quote! {
        const SPEC: &'static #private::ReactorSpec = &#private::ReactorSpec {
            name: #name,
            handlers: &[#(#handlers),*],
            sends: &[#(#sends),*],
            has_start: #has_start,
            has_stop: #has_stop,
            has_batch_end: #has_batch_end,
            has_agenda: #has_agenda,
            has_async: #has_async,
            has_sockets: false,
            broken: false #(| !#proofs)*,
        };
    }
}

/// The methods that take messages into `Input` and out of `Output`.
fn routing(
    runtime: &Runtime,
    inputs: &[Variant<'_>],
    emitted: &[Variant<'_>],
    asked: &[Variant<'_>],
) -> TokenStream {
    let private = runtime.private();
    let (message, router) = (local("message"), local("router"));
    let (names, events): (Vec<_>, Vec<_>) =
        inputs.iter().map(|Variant { name, checked, .. }| (name, checked)).unzip();
    let indices = 0..names.len();
    // Each arm is a closure, so that a debug build has copies of only one event on the stack.
    let arm = |name: &syn::Ident, route: TokenStream| {
        quote! {
            ::core::option::Option::Some(Output::#name(_)) => (|| {
                if let ::core::option::Option::Some(Output::#name(#message)) = #message.take() {
                    let _ = #route;
                }
            })(),
        }
    };
    let emits = emitted.iter().map(|Variant { name, event, .. }| {
        let cloner = runtime.cloner(event);
        arm(
            name,
            quote!(<#event as #runtime::event::Fireable>::route_event(#message, #cloner, #router)),
        )
    });
    let asks = asked.iter().map(|Variant { name, checked: event, .. }| {
        let cloner = runtime.cloner(event);
        arm(name, quote!(#router.route::<#event>(#message, #cloner)))
    });
    quote! {
        #[inline]
        fn accept<__E: #runtime::event::Event>(#message: &mut ::core::option::Option<#private::Message<__E>>) -> Self::Input {
            #(if const { #private::same::<__E, #events>() } {
                return Input::#names(#private::take_as(#message));
            })*
            ::core::unreachable!()
        }

        #[allow(unreachable_patterns)]
        fn event_name(#message: &Self::Input) -> &'static #private::TypeName {
            match *#message {
                #(Input::#names(_) => <#events as #runtime::event::Named>::TYPE_NAME,)*
                _ => ::core::unreachable!(),
            }
        }

        #[inline]
        #[allow(unreachable_patterns)]
        fn handler_index(#message: &Self::Input) -> ::core::primitive::usize {
            match *#message { #(Input::#names(_) => #indices,)* _ => ::core::unreachable!() }
        }

        #[cfg_attr(not(debug_assertions), inline(always))]
        #[allow(clippy::redundant_closure_call)]
        fn route_output<__R: #private::Router>(#message: &mut ::core::option::Option<Self::Output>, #router: &mut __R) {
            match *#message { #(#emits)* #(#asks)* _ => {} }
        }
    }
}

fn send_impl(
    reactor: &Reactor,
    state: &DeriveInput,
    mut generics: Generics,
) -> Option<TokenStream> {
    if reactor.header.local {
        return None;
    }
    let (runtime, private) = (&reactor.header.runtime, reactor.header.runtime.private());
    // With `for`, a bound that does not hold makes the impl not apply, instead of being an error.
    let mut bounds: Vec<WherePredicate> =
        vec![parse_quote!(for<'__any> Self: ::core::marker::Send)];
    let waiting: Vec<_> = reactor.functions.iter().filter(|function| function.is_async()).collect();
    for function in &waiting {
        if matches!(function.argument(0), Some(Type::Reference(to)) if to.mutability.is_none()) {
            bounds.push(parse_quote!(for<'__any> Self: ::core::marker::Sync));
        }
        if let Some((event, Passing::Shared)) = function.event() {
            bounds.push(parse_quote!(for<'__any> #event: ::core::marker::Sync));
        }
        for name in state.generics.type_params().map(|parameter| &parameter.ident) {
            bounds.push(parse_quote!(#name: ::core::marker::Send));
        }
    }
    generics.make_where_clause().predicates.extend(bounds);

    let run_send = waiting.first().map(|function| {
        let (state, job, cx) = (local("state"), local("job"), local("cx"));
        let span = proc_macro2::Span::call_site().located_at(function.signature.asyncness.span());
        let future = quote_spanned!(span=> impl ::core::future::Future<Output = #private::Outcome> + ::core::marker::Send);
        quote_spanned! {span=>
            fn run_send(
                #state: &mut Self,
                #job: &mut ::core::option::Option<#private::Job<Self::Input>>,
                #cx: &mut #runtime::reactor::Cx<Self::Output>,
            ) -> #future {
                <Self as #runtime::reactor::Reactor>::run_async(#state, #job, #cx)
            }
        }
    });
    let (name, (impl_generics, type_generics, where_clause)) =
        (&state.ident, generics.split_for_impl());
    Some(quote! {
        #[automatically_derived]
        impl #impl_generics #private::SendReactor for #name #type_generics #where_clause {
            #run_send
        }
    })
}
